"""Placement delivery arrays (Yan, Cheng, Tang and Chen)."""

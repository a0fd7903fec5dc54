"""Coded caching with unequal file popularities."""

__version__ = "1.0.0"

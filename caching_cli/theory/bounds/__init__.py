"""Theorem 2, the converse: for two files, exactly for some more, and relaxed for many."""

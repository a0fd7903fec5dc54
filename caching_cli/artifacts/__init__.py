"""The formats of manifest, cache, message and plan, and how they reach the disk."""

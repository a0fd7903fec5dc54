"""A module for each code, and the one table of them."""

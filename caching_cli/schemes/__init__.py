"""A module or package for each scheme, and the one table of them."""

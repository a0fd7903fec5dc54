"""The aligned scheme for three or more files: the LPs for a delivery and for a placement."""

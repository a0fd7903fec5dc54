"""Bytes in, bytes out: the codes, as programs of XORs over one stripe."""

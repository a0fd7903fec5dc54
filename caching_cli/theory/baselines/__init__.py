"""The schemes that aligned is compared with."""

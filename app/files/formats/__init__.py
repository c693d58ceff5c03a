"""Turning the bytes of a file, in any supported format, into rows of cells."""

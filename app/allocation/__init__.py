"""Placing requests in free windows, with no I/O."""

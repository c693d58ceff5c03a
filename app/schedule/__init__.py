"""Every change to vehicles' commitments. It does no I/O, and says what it did as effects."""

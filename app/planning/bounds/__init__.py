"""Lower bounds, which prove that a fleet cannot be smaller."""

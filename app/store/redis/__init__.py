"""The copy of the vehicles in Redis."""

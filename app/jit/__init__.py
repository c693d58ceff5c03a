"""What all compiled code shares: the numba decorators, their cache, random numbers, rush hours."""

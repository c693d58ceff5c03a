"""What all compiled code shares: the numba decorators, random numbers and rush hours."""

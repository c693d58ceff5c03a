"""Checkers of plans and allocations, which share no code with the solvers."""

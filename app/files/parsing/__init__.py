"""Turning rows of cells into numbers, times and places."""

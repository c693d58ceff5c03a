"""Use cases for households and their trips."""

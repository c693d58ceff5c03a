"""Scenarios on a travel survey, and their report."""

"""Recurring trips: reading a rule, and listing the trips that it stands for."""

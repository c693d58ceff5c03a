"""Use cases for rentals, from booking to return."""

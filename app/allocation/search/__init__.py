"""The compiled search that moves rentals to make room for more."""

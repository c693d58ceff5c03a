"""The checks of `cofleet doctor`: whether an installation offers what cofleet needs."""

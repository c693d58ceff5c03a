"""Streets and place names, from an OpenStreetMap extract."""

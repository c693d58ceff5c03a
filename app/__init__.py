"""cofleet. Its commands, files and HTTP routes are public; no Python name is."""

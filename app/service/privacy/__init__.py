"""Personal data: exporting it, erasing it, and keeping places no longer than is wanted."""

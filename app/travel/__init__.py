"""Sources of drive times."""

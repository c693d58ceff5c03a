"""Running fleet sizing in child processes, and checking what they return."""

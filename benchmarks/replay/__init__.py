"""A whole scheme in memory, with conflicts and crashes, that the same seed always replays."""

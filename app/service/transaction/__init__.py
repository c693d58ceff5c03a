"""Deciding a change on a snapshot, and committing it if what it read still holds."""

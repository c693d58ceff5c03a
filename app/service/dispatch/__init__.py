"""Telling vehicles where to go, and repairing the schedule from what they report."""

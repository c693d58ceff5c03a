"""Dispatch: a vehicle's tasks, its progress through them, and when each is expected."""

"""The store in memory, for tests, replays and forecasts."""

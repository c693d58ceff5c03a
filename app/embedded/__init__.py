"""Postgres and Redis as child processes, for running with nothing else installed."""

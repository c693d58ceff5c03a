"""Postgres tables and queries, and the copy of the vehicles in Redis."""

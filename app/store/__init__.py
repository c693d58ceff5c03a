"""Postgres tables and queries, and the live windows in Redis."""

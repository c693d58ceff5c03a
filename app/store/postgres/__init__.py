"""Reaching a Postgres that may be slow, silent, behind a pooler, or one of several hosts."""

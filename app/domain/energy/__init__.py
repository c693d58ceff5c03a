"""Batteries, chargers, and when each vehicle charges. Planning and the service share all of it."""

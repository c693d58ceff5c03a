"""Webhooks: registering them, and delivering events to them."""

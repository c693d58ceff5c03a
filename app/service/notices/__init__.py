"""Telling people what they must know, by mail and Web Push."""

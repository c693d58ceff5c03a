"""Clustering and fleet sizing, with no I/O."""

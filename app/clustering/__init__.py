"""Grouping households into the clusters that own vehicles together."""

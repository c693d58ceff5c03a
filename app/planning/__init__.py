"""Finds the fewest vehicles for a cluster's trips: the paper's first problem. It does no I/O.

Start at `planner`. Trips that no vehicle could serve are screened out, and the rest are cut into
periods at quiet times. In each period `search` lowers the fleet and `bounds` raises a proven
minimum, until the two meet. CP-SAT takes on small gaps that remain. The periods' routes are then
joined, shortened and given times.
"""

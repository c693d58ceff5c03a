"""`cofleet forecast`: the real service, run in memory through simulated days."""

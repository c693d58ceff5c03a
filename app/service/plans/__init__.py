"""Planning while the service runs: from a request, through solving, to landing."""

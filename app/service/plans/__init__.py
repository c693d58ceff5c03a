"""Planning while the service runs: queueing a plan job, solving it, and applying the result."""

"""Methods that allocate a whole list of requests at once."""

"""The repositories: what use cases read and write, stated once for every kind of store."""

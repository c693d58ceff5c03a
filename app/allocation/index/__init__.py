"""A tree over free windows, which finds the best one for a request without a scan."""

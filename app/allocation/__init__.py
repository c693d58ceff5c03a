"""Gives rental requests to vehicles' free windows: the paper's second problem. It does no I/O.

Start at `allocator`, which decides one request at a time, or at `batch.methods` for a whole list.
`feasibility` says whether a rental fits a window, `index` finds the best window quickly, and
`search` moves booked rentals to make room for more.
"""

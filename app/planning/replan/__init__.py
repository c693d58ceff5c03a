"""Plans a cluster again around its fixed spans, changing as little as will do.

Start at `replan`. Each period in which something has no place is mended by itself: `serving` frees
ever more trips from their old times until everything fits, and `restoring` then puts back as many
times as it can. `margins` keeps time for traffic around rentals.
"""

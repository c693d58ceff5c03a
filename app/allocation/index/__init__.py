"""The index: a k-d tree over free windows, which finds the best for a request without a scan.

The tree halves the windows again and again, by place or by time. Each node knows the extremes of
the windows beneath it, and those give a rank that none of them can beat. A query goes down the more
promising side first, and skips every node that cannot beat the best window found so far.

`window_index` is the way in. `layout` describes the arrays, `build` shapes them, and `query`
searches them.
"""

"""Turns valid routes into punctual ones, and says how punctual they will be.

Start at `stage`. It has `improve` search for routes with less expected lateness, and `forecast`
work out each trip's chance of being late. Both carry the `spread` of arrival times along a route.
"""

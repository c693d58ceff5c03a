"""The compiled search that moves booked rentals to make room for more.

It works on open windows: spans of a vehicle's idle time whose bookings may still change. The
rentals of one, in order, are its route. Each step takes a few rentals out of nearby routes (ruin),
and puts unserved ones back where they cost least (recreate). A worse result is sometimes kept, less
often as the search goes on, so that it can leave a dead end (simulated annealing).

`neighbourhood` picks the open windows, `subproblem` turns them into arrays and back, and `search`
runs the steps.
"""

"""The compiled ruin-and-recreate search for routes that serve a cluster's trips.

Each step takes a few trips that are close in place and time out of their routes (ruin), and puts
every waiting trip back where it adds least (recreate). To save a vehicle, one route is dropped and
steps are taken until no trip waits. To shorten the driving, a worse result is sometimes kept, less
often as the search goes on (simulated annealing). `search` is the way in. A large instance is
searched in `parts`, and `recombine` mixes the routes of several solutions.
"""

"""Where a cluster's trips fall apart into stretches that can be sized one by one."""

from itertools import pairwise

import numpy as np

from app.domain.travel import IMPOSSIBLE_S
from app.planning.garage import Garage
from app.planning.instance import Network


def split_at_quiet_times(network: Network, garage: Garage) -> list[range]:
    """Cut wherever any vehicle, whatever it did before, can reach any later pick-up's window.

    The fleet is then the largest that one stretch needs.
    """
    trips = len(network.trips)
    pickups, dropoffs = network.stops[::2], network.stops[1::2]
    if trips == 0:
        return []
    if network.drive[dropoffs["place"], network.end_place].max() >= IMPOSSIBLE_S:
        # Which trip a vehicle ends on matters, however quiet the time before it.
        return [network.trips]
    places = np.array([*(vehicle.place for vehicle in garage.kinds), *dropoffs["place"]])
    ready = [vehicle.ready_reading for vehicle in garage.kinds]
    free = np.concatenate([ready, dropoffs["latest"] + dropoffs["dwell"]]).astype(np.int64)
    # Row i: when the slowest of all vehicles that are free by row i arrives at each pick-up.
    arrivals = free[:, None] + network.drive[places[:, None], pickups["place"]]
    slowest = np.maximum.accumulate(arrivals, axis=0)[len(ready) :]
    missed = slowest >= pickups["earliest"]
    quiet = ~np.triu(missed, 1).any(axis=1)
    cuts = [0, *(np.flatnonzero(quiet) + 1).tolist()]
    return [range(first, stop) for first, stop in pairwise(cuts)]

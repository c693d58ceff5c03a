"""Where a cluster's trips fall apart into stretches that can be sized one by one."""

from itertools import pairwise

import numpy as np

from app.domain.travel import IMPOSSIBLE_S
from app.planning.garage import Garage
from app.planning.instance import ALWAYS, Network


def split_at_quiet_times(network: Network, garage: Garage) -> list[range]:
    """Cut wherever any vehicle, whatever it did before, can reach any later pick-up's window.

    The fleet is then the largest that one stretch needs.
    """
    if not network.trips:
        return []
    drive, pickups, dropoffs = network.drive, network.stops[::2], network.stops[1::2]
    if drive[dropoffs["place"], network.end_place].max() >= IMPOSSIBLE_S:
        # Which trip a vehicle ends on matters, however quiet the time before it.
        return [network.trips]
    # When the slowest vehicle could arrive at each place, after the trips so far.
    slowest = np.full(len(drive), ALWAYS)
    for vehicle in garage.kinds:
        slowest = np.maximum(slowest, vehicle.ready_reading + drive[vehicle.place])
    free = dropoffs["latest"] + dropoffs["dwell"]
    lulls = np.flatnonzero(np.maximum.accumulate(free)[:-1] < pickups["earliest"][1:]) + 1
    cuts = [0]
    for first, lull in pairwise([0, *lulls.tolist()]):
        arrivals = free[first:lull, None] + drive[dropoffs["place"][first:lull]]
        slowest = np.maximum(slowest, arrivals.max(axis=0))
        if (slowest[pickups["place"][lull:]] < pickups["earliest"][lull:]).all():
            cuts.append(lull)
    return [range(first, stop) for first, stop in pairwise([*cuts, len(network.trips)])]

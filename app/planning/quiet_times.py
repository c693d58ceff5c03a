"""Cuts a cluster's trips into periods.

A quiet time is a gap so long that any vehicle can get from any earlier trip to any later one, as
most nights are. A period is the trips between two quiet times. Periods can be sized apart, and the
cluster needs as many vehicles as its busiest one.
"""

from itertools import pairwise

import numpy as np

from app.domain.travel import IMPOSSIBLE_S
from app.planning.instance import ALWAYS, Network
from app.planning.network import blocks
from app.planning.vehicle_pool import VehiclePool


def split_at_quiet_times(network: Network, pool: VehiclePool) -> list[range]:
    """Return the trips of each period.

    It cuts wherever any vehicle, whatever it did before, can reach any later pick-up before that
    opens.
    """
    if not network.trips:
        return []
    drive, pickups, dropoffs = network.drive, network.stops[::2], network.stops[1::2]
    if drive[dropoffs["place"], network.end_place].max() >= IMPOSSIBLE_S:
        # Which trip a vehicle ends on matters, however quiet the time before it.
        return [network.trips]
    # When the slowest vehicle could arrive at each place, after the trips so far.
    slowest = np.full(len(drive), ALWAYS)
    for vehicle in pool.kinds:
        slowest = np.maximum(slowest, vehicle.ready_free_flow + drive[vehicle.place])
    free = dropoffs["latest"] + dropoffs["dwell"]
    lulls = np.flatnonzero(np.maximum.accumulate(free)[:-1] < pickups["earliest"][1:]) + 1
    cuts = [0]
    for first, lull in pairwise([0, *lulls.tolist()]):
        for rows in blocks(first, lull):
            arrivals = free[rows, None] + drive[dropoffs["place"][rows]]
            slowest = np.maximum(slowest, arrivals.max(axis=0))
        if (slowest[pickups["place"][lull:]] < pickups["earliest"][lull:]).all():
            cuts.append(lull)
    return [range(first, stop) for first, stop in pairwise([*cuts, len(network.trips)])]

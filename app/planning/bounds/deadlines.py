"""Tables of the last moment at which a few stops can still be made, for `heaviest_route`."""

from typing import NamedTuple

import numpy as np

from app.jit.decorators import Ints, Records, record
from app.planning.bounds.one_vehicle import Relaxation
from app.planning.instance import ALWAYS, ANYWHERE

# For a rider and another trip, the last arrival at the first of the stops that each field names:
# both drop-offs, the rider's first; the rider's drop-off and then the trip; and the trip's pick-up,
# followed by both drop-offs in either order.
_PAIR = record("drop_both", "drop_first", "pick_up_first")
_STOP = record("earliest", "latest", "service", "load")
_NEVER = 2 * ALWAYS


class Deadlines(NamedTuple):
    """Some trips' stops and the drives between them, by node. A last row of `drive` is all 0."""

    stops: Records
    drive: Ints
    pairs: Records
    seats: int


def deadlines_of(relaxed: Relaxation) -> Deadlines:
    """Work out the tables for a relaxation's trips."""
    stops, places = relaxed.stops, relaxed.stops["place"]
    drive = relaxed.least[np.append(places, ANYWHERE)[:, None], places]
    trips = np.arange(len(stops) // 2)
    rider, pickup, dropoff = 2 * trips[:, None] + 1, 2 * trips, 2 * trips + 1

    def last_arrival(*nodes: Ints) -> Ints:
        at: Ints = stops["latest"][nodes[-1]]
        for node, after in zip(nodes[-2::-1], nodes[:0:-1], strict=True):
            at = np.minimum(stops["latest"][node], at - drive[node, after] - stops["service"][node])
            at = np.where(at < stops["earliest"][node], _NEVER, at)
        return at

    pairs = np.zeros((len(trips), len(trips)), _PAIR)
    pairs["drop_both"] = last_arrival(rider, dropoff)
    pairs["drop_both"][trips, trips] = stops["latest"][dropoff]
    pairs["drop_first"] = last_arrival(rider, pickup, dropoff)
    shared = np.maximum(last_arrival(pickup, rider, dropoff), last_arrival(pickup, dropoff, rider))
    fit = stops["load"][rider - 1] + stops["load"][pickup] <= relaxed.seats
    pairs["pick_up_first"] = np.where(fit, shared, _NEVER)
    compact = np.zeros(len(stops), _STOP)
    for field in _STOP.names or ():
        compact[field] = stops[field]
    return Deadlines(compact, np.ascontiguousarray(drive), pairs, relaxed.seats)

"""Which stops can delay which others: those of one vehicle, and those of one rider."""

from collections.abc import Iterator, Sequence

import numpy as np

from app.jit.decorators import Records
from app.planning.instance import Routes


def next_pickups(stops: Records) -> Iterator[tuple[int, int]]:
    """Yield each drop-off that may hold up its rider's next trip, and that trip's pick-up."""
    for pickup in np.flatnonzero(stops["follows"]).tolist():
        if (dropoff := pickup - 2 * int(stops["follows"][pickup]) + 1) > 0:
            yield dropoff, pickup


def in_time_order(routes: Routes, times: Sequence[int]) -> list[int]:
    """Return all the stops, earliest first.

    Stops at the same time keep their order along a route. Apart from that drop-offs come first, as
    a rider may step straight into another vehicle.
    """
    keys = {}
    for route in routes.values():
        at, pickups = None, 0
        for node in route:
            pickups = (pickups if times[node] == at else 0) + 1 - node % 2
            at = times[node]
            keys[node] = at, pickups
    return sorted(keys, key=keys.__getitem__)

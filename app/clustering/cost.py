"""What a cluster costs, judged by which of its trips clash. Compiled.

It needs at least as many vehicles as its largest set of trips that all clash. Its cost is that
number, less a fraction if such sets are few: it is then nearer to losing a vehicle.
"""

import math
from typing import NamedTuple

import numpy as np

from app.jit.decorators import Ints, compiled
from app.planning.bounds.clique import Clashes

_MOST_BRANCHES = 20_000
_LARGEST_CLASH = 256
_FRACTION = 0.5


class District(NamedTuple):
    """Some nearby households, and which of their trips clash.

    Household h makes the trips from `first_trip[h]` up to `first_trip[h + 1]`.
    """

    first_trip: Ints
    clashes: Clashes
    # Scratch: in each row, the trips that clash with all those chosen above, and their count.
    stack: Ints


def new_district(trip_counts: list[int], clashes: Clashes) -> District:
    """Build a district from each household's number of trips, and the clashes among them all."""
    stack = np.empty((_LARGEST_CLASH + 1, len(clashes) + 1), np.int64)
    return District(np.cumsum([0, *trip_counts], dtype=np.int64), clashes, stack)


@compiled
def cost_of(district: District, members: Ints) -> tuple[float, int]:
    """Return the cost of these households as one cluster, and the work that it took to find."""
    first_trip, clashes, stack = district.first_trip, district.clashes, district.stack
    count = 0
    for household in members:
        for trip in range(first_trip[household], first_trip[household + 1]):
            stack[0, count] = trip
            count += 1
    stack[0, -1] = count

    depth, largest, ties, branches, work = 0, 0, 0, 0, 0
    while depth >= 0 and branches < _MOST_BRANCHES:
        left = stack[depth, -1] - 1
        if left < 0 or depth + 1 + left < largest or depth == _LARGEST_CLASH:
            depth -= 1
            continue
        stack[depth, -1] = left
        chosen, kept = stack[depth, left], 0
        for index in range(left):
            stack[depth + 1, kept] = stack[depth, index]
            kept += clashes[chosen, stack[depth, index]]
        depth += 1
        stack[depth, -1] = kept
        if depth > largest:
            largest, ties = depth, 0
        ties += depth == largest
        branches += 1
        work += left + 8
    return (largest - _FRACTION / math.sqrt(ties) if largest > 1 else float(largest)), work

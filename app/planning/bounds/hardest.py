"""Ranks trips by how much they are likely to add to a bound. Any order gives a valid one."""

import numpy as np

from app.domain.times import HOUR_S, MINUTE_S
from app.jit.decorators import Floats, Ints
from app.planning.instance import Network

# A trip counts towards the busiest time if its window comes this close to it.
_NEAR_S = 20 * MINUTE_S


def hardness(network: Network, trips: Ints, absences: Ints) -> tuple[Floats, Floats]:
    """Return how hard each trip is, and how many hours its window is from the busiest time.

    A trip is hard if its drive fills its window, if the search has often had no vehicle for it,
    and if it is at the time when most such trips are.
    """
    pickups, dropoffs = network.stops[2 * trips], network.stops[2 * trips + 1]
    opens, closes = pickups["earliest"], dropoffs["latest"]
    busy = network.drive[pickups["place"], dropoffs["place"]] + pickups["service"] + 1
    tightness = np.minimum(busy / (1 + closes - opens), 1)
    alone = (absences + 1) * tightness
    times = np.append(opens - _NEAR_S, closes + _NEAR_S)
    order = np.argsort(times, kind="stable")
    peak = times[order[np.cumsum(np.append(alone, -alone)[order]).argmax()]] + _NEAR_S
    hours_away = np.maximum(np.maximum(opens - peak, peak - closes), 0) / HOUR_S
    return alone * np.sqrt(tightness) * np.exp(-hours_away), hours_away

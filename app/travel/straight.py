"""Drive times from the great-circle distance, a detour factor and a speed."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from app.domain.places import Place, great_circle_m, great_circles_m
from app.domain.traffic import FREE_FLOW, Traffic
from app.domain.travel import Travel

# One decision asks about the same few legs many times.
_metres = lru_cache(maxsize=4096)(great_circle_m)


class StraightLine(Travel):
    """Drive times estimated with no map: the straight line, times a detour, at one speed.

    A drive between two different places takes `leg_s` more, for the slow streets at its ends.
    """

    is_straight = True

    def __init__(
        self, speed_kmh: float, detour: float, traffic: Traffic = FREE_FLOW, leg_s: int = 0
    ) -> None:
        self.detour = detour
        self.least_s_per_m = detour / (speed_kmh / 3.6)
        self.traffic = traffic
        self.leg_s = leg_s

    def seconds(self, origins: Sequence[Place], destinations: Sequence[Place]) -> NDArray[np.int64]:
        """Return a table of estimated drive times, with a row for each origin."""
        metres = great_circles_m(
            np.array(origins, dtype=np.float64).reshape(-1, 1, 2),
            np.array(destinations, dtype=np.float64).reshape(1, -1, 2),
        )
        return np.ceil(metres * self.least_s_per_m).astype(np.int64) + self.leg_s * (metres > 0)

    def drive_s(self, origin: Place, destination: Place) -> int:
        """Return the estimated drive time of one leg, rounded up to a second."""
        metres = _metres(origin, destination)
        return math.ceil(metres * self.least_s_per_m) + self.leg_s if metres else 0

    def distance_m(self, origin: Place, destination: Place) -> float:
        """Return the great-circle distance times the detour factor."""
        return _metres(origin, destination) * self.detour

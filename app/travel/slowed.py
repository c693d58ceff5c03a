"""A router's or a matrix's drive times, scaled to match the times that people report."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from app.domain.places import Place
from app.domain.travel import IMPOSSIBLE_S, Leg, Travel
from app.travel.zonal import Zonal


def slowed(travel: Travel, factor: float) -> Travel:
    """Return drive times that are `factor` times as long. A trip inside a zone keeps its time."""
    result: Travel
    if isinstance(travel, Zonal):
        result = Zonal(_Slowed(travel.between, factor), travel.zones)
    else:
        result = _Slowed(travel, factor)
    result.sigma = travel.sigma
    return result


class _Slowed(Travel):
    """Another source's drive times, multiplied by `factor` and rounded up."""

    def __init__(self, source: Travel, factor: float) -> None:
        self._source, self._factor = source, factor
        self.traffic, self.is_remote = source.traffic, source.is_remote
        self.least_s_per_m = source.least_s_per_m * factor

    def seconds(self, origins: Sequence[Place], destinations: Sequence[Place]) -> NDArray[np.int64]:
        """Return a table of free-flow drive times, with a row for each origin."""
        table = self._source.seconds(origins, destinations)
        return np.where(table < IMPOSSIBLE_S, np.ceil(table * self._factor), table).astype(np.int64)

    def drive_s(self, origin: Place, destination: Place) -> int:
        """Return the free-flow drive time of one leg."""
        drive_s = self._source.drive_s(origin, destination)
        return math.ceil(drive_s * self._factor) if drive_s < IMPOSSIBLE_S else drive_s

    def distance_m(self, origin: Place, destination: Place) -> float:
        """Return the length of one leg, which is the source's."""
        return self._source.distance_m(origin, destination)

    def prefetch(self, legs: Iterable[Leg]) -> None:
        """Fetch these legs in bulk."""
        self._source.prefetch(legs)

    def place_fault(self, place: Place) -> str | None:
        """Return why no drive can start or end at a place, or None if drives can."""
        return self._source.place_fault(place)

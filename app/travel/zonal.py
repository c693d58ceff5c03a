"""Drive times for a survey by zones, in which a trip inside one zone takes time too."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from app.domain.places import Place, great_circle_m
from app.domain.travel import IMPOSSIBLE_S, Leg, Travel
from app.domain.zones import Zones


class Zonal(Travel):
    """Another source's drive times, extended to the inner places of zones.

    A drive to an inner place goes to its zone's centre, and then takes the place's own time. A
    drive from one starts at the centre.
    """

    def __init__(self, between: Travel, zones: Zones) -> None:
        self.between, self.zones = between, zones
        self.traffic, self.is_remote = between.traffic, between.is_remote
        # An inner place lies a few millimetres from its centre.
        self.least_s_per_m = between.least_s_per_m * 0.99

    def seconds(self, origins: Sequence[Place], destinations: Sequence[Place]) -> NDArray[np.int64]:
        """Return a table of free-flow drive times, with a row for each origin."""
        ends = [self.zones.split(place) for place in destinations]
        table = self.between.seconds(list(map(self._centre, origins)), [end for end, _ in ends])
        inner_s = np.array([seconds for _, seconds in ends], np.int64)
        stays = (np.reshape(origins, (-1, 1, 2)) == np.reshape(destinations, (-1, 2))).all(2)
        return np.where(stays, 0, np.minimum(table + inner_s, IMPOSSIBLE_S))

    def drive_s(self, origin: Place, destination: Place) -> int:
        """Return the free-flow drive time of one leg."""
        if origin == destination:
            return 0
        centre, inner_s = self.zones.split(destination)
        return min(self.between.drive_s(self._centre(origin), centre) + inner_s, IMPOSSIBLE_S)

    def distance_m(self, origin: Place, destination: Place) -> float:
        """Return the length of one leg. Inside a zone it is half the way to the nearest zone."""
        centre, inner_s = self.zones.split(destination)
        metres = self.between.distance_m(self._centre(origin), centre)
        if inner_s and origin != destination:
            metres += great_circle_m(centre, self.zones.neighbour(centre)) / 2
        return metres

    def prefetch(self, legs: Iterable[Leg]) -> None:
        """Fetch these legs in bulk, from centre to centre."""
        self.between.prefetch((self._centre(start), self._centre(end)) for start, end in legs)

    def require_available(self, place: Place) -> None:
        """Ask the other source."""
        self.between.require_available(place)

    def place_fault(self, place: Place) -> str | None:
        """Return why no drive can start or end at a place, or None if drives can."""
        return self.between.place_fault(self._centre(place))

    def _centre(self, place: Place) -> Place:
        return self.zones.split(place)[0]

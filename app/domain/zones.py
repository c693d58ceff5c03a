"""Survey zones, and the places that stand for the end of a trip inside one."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from app.domain.places import Place, great_circles_m
from app.domain.times import MINUTE_S

# About 0.1 mm of longitude, which no real coordinate resolves.
_STEP_DEGREES = 1e-9
_MOST_MINUTES = 400


class Zones:
    """The centres of a survey's zones.

    A trip inside one zone starts and ends at its centre, and so would take no time. It is given an
    *inner place* as its destination instead: the centre, moved east by a tenth of a millimetre for
    each minute that the trip takes. The length of the trip thus goes wherever the place goes, into
    plans and the database, and the solvers need no rule for such trips.
    """

    def __init__(self, centres: Iterable[Place]) -> None:
        self._centres = sorted(set(centres))
        self._points = np.array(self._centres).reshape(-1, 2)
        self._by_lat: dict[float, list[Place]] = defaultdict(list)
        for centre in self._centres:
            self._by_lat[centre.lat].append(centre)
        self._nearest: dict[Place, Place] = {}

    def is_centre(self, place: Place) -> bool:
        """Return whether a place is the centre of a zone."""
        return place in self._by_lat.get(place.lat, ())

    def inner_place(self, centre: Place, seconds: int) -> Place:
        """Return the place that is this long a drive from a zone's centre, in whole minutes."""
        minutes = min(max(round(seconds / MINUTE_S), 1), _MOST_MINUTES)
        return Place(centre.lat, centre.lon + minutes * _STEP_DEGREES)

    def split(self, place: Place) -> tuple[Place, int]:
        """Return an inner place's centre and its seconds from there, or any other place and 0."""
        for centre in self._by_lat.get(place.lat, ()):
            minutes = round((place.lon - centre.lon) / _STEP_DEGREES)
            if 0 < minutes <= _MOST_MINUTES:
                return centre, minutes * MINUTE_S
        return place, 0

    def neighbour(self, centre: Place) -> Place:
        """Return the nearest other centre, or the centre itself if it is the only one."""
        if centre not in self._nearest:
            metres = great_circles_m(np.array(centre), self._points)
            self._nearest[centre] = self._centres[metres.argsort()[:2][-1]]
        return self._nearest[centre]

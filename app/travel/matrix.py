"""Drive times between listed places. A leg that is not listed cannot be driven."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.domain.places import Place, great_circles_m
from app.domain.traffic import FREE_FLOW, Traffic
from app.domain.travel import IMPOSSIBLE_S, Travel

# Two places that round to one point are closer than this.
_ROUNDING_M = 0.2


def point_of(place: Place) -> Place:
    """Round a place to six decimals, about 10 cm, so that files that round differently match."""
    return Place(round(place.lat, 6), round(place.lon, 6))


class Legs(NamedTuple):
    """The legs of a matrix file that can be driven, each listed once, as parallel arrays.

    `origins` and `destinations` are indexes into `points`, and differ for every leg.
    """

    points: Sequence[Place]
    origins: NDArray[np.int64]
    destinations: NDArray[np.int64]
    seconds: NDArray[np.int64]
    # NaN where it is not known.
    metres: NDArray[np.float64]


class Matrix(Travel):
    """Drive times looked up in a list of legs.

    It holds only the listed legs, so that a sparse file over many places stays small.
    """

    def __init__(self, legs: Legs, detour: float, traffic: Traffic = FREE_FLOW) -> None:
        self.traffic = traffic
        self._numbers = {point: number for number, point in enumerate(legs.points)}
        points = np.array(legs.points).reshape(-1, 2)
        straight_m = great_circles_m(points[legs.origins], points[legs.destinations])
        self.least_s_per_m = float(np.min(legs.seconds / (straight_m + _ROUNDING_M), initial=1))

        keys = legs.origins * len(points) + legs.destinations
        order = keys.argsort()
        metres = np.where(np.isnan(legs.metres), straight_m * detour, legs.metres)
        # The last entry is the answer for every leg that is not listed.
        self._keys = np.append(keys[order], len(points) ** 2)
        self._seconds = np.append(legs.seconds[order], IMPOSSIBLE_S)
        self._metres = np.append(metres[order], math.inf)

    def seconds(self, origins: Sequence[Place], destinations: Sequence[Place]) -> NDArray[np.int64]:
        """Look up a table of drive times, with a row for each origin."""
        rows = np.array([self._number(place) for place in origins], np.int64)[:, None]
        columns = np.array([self._number(place) for place in destinations], np.int64)
        listed = (rows >= 0) & (columns >= 0)
        keys = np.where(listed, rows * len(self._numbers) + columns, -1)
        entries = self._keys.searchsorted(keys)
        seconds = self._seconds[np.where(self._keys[entries] == keys, entries, -1)]
        seconds[listed & (rows == columns)] = 1
        seconds[(np.reshape(origins, (-1, 1, 2)) == np.reshape(destinations, (-1, 2))).all(2)] = 0
        return seconds

    def drive_s(self, origin: Place, destination: Place) -> int:
        """Look up the drive time of one leg, which is `IMPOSSIBLE_S` if it is not listed."""
        entry = self._entry(origin, destination)
        # Two places that round to one point are a second apart, to keep `least_s_per_m` true.
        return int(origin != destination) if entry is None else int(self._seconds[entry])

    def distance_m(self, origin: Place, destination: Place) -> float:
        """Look up the length of one leg. If the file gives none, it is estimated."""
        entry = self._entry(origin, destination)
        return 0.0 if entry is None else float(self._metres[entry])

    def place_fault(self, place: Place) -> str | None:
        """Report a place that the matrix file does not list."""
        return "is not in the matrix file" if self._number(place) < 0 else None

    def _number(self, place: Place) -> int:
        number = self._numbers.get(place)
        return self._numbers.get(point_of(place), -1) if number is None else number

    def _entry(self, origin: Place, destination: Place) -> int | None:
        """Return a leg's index in the arrays: -1 if it is not listed, None if it goes nowhere."""
        row, column = self._number(origin), self._number(destination)
        if origin == destination or row == column >= 0:
            return None
        if row < 0 or column < 0:
            return -1
        key = row * len(self._numbers) + column
        entry = int(self._keys.searchsorted(key))
        return entry if self._keys[entry] == key else -1

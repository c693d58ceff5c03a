"""Deciding with a routing server's drive times, without ever waiting for the server."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from app.domain.places import Place, great_circle_m
from app.domain.plans import ClusterProblem
from app.domain.travel import IMPOSSIBLE_S, Leg, Travel
from app.travel.leg_cache import LegCache

_CACHED_LEGS = 200_000
_CACHED_PLACES = 20_000
_LEGS_FETCHED_AT_ONCE = 20_000
# Town driving. A good guess finds most of the legs that the real decision needs in one run.
_GUESSED_S_PER_M = 0.15


@dataclass
class Missing:
    """What a decision asked for that only the routing server, or the planner, can say."""

    times: set[Leg] = field(default_factory=set)
    distances: set[Leg] = field(default_factory=set)
    places: set[Place] = field(default_factory=set)
    problems: list[ClusterProblem] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.times or self.distances or self.places or self.problems)

    def add(self, other: "Missing") -> None:
        """Add what another decision asked for."""
        self.times |= other.times
        self.distances |= other.distances
        self.places |= other.places
        self.problems += other.problems


class LegsMissingError(Exception):
    """A decision lacked drive times or plans. It must be made again once those are fetched."""

    def __init__(self, missing: Missing) -> None:
        super().__init__()
        self.missing = missing


class KnownLegs(Travel):
    """Answers from the legs fetched so far. For any other it notes the leg, and guesses.

    A decision that has met a guess is thrown away, so no guess is ever acted on. One thread at a
    time may decide, while any number call `fetch`.
    """

    is_remote = True

    def __init__(self, remote: Travel) -> None:
        self.traffic, self.least_s_per_m = remote.traffic, remote.least_s_per_m
        self.sigma = remote.sigma
        self._remote, self._missing = remote, Missing()
        self._seconds, self._metres = LegCache(_CACHED_LEGS), LegCache(_CACHED_LEGS)
        self._faults: dict[Place, str | None] = {}

    def for_another_thread(self) -> "KnownLegs":
        """Return one that knows the same legs, now and later, but notes its own guesses."""
        other = copy.copy(self)
        other._missing = Missing()
        return other

    def take_missing(self) -> Missing:
        """Return what has been guessed since the last call."""
        missing, self._missing = self._missing, Missing()
        return missing

    def fetch(self, missing: Missing) -> None:
        """Ask the routing server for what was missing. It may raise RouterError."""
        remote, legs = self._remote, iter(sorted(missing.times | missing.distances))
        while some := list(islice(legs, _LEGS_FETCHED_AT_ONCE)):
            remote.prefetch(some)
            for origin, destination in some:
                self._seconds.put(origin, {destination: remote.drive_s(origin, destination)})
        for origin, destination in missing.distances:
            metres = min(remote.distance_m(origin, destination), IMPOSSIBLE_S)
            self._metres.put(origin, {destination: round(metres)})
        if len(self._faults) > _CACHED_PLACES:
            self._faults.clear()
        for place in missing.places:
            self._faults[place] = remote.place_fault(place)

    def seconds(self, origins: Sequence[Place], destinations: Sequence[Place]) -> NDArray[np.int64]:
        """Return a table of the drive times, known or guessed."""
        table = np.empty((len(origins), len(destinations)), dtype=np.int64)
        for at, origin in enumerate(origins):
            known = self._seconds.get(origin, destinations)
            table[at] = [
                known[each] if each in known else self._guess_s(origin, each)
                for each in destinations
            ]
        return table

    def drive_s(self, origin: Place, destination: Place) -> int:
        """Return one drive time, known or guessed."""
        known = self._seconds.get(origin, (destination,))
        return known[destination] if known else self._guess_s(origin, destination)

    def distance_m(self, origin: Place, destination: Place) -> float:
        """Return one leg's length, known or guessed."""
        if origin == destination:
            return 0.0
        if known := self._metres.get(origin, (destination,)):
            return math.inf if known[destination] == IMPOSSIBLE_S else float(known[destination])
        self._missing.distances.add((origin, destination))
        return great_circle_m(origin, destination)

    def place_fault(self, place: Place) -> str | None:
        """Return what is wrong with a place, guessing that nothing is."""
        try:
            return self._faults[place]
        except KeyError:
            self._missing.places.add(place)
            return None

    def _guess_s(self, origin: Place, destination: Place) -> int:
        if origin != destination:
            self._missing.times.add((origin, destination))
        s_per_m = max(self.least_s_per_m, _GUESSED_S_PER_M)
        return math.ceil(great_circle_m(origin, destination) * s_per_m)


def require_no_guesses(travel: Travel) -> None:
    """Raise LegsMissingError if any drive time has been guessed since the last call."""
    if isinstance(travel, KnownLegs) and (missing := travel.take_missing()):
        raise LegsMissingError(missing)

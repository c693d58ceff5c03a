"""Drive times and distances on real roads, from an OSRM server."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.domain.places import Place, great_circles_m
from app.domain.traffic import FREE_FLOW, Traffic
from app.domain.travel import IMPOSSIBLE_S, Leg, Travel
from app.travel.leg_cache import LegCache, Row
from app.travel.osrm_http import OsrmHttp
from app.travel.osrm_table import Table, TableService

_CACHED_LEGS = 200_000
_CACHED_PLACES = 20_000

# A leg is cached as one integer, its seconds in the bits above its metres, to save memory.
_METRE_BITS = 31
_NO_ROUTE = -1


class Osrm(Travel):
    """Drive times from an OSRM server, fetched as tables and cached.

    A place more than `snap_m` from a road cannot be driven to or from.
    """

    is_remote = True
    # 144 km/h as the crow flies. OSRM leaves out the way to the road, and gives no time at all
    # between places that snap to one point, so its answers are raised to keep this bound true.
    least_s_per_m = 0.025

    def __init__(
        self,
        url: str,
        table_size: int,
        snap_m: float,
        timeout_s: float,
        traffic: Traffic = FREE_FLOW,
    ) -> None:
        """Set up the client without calling the server. A bad URL raises ValueError."""
        self.traffic = traffic
        self._arguments = (url, table_size, snap_m, timeout_s, traffic)
        self._snap_m = snap_m
        self._service = TableService(OsrmHttp(url, timeout_s), table_size)
        self._legs = LegCache(_CACHED_LEGS)
        # The metres from a place to its road, kept as a leg from the place to itself.
        self._gaps = LegCache(_CACHED_PLACES)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle only the arguments, so a child process gets its own connections and cache."""
        return Osrm, self._arguments

    def seconds(self, origins: Sequence[Place], destinations: Sequence[Place]) -> NDArray[np.int64]:
        """Return a table of drive times, asking the server only for legs that are not cached."""
        numbers = {origin: number for number, origin in enumerate(dict.fromkeys(origins))}
        legs = np.empty((len(numbers), len(destinations)), dtype=np.int64)
        for origin, row in self._rows(dict.fromkeys(numbers, dict.fromkeys(destinations))):
            legs[numbers[origin]] = [row[destination] for destination in destinations]
        seconds = np.where(legs == _NO_ROUTE, IMPOSSIBLE_S, legs >> _METRE_BITS)
        return seconds[[numbers[origin] for origin in origins]]

    def drive_s(self, origin: Place, destination: Place) -> int:
        """Return the drive time of one leg, from the cache or else from the server."""
        leg = self._leg(origin, destination)
        return IMPOSSIBLE_S if leg == _NO_ROUTE else leg >> _METRE_BITS

    def distance_m(self, origin: Place, destination: Place) -> float:
        """Return the length of one leg by road, from the cache or else from the server."""
        leg = self._leg(origin, destination)
        return math.inf if leg == _NO_ROUTE else float(leg % 2**_METRE_BITS)

    def prefetch(self, legs: Iterable[Leg]) -> None:
        """Load these legs into the cache, many in each call to the server."""
        wanted: dict[Place, dict[Place, None]] = {}
        for origin, destination in legs:
            wanted.setdefault(origin, {})[destination] = None
        for _ in self._rows(wanted):
            pass

    def require_available(self, place: Place) -> None:
        """Ask the server about a place, whatever is cached."""
        self._table([place], [place])

    def place_fault(self, place: Place) -> str | None:
        """Report a place that is too far from the road network."""
        gap_m = self._gaps.get(place, [place]).get(place)
        if gap_m is None:
            gap_m = math.ceil(self._table([place], [place]).gaps_m[place])
        if gap_m <= self._snap_m:
            return None
        return f"is {gap_m:,} m from the road network, and at most {self._snap_m:g} m is allowed"

    def _leg(self, origin: Place, destination: Place) -> int:
        leg = self._legs.get(origin, [destination]).get(destination)
        if leg is None:
            return dict(self._rows({origin: [destination]}))[origin][destination]
        return leg

    def _rows(self, wanted: Mapping[Place, Collection[Place]]) -> Iterator[tuple[Place, Row]]:
        """Yield each origin with its legs, in any order. They need not all fit in the cache."""
        rows: dict[Place, Row] = {}
        missing: dict[Place, list[Place]] = {}
        for origin, destinations in wanted.items():
            row = self._legs.get(origin, destinations) | {origin: 0}
            if unknown := [place for place in destinations if place not in row]:
                rows[origin], missing[origin] = row, unknown
            else:
                yield origin, row
            if len(missing) >= self._service.side:
                yield from self._completed(rows, missing)
                rows, missing = {}, {}
        if missing:
            yield from self._completed(rows, missing)

    def _completed(
        self, rows: Mapping[Place, Row], missing: Mapping[Place, Sequence[Place]]
    ) -> Iterator[tuple[Place, Row]]:
        """Fetch one table that covers every missing leg, and cache only the missing ones."""
        origins = list(missing)
        destinations = list(dict.fromkeys(place for row in missing.values() for place in row))
        columns = {place: column for column, place in enumerate(destinations)}
        legs = self._packed(self._table(origins, destinations), origins, destinations)
        for origin, answers in zip(origins, legs.tolist(), strict=True):
            fetched = {place: answers[columns[place]] for place in missing[origin]}
            self._legs.put(origin, fetched)
            yield origin, rows[origin] | fetched

    def _table(self, origins: Sequence[Place], destinations: Sequence[Place]) -> Table:
        table = self._service.table(origins, destinations)
        for place, gap_m in table.gaps_m.items():
            self._gaps.put(place, {place: math.ceil(gap_m)})
        return table

    def _packed(
        self, table: Table, origins: Sequence[Place], destinations: Sequence[Place]
    ) -> NDArray[np.int64]:
        """Convert a table to the cache's integers, which hold both seconds and metres."""
        from_far, to_far = (
            np.ceil([table.gaps_m[place] for place in places]) > self._snap_m
            for places in (origins, destinations)
        )
        no_route = np.isnan(table.seconds) | from_far[:, None] | to_far
        straight_m = great_circles_m(np.array(origins)[:, None], np.array(destinations))
        seconds = np.ceil(np.fmax(table.seconds, straight_m * self.least_s_per_m)).astype(np.int64)
        metres = np.rint(np.fmax(table.metres, 0)).astype(np.int64)
        return np.where(no_route, _NO_ROUTE, seconds << _METRE_BITS | metres)

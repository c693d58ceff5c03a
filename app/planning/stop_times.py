"""When each stop is made, out of all the times that its route allows.

A run is a vehicle's stops from one moment when it is empty to the next. Each run is made as short
as it can be, so that nobody waits aboard without need, and is moved away from the longer of the
two gaps beside it, so that idle time gathers in long free windows.
"""

from collections.abc import Iterator, Mapping
from itertools import accumulate, pairwise

from app.domain.errors import CofleetError
from app.planning.instance import END_OF_TIME, NOBODY, Routes
from app.planning.search.search import Search
from app.planning.search.timing import find_first_times, find_last_times


def stop_times(search: Search, routes: Routes, wanted: Mapping[int, int]) -> list[int]:
    """Choose a time for each node. `search` spans the cluster; `wanted` times are kept if valid."""
    if not search.start_from(routes):
        raise CofleetError("planning made routes that break a rule")
    times = _Times(search)
    times.keep(
        {node: wanted[node] for route in routes.values() for node in route if node in wanted}
    )
    for run, goes_late in _runs_by_gap(routes, times):
        if goes_late:
            times.make_last(run[0])
        times.make_first(run[-1])
        for node in run[:-1]:
            if node % 2 == 0:
                times.make_last(node)
            else:
                times.make_first(node)
    first: list[int] = times.first.tolist()
    return first


class _Times:
    """The first and last time of every stop. Any one stop can be fixed anywhere between its two."""

    def __init__(self, search: Search) -> None:
        self._arrays = (search.instance, search.visits, search.times)
        self._opens, self._closes = search.instance.nodes["opens"], search.instance.nodes["closes"]
        self.first, self.last = search.times["first"], search.times["last"]
        self._update()

    def _update(self) -> bool:
        valid = find_first_times(*self._arrays, NOBODY)
        if valid:
            find_last_times(*self._arrays)
        return valid

    def _fix(self, nodes: int | list[int], at: int | list[int]) -> bool:
        window = self._opens[nodes], self._closes[nodes]
        self._opens[nodes] = self._closes[nodes] = at
        if self._update():
            return True
        self._opens[nodes], self._closes[nodes] = window
        self._update()
        return False

    def keep(self, wanted: Mapping[int, int]) -> None:
        """Fix as many of these stops as can be at the times given."""
        if not wanted or self._fix(list(wanted), list(wanted.values())):
            return
        for node, at in wanted.items():
            if self.first[node] <= at <= self.last[node]:
                self._fix(node, at)

    def make_first(self, node: int) -> None:
        """Fix a stop at its earliest time."""
        if self.first[node] < self.last[node]:
            self._fix(node, self.first[node])

    def make_last(self, node: int) -> None:
        """Fix a stop at its latest time."""
        if self.first[node] < self.last[node]:
            self._fix(node, self.last[node])


def _runs(route: list[int]) -> list[list[int]]:
    aboard = accumulate(-1 if node % 2 else 1 for node in route)
    ends = [position for position, count in enumerate(aboard, start=1) if count == 0]
    return [route[first:stop] for first, stop in pairwise([0, *ends])]


def _runs_by_gap(routes: Routes, times: _Times) -> Iterator[tuple[list[int], bool]]:
    """Each run and whether it goes late, those beside the longest gaps first."""
    found = []
    for route in routes.values():
        runs = _runs(route)
        between = [int(times.last[then[0]] - times.first[run[-1]]) for run, then in pairwise(runs)]
        gaps = [END_OF_TIME, *between, END_OF_TIME]
        for run, (before, after) in zip(runs, pairwise(gaps), strict=True):
            found.append((-max(before, after), run, before >= after))
    return ((run, goes_late) for _, run, goes_late in sorted(found))

"""When each stop is made, out of all the times that its route allows."""

from collections.abc import Mapping

from app.domain.errors import CofleetError
from app.domain.times import MINUTE_S
from app.planning.instance import NOBODY, Routes
from app.planning.search.search import Search
from app.planning.search.timing import find_first_times, find_last_times
from app.planning.target_times import TargetTimes, Timing


def stop_times(
    search: Search, routes: Routes, timing: Timing, old_times: Mapping[int, int]
) -> list[int]:
    """Choose a time for each node. `search` spans the cluster.

    Old times are kept if they are valid, unless a trip can now be nearer to its preferred time.
    """
    if not search.start_from(routes):
        raise CofleetError("planning made routes that break a rule")
    times, targets = _Times(search), TargetTimes(search.instance, timing)
    old = {
        node: old_times[node] for route in routes.values() for node in route if node in old_times
    }
    stated = {node: at for node, at in old.items() if timing.wishes[node // 2].is_stated}
    times.keep({node: at for node, at in old.items() if node not in stated})
    if stated:
        for pickup, at in targets.of(routes, times.first.tolist()).items():
            wished = timing.wishes[pickup // 2].pickup
            if pickup in stated and abs(at - wished) < abs(stated[pickup] - wished) - MINUTE_S:
                del stated[pickup], stated[pickup + 1]
        times.keep(stated)
    for pickup, at in targets.of(routes, times.first.tolist()).items():
        times.put_off(pickup, at)
    first: list[int] = times.first.tolist()
    return first


class _Times:
    """The first and last time of every stop.

    Any one stop can be fixed anywhere between its two, unless a rush hour then makes a ride too
    long.
    """

    def __init__(self, search: Search) -> None:
        self._arrays = (search.instance, search.visits, search.times)
        self._opens, self._closes = search.instance.nodes["opens"], search.instance.nodes["closes"]
        self._starts = search.visits["start"]
        self.first, self.last = search.times["first"], search.times["last"]
        self._update()

    def _update(self, only: int = NOBODY) -> bool:
        valid = find_first_times(*self._arrays, only)
        if valid:
            find_last_times(*self._arrays, only)
        return valid

    def _fix(self, nodes: int | list[int], at: int | list[int]) -> bool:
        window = self._opens[nodes], self._closes[nodes]
        self._opens[nodes] = self._closes[nodes] = at
        only = NOBODY if isinstance(nodes, list) else int(self._starts[nodes])
        if self._update(only):
            return True
        self._opens[nodes], self._closes[nodes] = window
        self._update(only)
        return False

    def keep(self, wanted: Mapping[int, int]) -> None:
        """Fix as many of these stops as can be at the times given."""
        if not wanted or self._fix(list(wanted), list(wanted.values())):
            return
        for node, at in wanted.items():
            if self.first[node] <= at <= self.last[node]:
                self._fix(node, at)

    def put_off(self, node: int, until: int) -> None:
        """Make a stop later, up to this time or as near to it as the other stops allow."""
        if self.first[node] < (at := min(until, self.last[node])) and not self._fix(node, at):
            # A rush hour rules that time out, so take the last one before it.
            closes, self._closes[node] = self._closes[node], at
            self._update(int(self._starts[node]))
            self._closes[node] = closes
            self._fix(node, int(self.last[node]))

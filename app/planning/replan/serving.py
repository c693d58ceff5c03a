"""Finds places for a period's trips and spans that have none, and disturbs few others."""

from collections.abc import Collection, Iterator

from app.domain.times import HOUR_S
from app.planning.efforts import steps_for
from app.planning.instance import LOOSE_SPAN_COST, Routes, restricted, served_by
from app.planning.replan.draft import Draft

# Trips this near in time to one that waits are freed from their old times before all the rest are.
_NEAR_S = HOUR_S // 2
# While every time is kept there are few ways to try.
_SHARE_WITH_TIMES_KEPT = 0.2


def serve_most(draft: Draft, steps_per_trip: int, keeps_times: bool) -> None:
    """Serve the most trips, and then keep the most spans that give way.

    It frees stops from their old times only where that serves more, and never if `keeps_times`.
    """
    steps = steps_for(len(draft.trips), steps_per_trip)
    first_steps = steps if keeps_times else int(steps * _SHARE_WITH_TIMES_KEPT)
    draft.routes = _best(draft, draft.pinned, first_steps)
    for pinned in () if keeps_times else _ever_fewer_pinned(draft):
        routes = _best(draft, pinned, steps)
        if draft.loss(routes) < draft.loss(draft.routes):
            draft.routes, draft.pinned = routes, pinned


def _ever_fewer_pinned(draft: Draft) -> Iterator[set[int]]:
    if not (waiting := draft.waiting(draft.routes)):
        return
    opens, closes = draft.network.stops["opens"], draft.network.stops["closes"]
    first = opens[::2][waiting] - _NEAR_S
    last = closes[1::2][waiting] + _NEAR_S
    far = {n for n in draft.pinned if not ((first <= closes[n]) & (opens[n] <= last)).any()}
    if far:
        yield far
    if draft.waiting(draft.routes):
        yield set()


def _best(draft: Draft, pinned: Collection[int], steps: int) -> Routes:
    """The search is blind to rank while it fills, so trips also get a try without loose spans."""
    routes = _searched(draft, pinned, draft.routes, draft.trips, steps)
    penalties = draft.network.stops["penalty"][::2]
    firm = {trip for trip in draft.trips if penalties[trip] > LOOSE_SPAN_COST}
    if len(firm) == len(draft.trips) or firm <= served_by(routes):
        return routes
    bare = _searched(draft, pinned, restricted(routes, firm), firm, steps)
    if draft.loss(bare) >= draft.loss(restricted(routes, firm)):
        return routes
    return min(routes, _searched(draft, pinned, bare, draft.trips, steps), key=draft.loss)


def _searched(
    draft: Draft, pinned: Collection[int], routes: Routes, only: Collection[int], steps: int
) -> Routes:
    search, limit = draft.search(pinned, only), len(draft.vehicles)
    if not search.start_from(routes):
        # A span that was taken out was a short cut, so the routes start from the draft's.
        return draft.routes
    if not search.fill(limit, steps):
        search.anneal(limit, steps // 2)
    return search.routes()

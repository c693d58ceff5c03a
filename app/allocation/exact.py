"""As many requests as can be served, with a proven bound on that number."""

from collections.abc import Sequence

from app.allocation import best, exact_arcs
from app.allocation.bound import Bound
from app.allocation.deadline import Deadline
from app.allocation.fleet import Fleet
from app.allocation.index import WindowIndex
from app.allocation.ranking import EARLIEST, LONG_AGO
from app.allocation.road_clock import road_table
from app.domain.places import great_circle_m
from app.domain.traffic import FREE_FLOW
from app.domain.windows import Request

# The local search goes first, as CP-SAT does far better from a good start.
_SEARCH_SHARE = 0.15


def serve_most(fleet: Fleet, requests: Sequence[Request], seed: int, deadline: Deadline) -> Bound:
    """Rearranges the bookings. If the model is too large, the local search gets all the time."""
    if best.is_large(fleet, requests):
        best.serve_more(fleet, requests, seed, deadline)
        return _unmodelled(fleet, requests, f"{best.WHOLE_NODES:,} requests and windows")
    if (whole := best.whole_of(fleet, requests)) is None:
        return Bound(0)
    if (arcs := exact_arcs.arcs_of(whole.problem)) is None:
        whole.adopt(best.search_whole(whole.problem, seed, deadline))
        limit = f"{exact_arcs.MAX_ARCS:,} ways for one rental to follow another"
        return _unmodelled(fleet, requests, limit)
    # OR-Tools is slow to import, and only this method needs it.
    from app.allocation.exact_model import solve

    routes = best.search_whole(whole.problem, seed, deadline.part(_SEARCH_SHARE))
    routes, bound = solve(whole.problem, fleet.travel.traffic, arcs, routes, seed, deadline)
    whole.adopt(routes)
    return bound


def _unmodelled(fleet: Fleet, requests: Sequence[Request], limit: str) -> Bound:
    return Bound(_within_reach(fleet, requests), f"CP-SAT was not run, as there are over {limit}")


def _within_reach(fleet: Fleet, requests: Sequence[Request]) -> int:
    """How many requests would fit a window on their own, if every drive were as quick as can be.

    A vehicle may come by way of other rentals, which rush hours do not slow, and which may be
    shorter than their own drives.
    """
    s_per_m = fleet.travel.least_s_per_m
    if any(r.duration_s < great_circle_m(r.origin, r.destination) * s_per_m for r in requests):
        s_per_m = 0.0
    idle = WindowIndex(road_table(FREE_FLOW), ((one.seats, one.idle) for one in fleet.timetables))
    return sum(
        bool(idle.shortlist(request, LONG_AGO, EARLIEST, s_per_m, 1)) for request in requests
    )

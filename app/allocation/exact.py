"""As many requests as can be served, with a proven bound on that number."""

from collections.abc import Sequence

from app.allocation.best import is_large, search_whole, serve_more, whole_of
from app.allocation.deadline import Deadline
from app.allocation.exact_arcs import arcs_of
from app.allocation.fleet import Fleet
from app.allocation.ranking import EARLIEST, LONG_AGO
from app.domain.places import great_circle_m
from app.domain.windows import Request

# The local search goes first, as CP-SAT does far better from a good start.
_SEARCH_SHARE = 0.15


def serve_most(fleet: Fleet, requests: Sequence[Request], seed: int, deadline: Deadline) -> int:
    """Rearranges the fleet's bookings, and returns a number that no allocation serves more than.

    If the model is too large to be of use, the local search gets all the time.
    """
    if is_large(fleet, requests):
        serve_more(fleet, requests, seed, deadline)
        return _within_reach(fleet, requests)
    if (whole := whole_of(fleet, requests)) is None:
        return 0
    if (arcs := arcs_of(whole.problem)) is None:
        whole.adopt(search_whole(whole.problem, seed, deadline))
        return _within_reach(fleet, requests)
    # OR-Tools is slow to import, and only this method needs it.
    from app.allocation.exact_model import solve

    routes = search_whole(whole.problem, seed, deadline.part(_SEARCH_SHARE))
    routes, bound = solve(whole.problem, fleet.travel.traffic, arcs, routes, seed, deadline)
    whole.adopt(routes)
    return bound


def _within_reach(fleet: Fleet, requests: Sequence[Request]) -> int:
    """How many requests would fit a window on their own, if every drive were as quick as can be."""
    s_per_m = fleet.travel.least_s_per_m
    if any(r.duration_s < great_circle_m(r.origin, r.destination) * s_per_m for r in requests):
        s_per_m = 0.0
    unbooked = Fleet(fleet.travel, (one._replace(bookings=()) for one in fleet.timetables))
    return sum(
        bool(unbooked.index.shortlist(request, LONG_AGO, EARLIEST, s_per_m, 1))
        for request in requests
    )

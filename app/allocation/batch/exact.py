"""The `exact` method: serves as many requests as it can, and proves a bound on that number."""

from collections.abc import Sequence

from app.allocation.availability import Availability
from app.allocation.batch import arcs as exact_arcs
from app.allocation.batch import local_search
from app.allocation.batch.bound import Bound
from app.allocation.batch.deadline import Deadline
from app.allocation.index.window_index import WindowIndex
from app.allocation.ranking import EARLIEST, LONG_AGO
from app.domain.places import great_circle_m
from app.domain.traffic import FREE_FLOW
from app.domain.windows import RentalRequest
from app.jit.traffic import road_table

# The local search goes first, as CP-SAT does far better from a good start.
_SEARCH_SHARE = 0.15


def serve_most(
    availability: Availability, requests: Sequence[RentalRequest], seed: int, deadline: Deadline
) -> Bound:
    """Rearrange the bookings to serve the most requests, and return a bound on that number.

    If the problem is too large for CP-SAT, the local search gets all the time.
    """
    if local_search.is_large(availability, requests):
        local_search.serve_more(availability, requests, seed, deadline)
        return _unmodelled(
            availability, requests, f"{local_search.WHOLE_NODES:,} requests and windows"
        )
    if (whole := local_search.whole_of(availability, requests)) is None:
        return Bound(0)
    if (arcs := exact_arcs.arcs_of(whole.problem)) is None:
        whole.adopt(local_search.search_whole(whole.problem, seed, deadline))
        limit = f"{exact_arcs.MAX_ARCS:,} ways for one rental to follow another"
        return _unmodelled(availability, requests, limit)
    # OR-Tools is slow to import, and only this method needs it.
    from app.allocation.batch.cpsat_model import solve

    solution = local_search.search_whole(whole.problem, seed, deadline.portion(_SEARCH_SHARE))
    solution, bound = solve(
        whole.problem, availability.travel.traffic, arcs, solution, seed, deadline
    )
    whole.adopt(solution)
    return bound


def _unmodelled(availability: Availability, requests: Sequence[RentalRequest], limit: str) -> Bound:
    return Bound(
        _within_reach(availability, requests), f"CP-SAT was not run, as there are over {limit}"
    )


def _within_reach(availability: Availability, requests: Sequence[RentalRequest]) -> int:
    """How many requests would fit a window on their own, if every drive were as quick as can be.

    A vehicle may come by way of other rentals, which rush hours do not slow, and which may be
    shorter than their own drives.
    """
    s_per_m = availability.travel.least_s_per_m
    if any(r.duration_s < great_circle_m(r.origin, r.destination) * s_per_m for r in requests):
        s_per_m = 0.0
    idle = WindowIndex(road_table(FREE_FLOW), ((one, one.idle) for one in availability.timetables))
    return sum(
        bool(idle.shortlist(request, LONG_AGO, EARLIEST, s_per_m, 1)) for request in requests
    )

"""The `exact` method: serves as many requests as it can, and proves a bound on that number."""

from collections.abc import Sequence

from app.allocation.availability import Availability
from app.allocation.batch import arcs as exact_arcs
from app.allocation.batch import local_search
from app.allocation.batch.bound import Bound
from app.allocation.batch.deadline import Deadline
from app.allocation.batch.prices import priced_bound
from app.allocation.index.window_index import WindowIndex
from app.allocation.ranking import EARLIEST, LONG_AGO
from app.domain.places import great_circle_m
from app.domain.traffic import FREE_FLOW
from app.domain.windows import RentalRequest
from app.jit.traffic import road_table

# The local search goes first, as CP-SAT does far better from a good start.
_SEARCH_SHARE, _SOLVER_SHARE = 0.15, 0.75
# The search's share where the problem is too large for CP-SAT. Prices get what is left.
_SEARCH_SHARE_ALONE = 0.3


def serve_most(
    availability: Availability, requests: Sequence[RentalRequest], seed: int, deadline: Deadline
) -> Bound:
    """Rearrange the bookings to serve the most requests, and return a bound on that number.

    The bound comes from CP-SAT if the problem is small enough, and from prices. If it is too large
    even for prices, the local search gets all the time.
    """
    if local_search.is_large(availability, requests):
        local_search.serve_more(availability, requests, seed, deadline)
        limit = f"{local_search.WHOLE_NODES:,} requests and windows"
        why = f"CP-SAT was not run, as there are over {limit}"
        return Bound(_within_reach(availability, requests), why)
    if (whole := local_search.whole_of(availability, requests)) is None:
        return Bound(0)
    problem, most = whole.problem, _within_reach(availability, requests)
    if (arcs := exact_arcs.arcs_of(problem)) is None:
        solution = local_search.search_whole(problem, seed, deadline.portion(_SEARCH_SHARE_ALONE))
    else:
        # OR-Tools is slow to import, and only this method needs it.
        from app.allocation.batch.cpsat_model import solve

        solution = local_search.search_whole(problem, seed, deadline.portion(_SEARCH_SHARE))
        traffic, solving = availability.travel.traffic, deadline.portion(_SOLVER_SHARE)
        solution, proven = solve(problem, traffic, arcs, solution, seed, solving)
        most = min(most, proven)
    whole.adopt(solution)
    if most == sum(map(len, solution)):
        return Bound(most)
    if (priced := priced_bound(problem, deadline)) is None:
        return Bound(most, "The time ran out before a closer bound was found")
    return Bound(min(most, priced))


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

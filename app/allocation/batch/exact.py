"""The `exact` method: serves as many requests as it can, and proves a bound on that number."""

from collections.abc import Sequence

from app.allocation.availability import Availability
from app.allocation.batch import arcs as exact_arcs
from app.allocation.batch import local_search
from app.allocation.batch.bound import Bound
from app.allocation.batch.deadline import Deadline
from app.allocation.batch.diving import dive
from app.allocation.batch.prices import Market
from app.allocation.index.window_index import WindowIndex
from app.allocation.ranking import EARLIEST, LONG_AGO
from app.domain.places import great_circle_m
from app.domain.traffic import FREE_FLOW
from app.domain.windows import RentalRequest
from app.jit.traffic import road_table

# The local search goes first, as CP-SAT does far better from a good start.
_SEARCH_SHARE, _SOLVER_SHARE = 0.15, 0.75
# Where the problem is too large for CP-SAT, a short search settles the easy ones.
_SEARCH_SHARE_ALONE = 0.03
# Each is a share of the time that is left. The last search gets the rest.
_PRICING_SHARE, _DIVING_SHARE = 0.42, 0.6


def serve_most(
    availability: Availability, requests: Sequence[RentalRequest], seed: int, deadline: Deadline
) -> Bound:
    """Rearrange the bookings to serve the most requests, and return a bound on that number.

    The bound comes from CP-SAT if the problem is small enough, and from prices, which also lead to
    a good start for the local search. If it is too large even for those, that gets all the time.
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
    bound = Bound(most)
    if most > _count(solution):
        market = Market(problem)
        market.settle(deadline.portion(_PRICING_SHARE))
        if (priced := market.bound(deadline)) is None:
            bound = Bound(most, "The time ran out before a closer bound was found")
        else:
            bound = Bound(min(most, priced))
        if bound.most > _count(solution):
            start = dive(market, availability.travel.traffic, deadline.portion(_DIVING_SHARE))
            polished = local_search.polish(problem, start or solution, seed, deadline)
            solution = max(solution, polished, key=_count)
    whole.adopt(solution)
    return bound


def _count(solution: Sequence[list[int]]) -> int:
    return sum(map(len, solution))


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

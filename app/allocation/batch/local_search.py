"""The `best` method: local search with every request in hand, until the time is up."""

import random
from collections.abc import Sequence

import numpy as np

from app.allocation.availability import Availability
from app.allocation.batch.deadline import Deadline
from app.allocation.ranking import LONG_AGO
from app.allocation.search.neighbourhood import NeighbourhoodSize, open_windows_near, still_open
from app.allocation.search.problem import (
    BOOKED_IN,
    BOOKED_START,
    DURATION,
    UNSERVED,
    OpenWindow,
    Problem,
)
from app.allocation.search.ruin_recreate import SearchParams
from app.allocation.search.search import Search
from app.allocation.search.subproblem import Subproblem
from app.domain.places import great_circles_m
from app.domain.windows import RentalRequest, bookings_in

# Above this many requests and windows, a table of every drive would be too large.
WHOLE_NODES = 3000

_PARAMS = SearchParams(most_routes=4, longest_string=6, unserved_cost=4.0, hot=0.15, cold=0.01)
_POLISHING = _PARAMS._replace(hot=0.035, cold=0.005)
# What a served rental of the mean length costs, in typical drives. Short ones leave more room.
_LENGTH_COST = 0.3
_STEPS_BETWEEN_CLOCKS = 500
# Small problems are settled long before the time is up.
_MOST_STEPS_PER_RENTAL = 5000
_MOST_STEPS_PER_RENTAL_ALL_SERVED = 100

_SUBPROBLEM_PARAMS = _PARAMS._replace(hot=0.05)
_SUBPROBLEM_SIZE = NeighbourhoodSize(open_windows=40, bookings_each=8)
_SUBPROBLEM_WAITING = 80
_SUBPROBLEM_STEPS = 1500


def serve_more(
    availability: Availability, requests: Sequence[RentalRequest], seed: int, deadline: Deadline
) -> None:
    """Rearrange the bookings, times included, to serve more requests. It never serves fewer."""
    if is_large(availability, requests):
        _search_in_subproblems(availability, requests, random.Random(seed), deadline)
    elif whole := whole_of(availability, requests):
        whole.adopt(search_whole(whole.problem, seed, deadline))


def is_large(availability: Availability, requests: Sequence[RentalRequest]) -> bool:
    """Say whether there are too many requests and windows to search as one problem."""
    return len(requests) + sum(len(one.idle) for one in availability.timetables) > WHOLE_NODES


def whole_of(availability: Availability, requests: Sequence[RentalRequest]) -> Subproblem | None:
    """Return all usable windows and all requests as one problem, or None if either is lacking."""
    idle = (
        OpenWindow(
            window=window, vehicle=timetable, bookings=bookings_in(window, timetable.bookings)
        )
        for timetable in availability.timetables
        for window in timetable.idle
    )
    open_windows = still_open(availability.travel, idle, LONG_AGO)
    if not open_windows or not requests:
        return None
    return Subproblem(availability, open_windows, unserved(availability, requests), None)


def unserved(availability: Availability, requests: Sequence[RentalRequest]) -> list[RentalRequest]:
    """Return the requests that no vehicle has booked."""
    served = {booking.request.id for one in availability.timetables for booking in one.bookings}
    return [request for request in requests if request.id not in served]


def polish(
    problem: Problem, routes: Sequence[list[int]], seed: int, deadline: Deadline
) -> list[list[int]]:
    """Search on from these routes, gently enough to keep what is good about them."""
    rentals = problem.rentals.copy()
    rentals[:, BOOKED_IN] = UNSERVED
    for open_window, route in enumerate(routes):
        rentals[route, BOOKED_IN], rentals[route, BOOKED_START] = open_window, range(len(route))
    return search_whole(problem._replace(rentals=rentals), seed, deadline, _POLISHING)


def search_whole(
    problem: Problem, seed: int, deadline: Deadline, params: SearchParams = _PARAMS
) -> list[list[int]]:
    """Search until the deadline or a limit on steps, and return each open window's rentals."""
    search, rentals, progress = Search(problem, seed), len(problem.rentals), 0.0
    steps = min(_STEPS_BETWEEN_CLOCKS, rentals * _MOST_STEPS_PER_RENTAL_ALL_SERVED)
    params = _for_lengths(params, problem)
    while progress < 1:
        most = _MOST_STEPS_PER_RENTAL if search.unserved else _MOST_STEPS_PER_RENTAL_ALL_SERVED
        reached = min(progress + steps / (most * rentals), 1.0)
        search.run(params, steps, (progress, reached))
        progress = max(reached, deadline.spent())
    return search.best_routes()


def _for_lengths(params: SearchParams, problem: Problem) -> SearchParams:
    mean_s = float(problem.rentals[:, DURATION].mean())
    return params._replace(duration_cost=_LENGTH_COST * problem.typical_s / mean_s)


def _search_in_subproblems(
    availability: Availability,
    requests: Sequence[RentalRequest],
    rng: random.Random,
    deadline: Deadline,
) -> None:
    """Again and again, searches the part of the schedule around one unserved request."""
    positions = {request.id: at for at, request in enumerate(requests)}
    origins = np.array([request.origin for request in requests]).reshape(-1, 2)
    earliest = np.array([request.earliest_departure for request in requests])
    is_waiting = np.zeros(len(requests), dtype=np.bool_)
    is_waiting[[positions[request.id] for request in unserved(availability, requests)]] = True
    while deadline.left_s() and len(waiting := np.flatnonzero(is_waiting)):
        centre = waiting[rng.randrange(len(waiting))]
        open_windows = open_windows_near(
            availability, requests[centre], LONG_AGO, 0, _SUBPROBLEM_SIZE
        )
        if not open_windows:
            is_waiting[centre] = False
            continue
        apart_s = great_circles_m(origins[waiting], origins[centre]) * availability.usual_s_per_m
        apart_s += np.abs(earliest[waiting] - earliest[centre])
        near = [requests[at] for at in waiting[apart_s.argsort()[:_SUBPROBLEM_WAITING]]]
        subproblem = Subproblem(availability, open_windows, near, None)
        search = Search(subproblem.problem, rng.getrandbits(62))
        search.run(_for_lengths(_SUBPROBLEM_PARAMS, subproblem.problem), _SUBPROBLEM_STEPS)
        solution = search.best_routes()
        subproblem.adopt(solution)
        listed = np.array([positions[request.id] for request in subproblem.requests])
        is_waiting[listed] = True
        is_waiting[listed[[rental for route in solution for rental in route]]] = False

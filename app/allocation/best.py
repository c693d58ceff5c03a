"""Local search with every request in hand, until the time is up."""

import random
from collections.abc import Sequence

import numpy as np

from app.allocation.deadline import Deadline
from app.allocation.fleet import Fleet
from app.allocation.neighbourhood import Reach, still_open, stretches_near
from app.allocation.part import Part
from app.allocation.problem import DURATION, Problem, Stretch
from app.allocation.ranking import LONG_AGO
from app.allocation.ruin import Style
from app.allocation.search import Search
from app.allocation.windows import bookings_in
from app.domain.places import great_circles_m
from app.domain.windows import Request

# Above this many requests and windows, a table of every drive would be too large.
WHOLE_NODES = 3000

_STYLE = Style(most_routes=4, longest_string=6, unserved_cost=4.0, hot=0.15, cold=0.01)
# What a served rental of the mean length costs, in typical drives. Short ones leave more room.
_LENGTH_COST = 0.3
_STEPS_BETWEEN_CLOCKS = 500
# Small problems are settled long before the time is up.
_MOST_STEPS_PER_RENTAL = 5000
_MOST_STEPS_PER_RENTAL_ALL_SERVED = 100

_PART_STYLE = _STYLE._replace(hot=0.05)
_PART_REACH = Reach(stretches=40, bookings_each=8)
_PART_WAITING = 80
_PART_STEPS = 1500


def serve_more(fleet: Fleet, requests: Sequence[Request], seed: int, deadline: Deadline) -> None:
    """Rearranges the fleet's bookings, times included. It never ends with fewer of them."""
    if is_large(fleet, requests):
        _search_in_parts(fleet, requests, random.Random(seed), deadline)
    elif whole := whole_of(fleet, requests):
        whole.adopt(search_whole(whole.problem, seed, deadline))


def is_large(fleet: Fleet, requests: Sequence[Request]) -> bool:
    return len(requests) + sum(len(one.idle) for one in fleet.timetables) > WHOLE_NODES


def whole_of(fleet: Fleet, requests: Sequence[Request]) -> Part | None:
    """Every usable window and every request as one problem, unless there is none of either."""
    idle = (
        Stretch(window, timetable.seats, bookings_in(window, timetable.bookings))
        for timetable in fleet.timetables
        for window in timetable.idle
    )
    stretches = still_open(fleet.travel, idle, LONG_AGO)
    if not stretches or not requests:
        return None
    return Part(fleet, stretches, unserved(fleet, requests), None)


def unserved(fleet: Fleet, requests: Sequence[Request]) -> list[Request]:
    served = {booking.request.id for one in fleet.timetables for booking in one.bookings}
    return [request for request in requests if request.id not in served]


def search_whole(problem: Problem, seed: int, deadline: Deadline) -> list[list[int]]:
    search, rentals, progress = Search(problem, seed), len(problem.rentals), 0.0
    steps = min(_STEPS_BETWEEN_CLOCKS, rentals * _MOST_STEPS_PER_RENTAL_ALL_SERVED)
    style = _for_lengths(_STYLE, problem)
    while progress < 1:
        most = _MOST_STEPS_PER_RENTAL if search.unserved else _MOST_STEPS_PER_RENTAL_ALL_SERVED
        reached = min(progress + steps / (most * rentals), 1.0)
        search.run(style, steps, (progress, reached))
        progress = max(reached, deadline.spent())
    return search.best_routes()


def _for_lengths(style: Style, problem: Problem) -> Style:
    mean_s = float(problem.rentals[:, DURATION].mean())
    return style._replace(duration_cost=_LENGTH_COST * problem.typical_s / mean_s)


def _search_in_parts(
    fleet: Fleet, requests: Sequence[Request], chance: random.Random, deadline: Deadline
) -> None:
    """Again and again, searches the part of the schedule around one unserved request."""
    positions = {request.id: at for at, request in enumerate(requests)}
    origins = np.array([request.origin for request in requests]).reshape(-1, 2)
    earliest = np.array([request.earliest_departure for request in requests])
    is_waiting = np.zeros(len(requests), dtype=np.bool_)
    is_waiting[[positions[request.id] for request in unserved(fleet, requests)]] = True
    while deadline.left_s() and len(waiting := np.flatnonzero(is_waiting)):
        centre = waiting[chance.randrange(len(waiting))]
        stretches = stretches_near(fleet, requests[centre], LONG_AGO, 0, _PART_REACH)
        if not stretches:
            is_waiting[centre] = False
            continue
        apart_s = great_circles_m(origins[waiting], origins[centre]) * fleet.usual_s_per_m
        apart_s += np.abs(earliest[waiting] - earliest[centre])
        near = [requests[at] for at in waiting[apart_s.argsort()[:_PART_WAITING]]]
        part = Part(fleet, stretches, near, None)
        search = Search(part.problem, chance.getrandbits(62))
        search.run(_for_lengths(_PART_STYLE, part.problem), _PART_STEPS)
        routes = search.best_routes()
        part.adopt(routes)
        listed = np.array([positions[request.id] for request in part.requests])
        is_waiting[listed] = True
        is_waiting[listed[[rental for route in routes for rental in route]]] = False

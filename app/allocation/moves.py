"""Rearranges booked rentals, to make room for a request or to drive less.

Both look at a bounded part of the schedule, for a bounded number of steps. They return new
timetables, and leave it to the caller to store them.
"""

import math
import random

from app.allocation.availability import Availability
from app.allocation.feasibility import fit
from app.allocation.index.window_index import Only
from app.allocation.search.neighbourhood import NeighbourhoodSize, open_windows_near
from app.allocation.search.problem import DURATION, OpenWindow, Problem
from app.allocation.search.ruin_recreate import ANY_MOVES, SearchParams
from app.allocation.search.search import Search
from app.allocation.search.subproblem import Subproblem
from app.allocation.windows import idle_windows_in
from app.domain.places import great_circle_m
from app.domain.travel import Travel
from app.domain.windows import RentalRequest, Timetable, bookings_in

MAKING_ROOM = SearchParams(
    most_routes=3, longest_string=3, unserved_cost=3.0, move_cost=0.02, hot=0.3, cold=0.1
)
_IMPROVING = SearchParams(
    most_routes=4, longest_string=7, unserved_cost=5.0, move_cost=0.004, hot=0.1, cold=0.02
)
# The fewest, for a rental of the mean length nearby, and the most.
_ROOM_STEPS = (30, 150, 400)
# The higher this is, the more often improving looks around the very newest bookings.
_RECENCY = 3
_LOOKED_AT_QUICKLY = 200
_ROOM_SIZE = NeighbourhoodSize(open_windows=20, bookings_each=6)
_IMPROVING_SIZE = NeighbourhoodSize(open_windows=28, bookings_each=8)
# Small enough for one call to a routing server.
_REMOTE_SIZE = NeighbourhoodSize(open_windows=9, bookings_each=4)


def room_for(
    availability: Availability,
    request: RentalRequest,
    now: int,
    notice_s: int,
    max_moves: int,
    only: Only,
) -> tuple[Timetable, ...]:
    """Make room for a request. Return the timetables that change, or none if no way is found."""
    travel = availability.travel
    if not (travel.is_remote or _may_have_bookings_in_the_way(availability, request, only)):
        return ()
    size = _REMOTE_SIZE if travel.is_remote else _ROOM_SIZE
    open_windows = open_windows_near(availability, request, now, notice_s, size, only)
    takers = [
        open_window for open_window in open_windows if _might_take(travel, open_window, request)
    ]
    # A window with no bookings has been tried already, unless it was not on the shortlist.
    if not any(open_window.bookings or travel.is_remote for open_window in takers):
        return ()
    subproblem = Subproblem(availability, open_windows, [request], now + notice_s + 1)
    search = Search(subproblem.problem, seed=0)
    params = MAKING_ROOM._replace(max_moves=min(max_moves, ANY_MOVES))
    search.run(params, _steps_for(request, subproblem.problem), until_all_served=True)
    return () if search.unserved else subproblem.timetables(search.best_routes())


def improved(
    availability: Availability, now: int, notice_s: int, seed: int, steps: int
) -> tuple[Timetable, ...]:
    """Cut empty driving around a recent booking, and return the timetables that change."""
    travel = availability.travel
    centre = _recent_request(availability, now + notice_s, random.Random(seed))
    if centre is None:
        return ()
    size = _REMOTE_SIZE if travel.is_remote else _IMPROVING_SIZE
    open_windows = open_windows_near(availability, centre, now, notice_s, size)
    if not any(open_window.bookings for open_window in open_windows):
        return ()
    subproblem = Subproblem(availability, open_windows, [], now + notice_s + 1)
    search = Search(subproblem.problem, seed)
    search.run(_IMPROVING, steps)
    return subproblem.timetables(search.best_routes())


def _may_have_bookings_in_the_way(
    availability: Availability, request: RentalRequest, only: Only
) -> bool:
    """Say no if a quick look shows that no idle time long enough for a request has any booking."""
    known = availability.timetables
    vehicles = iter(known) if only is None else filter(None, map(known.get, only))
    opens, closes = request.earliest_departure, request.latest_arrival
    for number, each in enumerate(vehicles):
        if number == _LOOKED_AT_QUICKLY:
            return True
        for window in idle_windows_in(each, opens, closes) if each.bookings else ():
            free_s = min(window.latest_arrival, closes) - max(window.earliest_departure, opens)
            if free_s >= request.duration_s and bookings_in(window, each.bookings):
                return True
    return False


def _steps_for(request: RentalRequest, problem: Problem) -> int:
    """Choose how long to search. A long rental gets fewer steps, as it crowds out later ones."""
    shortness = float(problem.rentals[:, DURATION].mean()) / request.duration_s
    fewest, usual, most = _ROOM_STEPS
    return min(max(round(usual * shortness**2), fewest), most)


def _might_take(travel: Travel, open_window: OpenWindow, request: RentalRequest) -> bool:
    """Whether it would fit with every booking gone, and every drive as quick as can be."""
    window, s_per_m = open_window.window, travel.least_s_per_m
    _, overrun_s = fit(
        travel.traffic,
        free_from=window.earliest_departure,
        approach_s=math.floor(great_circle_m(window.origin, request.origin) * s_per_m),
        earliest_start=request.earliest_departure,
        duration_s=request.duration_s,
        latest_end=request.latest_arrival,
        onward_s=math.floor(great_circle_m(request.destination, window.destination) * s_per_m),
        due=window.latest_arrival,
    )
    return overrun_s == 0


def _recent_request(
    availability: Availability, after: int, rng: random.Random
) -> RentalRequest | None:
    """Pick a booked request that starts after a time. Newer bookings are likelier to be picked."""
    requests = [booking.request for booking in availability.recent if booking.start > after]
    if not requests:
        return None
    return requests[-int((len(requests) + 1) ** (rng.random() ** _RECENCY))]

"""Rearranging booked rentals: to make room for a request, or to drive less.

Both look at a bounded part of the schedule, for a bounded number of steps, and change nothing.
"""

import math
import random

from app.allocation.feasibility import fit
from app.allocation.fleet import Fleet
from app.allocation.index import Only
from app.allocation.neighbourhood import Reach, stretches_near
from app.allocation.part import Part
from app.allocation.problem import DURATION, Problem, Stretch
from app.allocation.ruin import ANY_MOVES, Style
from app.allocation.search import Search
from app.domain.places import great_circle_m
from app.domain.travel import Travel
from app.domain.windows import Request, Timetable

MAKING_ROOM = Style(
    most_routes=3, longest_string=3, unserved_cost=3.0, move_cost=0.02, hot=0.3, cold=0.1
)
_IMPROVING = Style(
    most_routes=4, longest_string=7, unserved_cost=5.0, move_cost=0.004, hot=0.1, cold=0.02
)
# The fewest, for a rental of the mean length nearby, and the most.
_ROOM_STEPS = (30, 150, 400)
# The higher this is, the more often improving looks around the very newest bookings.
_RECENCY = 3
_ROOM_REACH = Reach(stretches=20, bookings_each=6)
_IMPROVING_REACH = Reach(stretches=28, bookings_each=8)
# Small enough for one call to a router.
_REMOTE_REACH = Reach(stretches=9, bookings_each=4)


def room_for(
    fleet: Fleet, request: Request, now: int, notice_s: int, max_moves: int, only: Only
) -> tuple[Timetable, ...]:
    """The timetables that change to take the request in, or none if no way is found."""
    travel = fleet.travel
    reach = _REMOTE_REACH if travel.is_remote else _ROOM_REACH
    stretches = stretches_near(fleet, request, now, notice_s, reach, only)
    takers = [stretch for stretch in stretches if _might_take(travel, stretch, request)]
    # An empty stretch has been tried already, unless it missed a router's shortlist.
    if not any(stretch.bookings or travel.is_remote for stretch in takers):
        return ()
    part = Part(fleet, stretches, [request], now + notice_s + 1)
    search = Search(part.problem, seed=0)
    style = MAKING_ROOM._replace(max_moves=min(max_moves, ANY_MOVES))
    search.run(style, _steps_for(request, part.problem), until_all_served=True)
    return () if search.unserved else part.timetables(search.best_routes())


def improved(fleet: Fleet, now: int, notice_s: int, seed: int, steps: int) -> tuple[Timetable, ...]:
    travel = fleet.travel
    centre = _recent_request(fleet, now + notice_s, random.Random(seed))
    if centre is None:
        return ()
    reach = _REMOTE_REACH if travel.is_remote else _IMPROVING_REACH
    stretches = stretches_near(fleet, centre, now, notice_s, reach)
    if not any(stretch.bookings for stretch in stretches):
        return ()
    part = Part(fleet, stretches, [], now + notice_s + 1)
    search = Search(part.problem, seed)
    search.run(_IMPROVING, steps)
    return part.timetables(search.best_routes())


def _steps_for(request: Request, problem: Problem) -> int:
    """Fewer for a long rental: one that is squeezed in leaves no room for several later ones."""
    shortness = float(problem.rentals[:, DURATION].mean()) / request.duration_s
    fewest, usual, most = _ROOM_STEPS
    return min(max(round(usual * shortness**2), fewest), most)


def _might_take(travel: Travel, stretch: Stretch, request: Request) -> bool:
    """Whether it would fit with every booking gone, and every drive as quick as can be."""
    _, origin, destination, free_from, due = stretch.window
    approach_s = math.floor(great_circle_m(origin, request.origin) * travel.least_s_per_m)
    onward_s = math.floor(great_circle_m(request.destination, destination) * travel.least_s_per_m)
    terms = request.earliest_departure, request.duration_s, request.latest_arrival
    return fit(travel.traffic, free_from, approach_s, *terms, onward_s, due)[1] == 0


def _recent_request(fleet: Fleet, after: int, chance: random.Random) -> Request | None:
    """One that starts after that time. The newer its booking, the likelier it is to be picked."""
    requests = [request for request, start in fleet.recent if start > after]
    if not requests:
        return None
    return requests[-int((len(requests) + 1) ** (chance.random() ** _RECENCY))]

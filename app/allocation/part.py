"""Some stretches of a fleet's schedule as a problem, and its solutions as timetables."""

from bisect import bisect_left
from collections.abc import Sequence

from app.allocation.fleet import Fleet
from app.allocation.problem import (
    BOOKED_START,
    DURATION,
    EARLIEST_START,
    HOME,
    LATEST_END,
    UNSERVED,
    Problem,
    Stretch,
    problem_of,
)
from app.domain.traffic import Traffic
from app.domain.windows import Booking, Request, Timetable


class Part:
    """A solution is a route for each stretch: the numbers of its rentals, in order."""

    def __init__(
        self,
        fleet: Fleet,
        stretches: Sequence[Stretch],
        waiting: Sequence[Request],
        slide_from: int | None,
    ) -> None:
        self._fleet, self._stretches = fleet, stretches
        self.problem, self.requests = problem_of(
            stretches, waiting, fleet.travel, fleet.road, slide_from
        )

    def timetables(self, routes: Sequence[list[int]]) -> tuple[Timetable, ...]:
        """Only those that change."""
        fleet, changed = self._fleet, dict[str, Timetable]()
        for at, (stretch, route) in enumerate(zip(self._stretches, routes, strict=True)):
            requests = [self.requests[rental] for rental in route]
            if requests == [booking.request for booking in stretch.bookings]:
                continue
            starts = starts_of(self.problem, fleet.travel.traffic, at, route)
            vehicle_id = stretch.window.vehicle_id
            timetable = changed.get(vehicle_id) or fleet.timetables[vehicle_id]
            changed[vehicle_id] = _rebooked(
                timetable, stretch, list(map(Booking, requests, starts))
            )
        return tuple(changed.values())

    def adopt(self, routes: Sequence[list[int]]) -> None:
        for timetable in self.timetables(routes):
            self._fleet.put(timetable)


def _rebooked(timetable: Timetable, stretch: Stretch, new: Sequence[Booking]) -> Timetable:
    old = timetable.bookings
    at = bisect_left(old, stretch.window.earliest_departure, key=lambda booking: booking.start)
    return timetable._replace(bookings=(*old[:at], *new, *old[at + len(stretch.bookings) :]))


def starts_of(problem: Problem, traffic: Traffic, stretch: int, route: list[int]) -> list[int]:
    """Starts as near as can be to those booked. A new rental starts as early as it can."""
    end_node = len(problem.rentals) + stretch
    nodes = [end_node, *route, end_node]
    drives_s = problem.drive_s[nodes[:-1], nodes[1:]].tolist()
    rentals = problem.rentals[route].tolist()
    free_from, due, _ = problem.stretches[stretch].tolist()
    latest_starts = []
    for rental, onward_s in zip(rentals[::-1], drives_s[:0:-1], strict=True):
        due = min(traffic.latest_departure(due, onward_s), rental[LATEST_END]) - rental[DURATION]
        latest_starts.append(due)
    starts = []
    for rental, approach_s in zip(rentals, drives_s[:-1], strict=True):
        earliest = max(traffic.arrival(free_from, approach_s), rental[EARLIEST_START])
        wanted = earliest if rental[HOME] == UNSERVED else max(earliest, rental[BOOKED_START])
        starts.append(min(wanted, latest_starts.pop()))
        free_from = starts[-1] + rental[DURATION]
    return starts

"""Turns some open windows into a problem for the solvers, and their solution into timetables."""

from bisect import bisect_left
from collections.abc import Sequence

from app.allocation.availability import Availability
from app.allocation.search.problem import (
    BOOKED_IN,
    BOOKED_START,
    DUE,
    DURATION,
    EARLIEST_START,
    FREE_FROM,
    LATEST_END,
    UNSERVED,
    OpenWindow,
    Problem,
    problem_of,
)
from app.domain.traffic import Traffic
from app.domain.windows import Booking, RentalRequest, Timetable


class Subproblem:
    """Some open windows and waiting requests, cut out of the schedule to be solved alone.

    A solution is a route for each open window: the numbers of its rentals, in order.
    """

    def __init__(
        self,
        availability: Availability,
        open_windows: Sequence[OpenWindow],
        waiting: Sequence[RentalRequest],
        slide_from: int | None,
    ) -> None:
        self._availability, self._open_windows = availability, open_windows
        self.problem, self.requests = problem_of(
            open_windows, waiting, availability.margins, availability.road, slide_from
        )

    def timetables(self, solution: Sequence[list[int]]) -> tuple[Timetable, ...]:
        """Return the new timetables of the vehicles whose bookings a solution changes."""
        availability, changed = self._availability, dict[str, Timetable]()
        for at, (open_window, route) in enumerate(zip(self._open_windows, solution, strict=True)):
            requests = [self.requests[rental] for rental in route]
            if requests == [booking.request for booking in open_window.bookings]:
                continue
            starts = starts_of(self.problem, availability.travel.traffic, at, route)
            vehicle_id = open_window.window.vehicle_id
            timetable = changed.get(vehicle_id) or availability.timetables[vehicle_id]
            bookings = [
                Booking(request=request, start=start)
                for request, start in zip(requests, starts, strict=True)
            ]
            changed[vehicle_id] = _rebooked(timetable, open_window, bookings)
        return tuple(changed.values())

    def adopt(self, solution: Sequence[list[int]]) -> None:
        """Store a solution's timetables in the availability that the problem came from."""
        for timetable in self.timetables(solution):
            self._availability.put(timetable)


def _rebooked(timetable: Timetable, open_window: OpenWindow, new: Sequence[Booking]) -> Timetable:
    old = timetable.bookings
    at = bisect_left(old, open_window.window.earliest_departure, key=lambda booking: booking.start)
    return timetable._replace(bookings=(*old[:at], *new, *old[at + len(open_window.bookings) :]))


def starts_of(problem: Problem, traffic: Traffic, open_window: int, route: list[int]) -> list[int]:
    """Choose a start for each rental of a route: as near as can be to the one booked.

    A new rental starts as early as it can.
    """
    end_node = len(problem.rentals) + open_window
    nodes = [end_node, *route, end_node]
    drives_s = problem.drive_s[nodes[:-1], nodes[1:]].tolist()
    rentals = problem.rentals[route].tolist()
    limits = problem.open_windows[open_window].tolist()
    free_from, due = limits[FREE_FROM], limits[DUE]
    latest_starts = []
    for rental, onward_s in zip(rentals[::-1], drives_s[:0:-1], strict=True):
        due = min(traffic.latest_departure(due, onward_s), rental[LATEST_END]) - rental[DURATION]
        latest_starts.append(due)
    starts = []
    for rental, approach_s in zip(rentals, drives_s[:-1], strict=True):
        earliest = max(traffic.arrival(free_from, approach_s), rental[EARLIEST_START])
        wanted = earliest if rental[BOOKED_IN] == UNSERVED else max(earliest, rental[BOOKED_START])
        starts.append(min(wanted, latest_starts.pop()))
        free_from = starts[-1] + rental[DURATION]
    return starts

"""The stretches of schedule around a request that may still change."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import NamedTuple

from app.allocation.feasibility import is_open
from app.allocation.fleet import Fleet
from app.allocation.index import Only
from app.allocation.problem import Stretch
from app.allocation.ranking import NEAREST_MISS
from app.allocation.windows import bookings_in, idle_window_at, split
from app.domain.travel import Travel
from app.domain.windows import FreeWindow, Request, Timetable

_start = attrgetter("start")

# Several of the windows nearest a request tend to be pieces of one idle window.
_WINDOWS_PER_STRETCH = 3


class Reach(NamedTuple):
    stretches: int
    bookings_each: int


def stretches_near(
    fleet: Fleet, request: Request, now: int, notice_s: int, reach: Reach, only: Only = None
) -> list[Stretch]:
    """Those that come nearest to fitting it. They hold only bookings that may still change."""
    wanted = reach.stretches * _WINDOWS_PER_STRETCH
    near = fleet.index.shortlist(request, now, NEAREST_MISS, fleet.usual_s_per_m, wanted, only)
    middle = (max(request.earliest_departure, now) + request.latest_arrival) // 2
    found: dict[FreeWindow, Stretch] = {}
    for window in near:
        timetable = fleet.timetables[window.vehicle_id]
        idle = idle_window_at(timetable, window.earliest_departure)
        if idle not in found and len(found) < reach.stretches:
            found[idle] = _around(timetable, idle, middle, now + notice_s, reach.bookings_each)
    return still_open(fleet.travel, found.values(), now)


def still_open(travel: Travel, stretches: Iterable[Stretch], now: int) -> list[Stretch]:
    """What is left of the stretches, without what their vehicles must have set off for."""
    pieces = [(stretch, split(stretch.window, stretch.bookings)) for stretch in stretches]
    travel.prefetch(window[1:3] for _, windows in pieces for window in windows)
    left = (_left_of(travel, stretch, windows, now) for stretch, windows in pieces)
    return [stretch for stretch in left if stretch is not None]


def _around(
    timetable: Timetable, idle: FreeWindow, middle: int, fixed_until: int, most: int
) -> Stretch:
    """Up to `most` bookings in a row around a time. The bookings either side become its ends."""
    bookings = bookings_in(idle, timetable.bookings)
    first = bisect_left(bookings, middle, key=_start) - (most + 1) // 2
    first = max(
        min(first, len(bookings) - most), bisect_left(bookings, fixed_until + 1, key=_start)
    )
    vehicle_id, origin, destination, free_from, due = idle
    if first > 0:
        origin, free_from = bookings[first - 1].request.destination, bookings[first - 1].end
    if first + most < len(bookings):
        destination, due = bookings[first + most].request.origin, bookings[first + most].start
    window = FreeWindow(vehicle_id, origin, destination, free_from, due)
    return Stretch(window, timetable.seats, bookings[first : first + most])


def _left_of(
    travel: Travel, stretch: Stretch, windows: Sequence[FreeWindow], now: int
) -> Stretch | None:
    first = 0
    for at, (_, origin, destination, free_from, due) in enumerate(windows):
        is_last = at == len(windows) - 1
        # A booking is fixed from the very second at which its vehicle must set off.
        leaves = max(free_from, now if is_last else now + 1)
        if not is_open(travel.traffic, leaves, travel.drive_s(origin, destination), due):
            first = at + 1
    if first == len(windows):
        return None
    _, origin, _, free_from, _ = windows[first]
    window = stretch.window._replace(origin=origin, earliest_departure=max(free_from, now))
    return Stretch(window, stretch.seats, stretch.bookings[first:])

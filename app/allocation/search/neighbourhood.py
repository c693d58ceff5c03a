"""The stretches of schedule around a request that may still change."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import NamedTuple

from app.allocation.availability import Availability
from app.allocation.feasibility import is_open
from app.allocation.index.window_index import Only
from app.allocation.ranking import NEAREST_MISS
from app.allocation.search.problem import OpenWindow
from app.allocation.windows import bookings_in, idle_window_at, split
from app.domain.travel import Travel
from app.domain.windows import FreeWindow, RentalRequest, Timetable

_start = attrgetter("start")

# Several of the windows nearest a request tend to be pieces of one idle window.
_FREE_WINDOWS_PER_OPEN_WINDOW = 3


class NeighbourhoodSize(NamedTuple):
    open_windows: int
    bookings_each: int


def open_windows_near(
    availability: Availability,
    request: RentalRequest,
    now: int,
    notice_s: int,
    size: NeighbourhoodSize,
    only: Only = None,
) -> list[OpenWindow]:
    """Those that come nearest to fitting it. They hold only bookings that may still change."""
    wanted = size.open_windows * _FREE_WINDOWS_PER_OPEN_WINDOW
    near = availability.index.shortlist(
        request, now, NEAREST_MISS, availability.usual_s_per_m, wanted, only
    )
    middle = (max(request.earliest_departure, now) + request.latest_arrival) // 2
    found: dict[FreeWindow, OpenWindow] = {}
    for window in near:
        timetable = availability.timetables[window.vehicle_id]
        idle = idle_window_at(timetable, window.earliest_departure)
        if idle not in found and len(found) < size.open_windows:
            found[idle] = _around(timetable, idle, middle, now + notice_s, size.bookings_each)
    return still_open(availability.travel, found.values(), now)


def still_open(travel: Travel, open_windows: Iterable[OpenWindow], now: int) -> list[OpenWindow]:
    """What is left of the stretches, without what their vehicles must have set off for."""
    pieces = [
        (open_window, split(open_window.window, open_window.bookings))
        for open_window in open_windows
    ]
    travel.prefetch(window[1:3] for _, windows in pieces for window in windows)
    left = (_left_of(travel, open_window, windows, now) for open_window, windows in pieces)
    return [open_window for open_window in left if open_window is not None]


def _around(
    timetable: Timetable, idle: FreeWindow, middle: int, fixed_until: int, most: int
) -> OpenWindow:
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
    return OpenWindow(window, timetable.seats, bookings[first : first + most])


def _left_of(
    travel: Travel, open_window: OpenWindow, windows: Sequence[FreeWindow], now: int
) -> OpenWindow | None:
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
    window = open_window.window._replace(origin=origin, earliest_departure=max(free_from, now))
    return OpenWindow(window, open_window.seats, open_window.bookings[first:])

"""Picks the open windows around a request: the parts of the schedule that a search may change."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from itertools import chain, zip_longest
from operator import attrgetter
from typing import NamedTuple

from app.allocation.availability import Availability
from app.allocation.feasibility import is_open
from app.allocation.index.window_index import Only
from app.allocation.margins import has_set_off
from app.allocation.ranking import NEAREST_MISS
from app.allocation.search.problem import OpenWindow
from app.allocation.windows import idle_window_at
from app.domain.travel import Travel
from app.domain.windows import FreeWindow, RentalRequest, Timetable, bookings_in, split_all

_start = attrgetter("start")

# Several of the windows nearest a request tend to be pieces of one idle window.
_FREE_WINDOWS_PER_OPEN_WINDOW = 3


class NeighbourhoodSize(NamedTuple):
    """The most open windows that a search may look at, and the most bookings in each."""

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
    """Return the open windows that come nearest to fitting a request.

    They hold only bookings that may still change.
    """
    wanted = size.open_windows * _FREE_WINDOWS_PER_OPEN_WINDOW
    # A vehicle that does not suit the request may still take a rental from one that does.
    shortlists = (
        availability.index.shortlist(
            each, now, NEAREST_MISS, availability.usual_s_per_m, wanted, only
        )
        for each in dict.fromkeys([request, request._replace(passengers=1, needs=frozenset())])
    )
    near = filter(None, chain.from_iterable(zip_longest(*shortlists)))
    middle = (max(request.earliest_departure, now) + request.latest_arrival) // 2
    found: dict[FreeWindow, OpenWindow] = {}
    for window in near:
        timetable = availability.timetables[window.vehicle_id]
        idle = idle_window_at(timetable, window.earliest_departure)
        if idle not in found and len(found) < size.open_windows:
            found[idle] = _around(timetable, idle, middle, now + notice_s, size.bookings_each)
    return still_open(availability.travel, found.values(), now)


def still_open(travel: Travel, open_windows: Iterable[OpenWindow], now: int) -> list[OpenWindow]:
    """Trim open windows to what can still change: not what a vehicle must have set off for."""
    pieces = [
        (open_window, split_all([open_window.window], open_window.bookings))
        for open_window in open_windows
    ]
    travel.prefetch(
        (window.origin, window.destination) for _, windows in pieces for window in windows
    )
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
    window = idle
    if first > 0:
        before = bookings[first - 1]
        window = window._replace(origin=before.request.destination, earliest_departure=before.end)
    if first + most < len(bookings):
        after = bookings[first + most]
        window = window._replace(destination=after.request.origin, latest_arrival=after.start)
    return OpenWindow(window=window, vehicle=timetable, bookings=bookings[first : first + most])


def _left_of(
    travel: Travel, open_window: OpenWindow, windows: Sequence[FreeWindow], now: int
) -> OpenWindow | None:
    first = 0
    for at, window in enumerate(windows):
        is_last = at == len(windows) - 1
        # A booking is fixed from the very second at which its vehicle must set off.
        moment = now if is_last else now + 1
        leaves = max(window.earliest_departure, moment)
        direct_s = travel.drive_s(window.origin, window.destination)
        is_closed = not is_open(travel.traffic, leaves, direct_s, window.latest_arrival)
        if is_closed or has_set_off(travel, open_window.vehicle, window, moment):
            first = at + 1
    if first == len(windows):
        return None
    origin, free_from = windows[first].origin, windows[first].earliest_departure
    window = open_window.window._replace(origin=origin, earliest_departure=max(free_from, now))
    return open_window._replace(window=window, bookings=open_window.bookings[first:])

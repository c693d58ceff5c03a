"""A part of the schedule that may be rearranged, as arrays for the search and the exact model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.domain.travel import IMPOSSIBLE_S, Travel
from app.domain.windows import Booking, FreeWindow, RentalRequest
from app.jit.decorators import Ints
from app.jit.traffic import table_between

# The fields of a rental, and of a stretch.
EARLIEST_START, DURATION, LATEST_END, PASSENGERS, BOOKED_IN, BOOKED_START = range(6)
FREE_FROM, DUE, SEATS = range(3)
UNSERVED = -1

_SAMPLE_DRIVES = 1009


class OpenWindow(NamedTuple):
    """A window as it would be without some bookings, which are all that lie inside it."""

    window: FreeWindow
    seats: int
    bookings: Sequence[Booking]


class Problem(NamedTuple):
    """Rentals and stretches are both nodes: first the rentals, then the stretches.

    A drive from a stretch leaves its origin, and a drive to it ends at its destination.
    """

    rentals: Ints  # [rental, field]
    open_windows: Ints  # [stretch, field]
    drive_s: Ints  # [from node, to node]
    road: Ints
    # The scale of the search's costs, so that it behaves alike in a village and in a region.
    typical_s: float


def problem_of(
    open_windows: Sequence[OpenWindow],
    waiting: Sequence[RentalRequest],
    travel: Travel,
    road: Ints,
    slide_from: int | None,
) -> tuple[Problem, list[RentalRequest]]:
    """Also returns each rental's request.

    A flexible booking may slide to any start from `slide_from` on. If that is None, no time has
    been promised, and every booking may slide.
    """
    listed = [(_terms(request, UNSERVED, 0), request) for request in waiting] + [
        (_booked_terms(booking, home, slide_from), booking.request)
        for home, open_window in enumerate(open_windows)
        for booking in open_window.bookings
    ]
    # Rentals that are near in time are then near in memory.
    listed.sort(key=lambda entry: entry[0])
    requests = [request for _, request in listed]
    windows = [open_window.window for open_window in open_windows]
    drive_s = travel.seconds(
        [request.destination for request in requests] + [window.origin for window in windows],
        [request.origin for request in requests] + [window.destination for window in windows],
    )
    limits = np.array([(*window[3:], seats) for window, seats, _ in open_windows], dtype=np.int64)
    problem = Problem(
        np.array([terms for terms, _ in listed], dtype=np.int64).reshape(-1, BOOKED_START + 1),
        limits,
        np.ascontiguousarray(drive_s),
        table_between(road, limits[:, FREE_FROM].min(), limits[:, DUE].max()),
        _typical_s(drive_s),
    )
    return problem, requests


def _typical_s(drive_s: Ints) -> float:
    """The median of a sample of the drives that can be driven."""
    sample = drive_s.ravel()[:: drive_s.size // _SAMPLE_DRIVES + 1]
    drives_s = np.sort(sample[(sample > 0) & (sample < IMPOSSIBLE_S)])
    return float(drives_s[len(drives_s) // 2]) if len(drives_s) else 1.0


def _terms(request: RentalRequest, home: int, start: int) -> tuple[int, ...]:
    earliest, latest_end = request.earliest_departure, request.latest_arrival
    return earliest, request.duration_s, latest_end, request.passengers, home, start


def _booked_terms(booking: Booking, home: int, slide_from: int | None) -> tuple[int, ...]:
    request, start = booking
    if slide_from is None:
        return _terms(request, home, start)
    if request.flexible:
        earliest, latest_end = max(request.earliest_departure, slide_from), request.latest_arrival
    else:
        earliest, latest_end = start, start + request.duration_s
    return earliest, request.duration_s, latest_end, request.passengers, home, start

"""A part of the schedule that may be rearranged, as arrays for the search and the exact model."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.allocation.margins import Margins
from app.domain.traffic import FREE_FLOW
from app.domain.travel import IMPOSSIBLE_S
from app.domain.windows import Booking, FreeWindow, RentalRequest, Timetable
from app.jit.decorators import Ints
from app.jit.traffic import road_table, table_between

# The columns of a rental's row. `BOOKED_IN` is the open window that holds it now, or `UNSERVED`.
RENTAL_FIELDS = 5
EARLIEST_START, DURATION, LATEST_END, BOOKED_IN, BOOKED_START = range(RENTAL_FIELDS)
# The columns of an open window's row.
OPEN_WINDOW_FIELDS = 2
FREE_FROM, DUE = range(OPEN_WINDOW_FIELDS)
UNSERVED = -1

_SAMPLE_DRIVES = 1009


class OpenWindow(NamedTuple):
    """A span of one vehicle's idle time, and the bookings in it, which a search may rearrange.

    `window` is the free window that there would be without those bookings.
    """

    window: FreeWindow
    vehicle: Timetable
    bookings: Sequence[Booking]


class Problem(NamedTuple):
    """Rentals, open windows and the drives between them, as arrays.

    Both are nodes: first the rentals, then the open windows. A drive from an open window leaves its
    origin, and a drive to it ends at its destination.
    """

    rentals: Ints  # [rental, field]
    open_windows: Ints  # [open window, field]
    # Whether the vehicle has the seats and features that the rental needs.
    suits: NDArray[np.bool_]  # [rental, open window]
    drive_s: Ints  # [from node, to node]
    road: Ints
    # The scale of the search's costs, so that it behaves alike in a village and in a region.
    typical_s: float


def empty_problem() -> Problem:
    """Return a problem of one window and no rentals, with which to compile the solvers."""
    return Problem(
        rentals=np.zeros((0, RENTAL_FIELDS), np.int64),
        open_windows=np.zeros((1, OPEN_WINDOW_FIELDS), np.int64),
        suits=np.zeros((0, 1), np.bool_),
        drive_s=np.zeros((1, 1), np.int64),
        road=road_table(FREE_FLOW),
        typical_s=1.0,
    )


def problem_of(
    open_windows: Sequence[OpenWindow],
    waiting: Sequence[RentalRequest],
    margins: Margins,
    road: Ints,
    slide_from: int | None,
) -> tuple[Problem, list[RentalRequest]]:
    """Build the arrays for open windows and waiting requests, and list each rental's request.

    A flexible booking may slide to any start from `slide_from` on. If that is None, no time has
    been promised, and every booking may slide.
    """
    listed = [(_rental_row(request, UNSERVED, 0), request) for request in waiting] + [
        (_booking_row(booking, booked_in, slide_from), booking.request)
        for booked_in, open_window in enumerate(open_windows)
        for booking in open_window.bookings
    ]
    # Rentals that are near in time are then near in memory.
    listed.sort(key=lambda entry: entry[0])
    requests = [request for _, request in listed]
    windows = [open_window.window for open_window in open_windows]
    drive_s = margins.travel.seconds(
        [request.destination for request in requests] + [window.origin for window in windows],
        [request.origin for request in requests] + [window.destination for window in windows],
    )
    if margins.travel.sigma:
        drive_s = _with_margins(drive_s, requests, open_windows, margins)
    limits = np.array([_open_window_row(each) for each in open_windows], dtype=np.int64)
    problem = Problem(
        rentals=np.array([row for row, _ in listed], dtype=np.int64).reshape(-1, RENTAL_FIELDS),
        open_windows=limits,
        suits=_suits(requests, open_windows),
        drive_s=np.ascontiguousarray(drive_s),
        road=table_between(road, limits[:, FREE_FROM].min(), limits[:, DUE].max()),
        typical_s=_typical_s(drive_s),
    )
    return problem, requests


def _with_margins(
    drive_s: Ints,
    requests: Sequence[RentalRequest],
    open_windows: Sequence[OpenWindow],
    margins: Margins,
) -> Ints:
    """Lengthen each drive to a rental, and from a rental to an owner's pick-up, by its margin.

    A rental that is already booked with less, as under other settings, may keep what it has.
    """
    allowed, count = drive_s.copy(), len(requests)
    driven_s = np.array([*map(margins.driven_s, requests)], np.int64)
    if margins.rental.stretch:
        before_s = [margins.driven_before_s(each.vehicle, each.window) for each in open_windows]
        by_row = np.array([*driven_s, *before_s], np.int64)
        allowed[:, :count] = margins.rental.all_allowed_s(drive_s[:, :count], by_row)
    ends = [(each.vehicle, each.window) for each in open_windows]
    allowed[:count, count:] = margins.all_onward_s(ends, drive_s[:count, count:], driven_s)
    numbers = {request.id: number for number, request in enumerate(requests)}
    clock = margins.travel.traffic.free_flow_time
    for node, (window, _, bookings) in enumerate(open_windows, start=count):
        booked = [(numbers[each.request.id], each.start, each.end) for each in bookings]
        own = node, window.latest_arrival, window.earliest_departure
        for (one, _, leaves), (other, due, _) in pairwise([own, *booked, own]):
            left_s = min(allowed[one, other], clock(due) - clock(leaves))
            allowed[one, other] = max(left_s, drive_s[one, other])
    return allowed


def _suits(
    requests: Sequence[RentalRequest], open_windows: Sequence[OpenWindow]
) -> NDArray[np.bool_]:
    """Which vehicles suit which requests. Most parties are alike, so each kind is judged once."""
    kinds: dict[tuple[int, frozenset[str]], int] = {}
    rows = [kinds.setdefault((each.passengers, each.needs), len(kinds)) for each in requests]
    by_kind = [[each.vehicle.suits(*kind) for each in open_windows] for kind in kinds]
    return np.array(by_kind, np.bool_).reshape(len(kinds), len(open_windows)).take(rows, axis=0)


def _typical_s(drive_s: Ints) -> float:
    """The median of a sample of the drives that can be driven."""
    sample = drive_s.ravel()[:: drive_s.size // _SAMPLE_DRIVES + 1]
    drives_s = np.sort(sample[(sample > 0) & (sample < IMPOSSIBLE_S)])
    return float(drives_s[len(drives_s) // 2]) if len(drives_s) else 1.0


def _open_window_row(open_window: OpenWindow) -> list[int]:
    row, window = [0] * OPEN_WINDOW_FIELDS, open_window.window
    row[FREE_FROM], row[DUE] = window.earliest_departure, window.latest_arrival
    return row


def _rental_row(request: RentalRequest, booked_in: int, start: int) -> list[int]:
    row = [0] * RENTAL_FIELDS
    row[EARLIEST_START], row[LATEST_END] = request.earliest_departure, request.latest_arrival
    row[DURATION] = request.duration_s
    row[BOOKED_IN], row[BOOKED_START] = booked_in, start
    return row


def _booking_row(booking: Booking, booked_in: int, slide_from: int | None) -> list[int]:
    """The row of a booked rental, whose time window is narrowed to what was promised."""
    row = _rental_row(booking.request, booked_in, booking.start)
    if slide_from is None:
        return row
    if booking.request.flexible:
        row[EARLIEST_START] = max(row[EARLIEST_START], slide_from)
    else:
        row[EARLIEST_START], row[LATEST_END] = booking.start, booking.end
    return row

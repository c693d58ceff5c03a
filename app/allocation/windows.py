"""A timetable's free windows, and how they change with its bookings."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from operator import attrgetter

from app.domain.windows import Booking, FreeWindow, Timetable

_due = attrgetter("latest_arrival")
_free_from = attrgetter("earliest_departure")
_start = attrgetter("start")
_end = attrgetter("end")


def free_windows(timetable: Timetable) -> list[FreeWindow]:
    """The idle windows, split by the bookings. One between back-to-back rentals has no length."""
    if not timetable.bookings:
        return list(timetable.idle)
    return _split_all(timetable.idle, timetable.bookings)


def changed_windows(old: Timetable, new: Timetable) -> tuple[list[FreeWindow], list[FreeWindow]]:
    """The free windows that only the old timetable has, and those that only the new one has."""
    if old.idle != new.idle:
        before, after = free_windows(old), free_windows(new)
    else:
        before, after = _windows_around_change(new.idle, old.bookings, new.bookings)
    # Windows of no length may be alike, so they are counted.
    gained: dict[FreeWindow, int] = {}
    for windows, change in ((before, -1), (after, 1)):
        for window in windows:
            gained[window] = gained.get(window, 0) + change
    return (
        [window for window, count in gained.items() for _ in range(-count)],
        [window for window, count in gained.items() for _ in range(count)],
    )


def changed_bookings(old: Timetable, new: Timetable) -> Sequence[Booking]:
    """The new timetable's bookings, from the first that differs to the last."""
    head, tail = _alike_ends(old.bookings, new.bookings)
    return new.bookings[head : len(new.bookings) - tail]


def timetables_of(windows: Iterable[FreeWindow], seats: int) -> list[Timetable]:
    idle: dict[str, list[FreeWindow]] = {}
    for window in sorted(windows, key=lambda window: window[3:]):
        idle.setdefault(window.vehicle_id, []).append(window)
    return [Timetable(vehicle_id, seats, tuple(own)) for vehicle_id, own in idle.items()]


def idle_window_at(timetable: Timetable, at: int) -> FreeWindow:
    return timetable.idle[max(bisect_right(timetable.idle, at, key=_free_from) - 1, 0)]


def bookings_in(window: FreeWindow, bookings: Sequence[Booking]) -> Sequence[Booking]:
    first = bisect_right(bookings, window.earliest_departure, key=_end)
    return bookings[first : bisect_right(bookings, window.latest_arrival, first, key=_end)]


def split(window: FreeWindow, bookings: Iterable[Booking]) -> list[FreeWindow]:
    """What the bookings leave of the window: one before each of them, and one after the last."""
    vehicle_id, place, destination, free_from, due = window
    pieces = []
    for request, start in bookings:
        pieces.append(FreeWindow(vehicle_id, place, request.origin, free_from, start))
        place, free_from = request.destination, start + request.duration_s
    pieces.append(FreeWindow(vehicle_id, place, destination, free_from, due))
    return pieces


def with_booking(timetable: Timetable, booking: Booking) -> Timetable:
    vehicle_id, seats, idle, bookings = timetable
    at = bisect_right(bookings, booking.start, key=_start)
    return Timetable(vehicle_id, seats, idle, (*bookings[:at], booking, *bookings[at:]))


def _split_all(idle: Iterable[FreeWindow], bookings: Sequence[Booking]) -> list[FreeWindow]:
    return [piece for window in idle for piece in split(window, bookings_in(window, bookings))]


def _windows_around_change(
    idle: Sequence[FreeWindow], old: Sequence[Booking], new: Sequence[Booking]
) -> tuple[list[FreeWindow], list[FreeWindow]]:
    """Splits only by the bookings that differ, and one either side.

    The outermost pieces are then too long, but alike before and after, so they cancel out.
    """
    head, tail = _alike_ends(old, new)
    changed = (*old[head : len(old) - tail], *new[head : len(new) - tail])
    if not changed:
        return [], []
    first = bisect_right(idle, min(map(_start, changed)), key=_due)
    idle = idle[first : bisect_right(idle, max(map(_end, changed)), key=_free_from)]
    begin = max(head - 1, 0)
    return (
        _split_all(idle, old[begin : len(old) - tail + 1]),
        _split_all(idle, new[begin : len(new) - tail + 1]),
    )


def _alike_ends(old: Sequence[Booking], new: Sequence[Booking]) -> tuple[int, int]:
    head = _alike(old, new)
    return head, _alike(old[head:][::-1], new[head:][::-1])


def _alike(old: Sequence[Booking], new: Sequence[Booking]) -> int:
    """How many bookings the two begin with in common."""
    for count, (one, other) in enumerate(zip(old, new, strict=False)):
        if one is not other and one != other:
            return count
    return min(len(old), len(new))

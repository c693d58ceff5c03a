"""A timetable's free windows, and the timetable with its bookings changed."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence

from app.domain.windows import Booking, FreeWindow, Timetable


def free_windows(timetable: Timetable) -> list[FreeWindow]:
    """The idle windows, split by the bookings. One between back-to-back rentals has no length."""
    return [
        window
        for idle in timetable.idle
        for window in split(idle, bookings_in(idle, timetable.bookings))
    ]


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
    at = bisect_right(bookings, booking.start, key=_end)
    return Timetable(vehicle_id, seats, idle, (*bookings[:at], booking, *bookings[at:]))


def _end(booking: Booking) -> int:
    return booking.start + booking.request.duration_s

"""Builds timetables, adds bookings to them, and finds what differs between two."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from operator import attrgetter

from app.domain.plans import RegisteredVehicle
from app.domain.windows import Booking, FreeWindow, Timetable, alike_ends, free_windows, split_all

_due = attrgetter("latest_arrival")
_free_from = attrgetter("earliest_departure")
_start = attrgetter("start")
_end = attrgetter("end")


def changed_windows(old: Timetable, new: Timetable) -> tuple[list[FreeWindow], list[FreeWindow]]:
    """Return the free windows that only the old timetable has, and those that only the new has."""
    if old.idle != new.idle:
        before, after = free_windows(old), free_windows(new)
    else:
        before, after = _windows_around_change(new, old.bookings)
    # Windows of no length may be alike, so they are counted.
    gained: dict[FreeWindow, int] = {}
    for windows, change in ((before, -1), (after, 1)):
        for window in windows:
            gained[window] = gained.get(window, 0) + change
    return (
        [window for window, count in gained.items() for _ in range(-count)],
        [window for window, count in gained.items() for _ in range(count)],
    )


def timetables_of(
    windows: Iterable[FreeWindow], seats: int, vehicles: Iterable[RegisteredVehicle] = ()
) -> list[Timetable]:
    """Group windows into a timetable for each vehicle, with no bookings yet.

    A vehicle that is not among `vehicles` has `seats` seats and no features.
    """
    registered = {vehicle.id: vehicle for vehicle in vehicles}
    idle: dict[str, list[FreeWindow]] = {}
    for window in sorted(windows, key=attrgetter("earliest_departure", "latest_arrival")):
        idle.setdefault(window.vehicle_id, []).append(window)
    fleet = (registered.get(name) or RegisteredVehicle(name, seats) for name in idle)
    return [
        Timetable(
            vehicle_id=each.id, seats=each.seats, idle=tuple(idle[each.id]), features=each.features
        )
        for each in fleet
    ]


def idle_window_at(timetable: Timetable, at: int) -> FreeWindow:
    """Return the last idle window that opens by a time, or else the first one."""
    return timetable.idle[max(bisect_right(timetable.idle, at, key=_free_from) - 1, 0)]


def idle_windows_in(timetable: Timetable, since: int, until: int) -> Sequence[FreeWindow]:
    """Return the idle windows that end after one time, and open by another."""
    idle = timetable.idle
    return idle[bisect_right(idle, since, key=_due) : bisect_right(idle, until, key=_free_from)]


def with_booking(timetable: Timetable, booking: Booking) -> Timetable:
    """Return the timetable with one more booking, in its place in time."""
    bookings = timetable.bookings
    at = bisect_right(bookings, booking.start, key=_start)
    return timetable._replace(bookings=(*bookings[:at], booking, *bookings[at:]))


def _windows_around_change(
    timetable: Timetable, old: Sequence[Booking]
) -> tuple[list[FreeWindow], list[FreeWindow]]:
    """Splits only by the bookings that differ, and one either side.

    The outermost pieces are then too long, but alike before and after, so they cancel out.
    """
    new = timetable.bookings
    head, tail = alike_ends(old, new)
    changed = (*old[head : len(old) - tail], *new[head : len(new) - tail])
    if not changed:
        return [], []
    idle = idle_windows_in(timetable, min(map(_start, changed)), max(map(_end, changed)))
    begin = max(head - 1, 0)
    return (
        split_all(idle, old[begin : len(old) - tail + 1]),
        split_all(idle, new[begin : len(new) - tail + 1]),
    )

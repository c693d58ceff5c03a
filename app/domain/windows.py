"""Free windows, the requests that compete for them, and a vehicle's bookings."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import NamedTuple

from app.domain.places import Place

_end = attrgetter("end")


class FreeWindow(NamedTuple):
    """A span of time in which a vehicle can be rented out.

    The vehicle stands empty at `origin` from `earliest_departure`, and must be at `destination` by
    `latest_arrival`.
    """

    vehicle_id: str
    origin: Place
    destination: Place
    earliest_departure: int
    latest_arrival: int


class RentalRequest(NamedTuple):
    """A wish to have a vehicle for `duration_s` seconds, from `origin` to `destination`.

    The rental must lie inside the time window from `earliest_departure` to `latest_arrival`.
    """

    id: str
    origin: Place
    destination: Place
    earliest_departure: int
    latest_arrival: int
    duration_s: int
    passengers: int = 1
    # Whether the start may slide inside the window once booked.
    flexible: bool = False
    # Features that the vehicle must have, such as "wheelchair".
    needs: frozenset[str] = frozenset()
    # Set when a member keeps one of this cluster's own vehicles, which no other may replace.
    own_cluster_id: str | None = None
    # The most that the renter will drive. See `rentals.distance_km_of` for when it is None.
    distance_km: float | None = None


class Booking(NamedTuple):
    """A request that has been given a start."""

    request: RentalRequest
    start: int

    @property
    def end(self) -> int:
        """When the rental ends."""
        return self.start + self.request.duration_s


class Timetable(NamedTuple):
    """One vehicle as allocation sees it: its idle time, and the rentals booked in it.

    `idle` is the time that its owners leave free, before any rental. Each booking lies inside one
    of those windows, and splits it. Both are in order of time.
    """

    vehicle_id: str
    seats: int
    idle: tuple[FreeWindow, ...]
    bookings: tuple[Booking, ...] = ()
    features: frozenset[str] = frozenset()
    # The ends of the windows that lead to an owner's pick-up, each `owner_buffer_s` before it.
    owner_deadlines: frozenset[int] = frozenset()
    owner_buffer_s: int = 0
    # When each owners' ride ends, and the one drive that would overrun as much, in order of time.
    ride_ends: tuple[tuple[int, int], ...] = ()

    def suits(self, passengers: int, needs: frozenset[str]) -> bool:
        """Say whether the vehicle has the seats for a party, and every feature that it needs."""
        return passengers <= self.seats and needs <= self.features


def free_windows(timetable: Timetable) -> list[FreeWindow]:
    """Return the windows in which a vehicle is still free: its idle time, less its bookings.

    Between two rentals that follow each other at once, there is a free window of no length.
    """
    if not timetable.bookings:
        return list(timetable.idle)
    return split_all(timetable.idle, timetable.bookings)


def split_all(idle: Iterable[FreeWindow], bookings: Sequence[Booking]) -> list[FreeWindow]:
    """Return what bookings leave of windows: a piece before each, and one after a window's last.

    Both must be in order of time. A booking that lies in none of the windows is passed over.
    """
    pieces, at = list[FreeWindow](), 0
    for window in idle:
        vehicle_id, origin, destination, opens, closes = window
        count = len(pieces)
        while at < len(bookings):
            request, start = bookings[at]
            if (end := start + request.duration_s) > closes:
                break
            if end > window.earliest_departure:
                pieces.append(FreeWindow(vehicle_id, origin, request.origin, opens, start))
                origin, opens = request.destination, end
            at += 1
        is_split = len(pieces) > count
        pieces.append(
            FreeWindow(vehicle_id, origin, destination, opens, closes) if is_split else window
        )
    return pieces


def bookings_in(window: FreeWindow, bookings: Sequence[Booking]) -> Sequence[Booking]:
    """Return the bookings that lie inside a window. They must be given in order of time."""
    first = bisect_right(bookings, window.earliest_departure, key=_end)
    return bookings[first : bisect_right(bookings, window.latest_arrival, first, key=_end)]


def differing_bookings(
    old: Timetable, new: Timetable
) -> tuple[Sequence[Booking], Sequence[Booking]]:
    """Return each timetable's bookings, from the first that differs to the last that does."""
    head, tail = alike_ends(old.bookings, new.bookings)
    was, now = old.bookings, new.bookings
    return was[head : len(was) - tail], now[head : len(now) - tail]


def alike_ends(old: Sequence[Booking], new: Sequence[Booking]) -> tuple[int, int]:
    """Return how many bookings the two begin with in common, and how many more they end with."""
    head, tail, most = 0, 0, min(len(old), len(new))
    while head < most and (old[head] is new[head] or old[head] == new[head]):
        head += 1
    while head + tail < most and (old[~tail] is new[~tail] or old[~tail] == new[~tail]):
        tail += 1
    return head, tail

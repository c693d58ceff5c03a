"""Free windows, the requests that compete for them, and a vehicle's bookings."""

from typing import NamedTuple

from app.domain.places import Place


class FreeWindow(NamedTuple):
    """An empty vehicle is at `origin` from one time, and is due at `destination` by another."""

    vehicle_id: str
    origin: Place
    destination: Place
    earliest_departure: int
    latest_arrival: int


class RentalRequest(NamedTuple):
    id: str
    origin: Place
    destination: Place
    earliest_departure: int
    latest_arrival: int
    duration_s: int
    passengers: int = 1
    # Whether the start may slide inside the window once booked.
    flexible: bool = False


class Booking(NamedTuple):
    """A request that has been given a start."""

    request: RentalRequest
    start: int

    @property
    def end(self) -> int:
        return self.start + self.request.duration_s


class Timetable(NamedTuple):
    """One vehicle as allocation sees it.

    `idle` is the time that its owners leave free, before any rental. Each booking lies inside one
    of those windows, and splits it. Both are in order of time.
    """

    vehicle_id: str
    seats: int
    idle: tuple[FreeWindow, ...]
    bookings: tuple[Booking, ...] = ()

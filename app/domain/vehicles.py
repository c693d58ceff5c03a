"""A vehicle in the running service: its commitments, and the idle time between them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from app.domain.commitments import Commitment, in_order
from app.domain.places import Place
from app.domain.times import HOUR_S
from app.domain.windows import Booking, FreeWindow, Timetable

# A commitment at risk may yet be served late, so the time after it is not rented.
RECOVERY_S = HOUR_S


class Terms(NamedTuple):
    """All that is known of a vehicle besides its commitments."""

    id: str
    cluster_id: str
    seats: int
    base: Place
    # Where it was at `since`. Earlier commitments are history, and are not held here.
    place: Place
    since: int
    # It is rented until this time, by which it must be able to reach its base.
    horizon: int
    owner_buffer_s: int
    retired: bool = False


class Vehicle(NamedTuple):
    """Rentals that allocation may still move are in `timetable`; all else is `fixed`."""

    terms: Terms
    fixed: tuple[Commitment, ...]
    timetable: Timetable
    version: int = 0

    @classmethod
    def of(cls, terms: Terms, commitments: Iterable[Commitment], version: int = 0) -> "Vehicle":
        fixed, movable = [], {}
        for each in in_order(commitments):
            if each.request and not each.handover and not each.at_risk:
                movable[each] = Booking(each.request, each.start)
            else:
                fixed.append(each)
        while True:
            idle = () if terms.retired else tuple(_idle(terms, fixed))
            outside = [each for each in movable if not _lies_in(each, idle)]
            if not outside:
                timetable = Timetable(terms.id, terms.seats, idle, tuple(movable.values()))
                return cls(terms, tuple(fixed), timetable, version)
            fixed = in_order(fixed + outside)
            for each in outside:
                del movable[each]

    @property
    def id(self) -> str:
        return self.terms.id

    def commitments(self) -> list[Commitment]:
        return in_order((*self.fixed, *map(Commitment.of_booking, self.timetable.bookings)))

    def without_history(self, before: int) -> "Vehicle":
        """The same vehicle, less the commitments that ended before this time."""
        terms, rest = self.terms, []
        for each in self.commitments():
            if each.end >= before or each.handover == "out":
                rest.append(each)
            elif each.end >= terms.since:
                place = each.destination if each.is_followed else terms.place
                terms = terms._replace(place=place, since=each.end)
        return Vehicle.of(terms, rest, self.version)


def _lies_in(rental: Commitment, idle: Sequence[FreeWindow]) -> bool:
    return any(
        window.earliest_departure <= rental.start and rental.end <= window.latest_arrival
        for window in idle
    )


def _idle(terms: Terms, fixed: Sequence[Commitment]) -> Iterator[FreeWindow]:
    doubtful = [each for each in fixed if not each.is_followed]
    for origin, destination, opens, closes in _gaps(terms, fixed):
        closes = min(closes, terms.horizon)
        for each in doubtful:
            if opens < each.start and closes <= each.end:
                closes = min(closes, each.start - terms.owner_buffer_s)
            elif each.start < closes:
                opens = max(opens, each.end + RECOVERY_S)
        if opens < closes:
            yield FreeWindow(terms.id, origin, destination, opens, closes)


def _gaps(terms: Terms, fixed: Sequence[Commitment]) -> Iterator[tuple[Place, Place, int, int]]:
    place, free_at = terms.place, terms.since
    for each in fixed:
        if each.is_followed:
            yield place, each.origin, free_at, due_at(each, terms)
            if each.end >= free_at:
                place, free_at = each.destination, each.end
    yield place, terms.base, free_at, terms.horizon


def due_at(commitment: Commitment, terms: Terms) -> int:
    """When the vehicle aims to be at the commitment's origin."""
    return commitment.start - (terms.owner_buffer_s if commitment.ride else 0)

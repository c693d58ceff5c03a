"""A vehicle in the running service: its commitments, and the idle time between them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from app.domain.commitments import Commitment, in_order
from app.domain.places import Place
from app.domain.times import HOUR_S
from app.domain.windows import Booking, FreeWindow, Timetable

# A commitment at risk may yet be served late, so the time after it is not rented.
RECOVERY_S = HOUR_S


class VehicleSpec(NamedTuple):
    """What a vehicle can carry."""

    seats: int


class VehicleState(NamedTuple):
    """All that is known of a vehicle besides its commitments."""

    id: str
    cluster_id: str
    spec: VehicleSpec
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

    state: VehicleState
    fixed: tuple[Commitment, ...]
    timetable: Timetable
    version: int = 0

    @classmethod
    def of(
        cls, state: VehicleState, commitments: Iterable[Commitment], version: int = 0
    ) -> "Vehicle":
        fixed, movable = [], {}
        for each in in_order(commitments):
            if each.request and not each.handover and not each.at_risk:
                movable[each] = Booking(each.request, each.start)
            else:
                fixed.append(each)
        while True:
            idle = () if state.retired else tuple(_idle(state, fixed))
            outside = [each for each in movable if not _lies_in(each, idle)]
            if not outside:
                timetable = Timetable(state.id, state.spec.seats, idle, tuple(movable.values()))
                return cls(state, tuple(fixed), timetable, version)
            fixed = in_order(fixed + outside)
            for each in outside:
                del movable[each]

    @property
    def id(self) -> str:
        return self.state.id

    def commitments(self) -> list[Commitment]:
        return in_order((*self.fixed, *map(Commitment.of_booking, self.timetable.bookings)))

    def without_history(self, before: int) -> "Vehicle":
        """The same vehicle, less the commitments that ended before this time."""
        state, rest = self.state, []
        for each in self.commitments():
            if each.end >= before or each.handover == "out":
                rest.append(each)
            elif each.end >= state.since:
                place = each.destination if each.will_be_driven else state.place
                state = state._replace(place=place, since=each.end)
        return Vehicle.of(state, rest, self.version)


def _lies_in(rental: Commitment, idle: Sequence[FreeWindow]) -> bool:
    return any(
        window.earliest_departure <= rental.start and rental.end <= window.latest_arrival
        for window in idle
    )


def _idle(state: VehicleState, fixed: Sequence[Commitment]) -> Iterator[FreeWindow]:
    doubtful = [each for each in fixed if not each.will_be_driven]
    for origin, destination, opens, closes in _gaps(state, fixed):
        closes = min(closes, state.horizon)
        for each in doubtful:
            if opens < each.start and closes <= each.end:
                closes = min(closes, each.start - state.owner_buffer_s)
            elif each.start < closes:
                opens = max(opens, each.end + RECOVERY_S)
        if opens < closes:
            yield FreeWindow(state.id, origin, destination, opens, closes)


def _gaps(
    state: VehicleState, fixed: Sequence[Commitment]
) -> Iterator[tuple[Place, Place, int, int]]:
    place, free_at = state.place, state.since
    for each in fixed:
        if each.will_be_driven:
            yield place, each.origin, free_at, due_at(each, state)
            if each.end >= free_at:
                place, free_at = each.destination, each.end
    yield place, state.base, free_at, state.horizon


def due_at(commitment: Commitment, state: VehicleState) -> int:
    """When the vehicle aims to be at the commitment's origin."""
    return commitment.start - (state.owner_buffer_s if commitment.ride else 0)

"""A vehicle in the running service: its commitments, and the idle time between them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from app.domain.commitments import Commitment, in_order
from app.domain.energy.batteries import UNSTATED, StatedBattery
from app.domain.energy.plugs import Session
from app.domain.energy.state import EnergyState
from app.domain.places import Place
from app.domain.times import HOUR_S
from app.domain.travel import Travel
from app.domain.windows import Booking, FreeWindow, Timetable

# A commitment at risk may yet be served late, so the time after it is not rented.
RECOVERY_S = HOUR_S
_VISIT_PREFIX = "visit/"


class VehicleSpec(NamedTuple):
    """What a vehicle can carry, and its battery."""

    seats: int
    features: frozenset[str] = frozenset()
    battery: StatedBattery = UNSTATED

    def suits(self, passengers: int, needs: frozenset[str]) -> bool:
        """Say whether it has the seats and the features, by the allocator's rule."""
        return Timetable("", self.seats, (), features=self.features).suits(passengers, needs)


class VehicleState(NamedTuple):
    """All that is known of a vehicle besides its commitments."""

    id: str
    cluster_id: str
    spec: VehicleSpec
    base: Place
    # Where it was at `since`. Earlier commitments are history, and are not held here.
    place: Place
    since: int
    # It may be rented out until this time, by which it must be able to reach its base.
    horizon: int
    # The least time before an owners' ride by which it aims to be at the pick-up.
    owner_buffer_s: int
    # It has left the fleet: the operator sold it, or a plan no longer needed it.
    retired: bool = False
    # It is in the operator's register. Otherwise the planner made it up, and may retire it.
    registered: bool = False
    # What people know it by, such as its number plate.
    label: str | None = None


class Vehicle(NamedTuple):
    """A vehicle in the running service, with everything that it is committed to.

    Rentals that the allocator may still move are in `timetable`. All other commitments are `fixed`.
    """

    state: VehicleState
    fixed: tuple[Commitment, ...]
    timetable: Timetable
    version: int = 0
    # None without a battery. The schedule works it out again whenever the vehicle changes.
    energy: EnergyState | None = None

    @classmethod
    def of(
        cls, state: VehicleState, commitments: Iterable[Commitment], version: int = 0
    ) -> "Vehicle":
        """Build a vehicle from its commitments, and work out its free windows.

        A rental is movable if it has not been picked up, is not at risk, is not its owners' own
        use, and lies inside a free window. One that lies outside becomes fixed, which changes the
        free windows, so they are worked out again until every movable rental fits.
        """
        fixed, movable = [], {}
        for each in in_order(commitments):
            if each.request and not (each.handover or each.at_risk or each.request.own_cluster_id):
                movable[each] = Booking(request=each.request, start=each.start)
            else:
                fixed.append(each)
        while True:
            idle = () if state.retired else tuple(_free_windows(state, fixed))
            outside = [each for each in movable if not _lies_in(each, idle)]
            if not outside:
                timetable = Timetable(
                    vehicle_id=state.id,
                    seats=state.spec.seats,
                    idle=idle,
                    bookings=tuple(movable.values()),
                    features=state.spec.features,
                    owner_deadlines=frozenset(
                        due_at(each, state) for each in fixed if each.ride and each.will_be_driven
                    ),
                    owner_buffer_s=state.owner_buffer_s,
                    ride_ends=tuple(
                        (it.end, it.ride.spread_s) for it in fixed if it.ride and not it.at_risk
                    ),
                )
                return cls(state=state, fixed=tuple(fixed), timetable=timetable, version=version)
            # Fixing the last one can make a window for those before it, as they were booked.
            settled = outside[-1:] if idle else outside
            fixed = in_order(fixed + settled)
            for each in settled:
                del movable[each]

    @property
    def id(self) -> str:
        """The vehicle's id."""
        return self.state.id

    def commitments(self) -> list[Commitment]:
        """Return all of its commitments, fixed and movable, in order of time."""
        return in_order((*self.fixed, *map(Commitment.of_booking, self.timetable.bookings)))

    def with_visits(self) -> list[Commitment]:
        """Return its commitments, with a visit to the charger for each session that is planned."""
        commitments = self.commitments()
        if not (self.energy and self.energy.sessions):
            return commitments
        made = {each.id for each in self.fixed}
        visits = (visit_for(self.id, each) for each in self.energy.sessions)
        return in_order([*commitments, *(each for each in visits if each.id not in made)])

    def without_history(self, before: int) -> "Vehicle":
        """Return the same vehicle without the commitments that ended before this time.

        Its last known place moves to where they left it. A rental that is still out is kept.
        """
        state, rest = self.state, []
        for each in self.commitments():
            if each.end >= before or each.handover == "out":
                rest.append(each)
            elif each.end >= state.since:
                place = each.destination if each.will_be_driven else state.place
                state = state._replace(place=place, since=each.end)
        return Vehicle.of(state, rest, self.version)


def visit_for(vehicle_id: str, session: Session) -> Commitment:
    """Return the commitment to be at a charger as a session starts. It takes no time."""
    name = f"{_VISIT_PREFIX}{session.start}/{session.charger_id}/{vehicle_id}"
    return Commitment(
        name, "reposition", session.place, session.place, session.start, session.start
    )


def is_visit(commitment: Commitment) -> bool:
    """Say whether a commitment is a visit to a charger."""
    return commitment.kind == "reposition" and commitment.id.startswith(_VISIT_PREFIX)


def _lies_in(rental: Commitment, idle: Sequence[FreeWindow]) -> bool:
    return any(
        window.earliest_departure <= rental.start and rental.end <= window.latest_arrival
        for window in idle
    )


def _free_windows(state: VehicleState, fixed: Sequence[Commitment]) -> Iterator[FreeWindow]:
    """Yield the gaps between fixed commitments in which the vehicle may be rented out.

    They end by the horizon, and keep clear of commitments at risk, which may yet be served late.
    """
    at_risk = [each for each in fixed if not each.will_be_driven]
    for origin, destination, opens, closes in _gaps(state, fixed):
        closes = min(closes, state.horizon)
        for each in at_risk:
            if opens < each.start and closes <= each.end:
                closes = min(closes, each.start - state.owner_buffer_s)
            elif each.start < closes:
                opens = max(opens, each.end + RECOVERY_S)
        if opens < closes:
            yield FreeWindow(
                vehicle_id=state.id,
                origin=origin,
                destination=destination,
                earliest_departure=opens,
                latest_arrival=closes,
            )


def _gaps(
    state: VehicleState, fixed: Sequence[Commitment]
) -> Iterator[tuple[Place, Place, int, int]]:
    """Yield the origin, destination, start and end of each gap between driven commitments."""
    place, free_at = state.place, state.since
    for each in fixed:
        if each.will_be_driven:
            yield place, each.origin, free_at, due_at(each, state)
            if each.end >= free_at:
                place, free_at = each.destination, each.end
    yield place, state.base, free_at, state.horizon


def due_at(commitment: Commitment, state: VehicleState) -> int:
    """Return when the vehicle should be at a commitment's origin: early, for an owners' ride."""
    return commitment.start - (state.owner_buffer_s if commitment.ride else 0)


def set_off_at(place: Place, commitment: Commitment, state: VehicleState, travel: Travel) -> int:
    """Return when the vehicle leaves a place for a commitment, if it is free by then.

    It allows a margin that grows with the drive, and is at least the buffer for an owners' ride.
    """
    due = due_at(commitment, state)
    drive_s = travel.drive_s(place, commitment.origin)
    return travel.traffic.latest_departure(
        due, travel.with_margin_s(drive_s, commitment.start - due)
    )

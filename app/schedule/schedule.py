"""The schedule of the whole fleet, at one moment. The other modules here are its operations."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

from app.allocation.allocator import Placement, Refusal
from app.domain import plans
from app.domain.causes import why_unsuited
from app.domain.commitments import Commitment, Standing, in_order
from app.domain.dispatch.outlook import LOOKAHEAD_S
from app.domain.energy.batteries import BatteryRules
from app.domain.margins import RentalMargin
from app.domain.places import Place
from app.domain.travel import Travel
from app.domain.trips import Trip
from app.domain.vehicles import RECOVERY_S, Vehicle, VehicleState
from app.domain.windows import RentalRequest, Timetable
from app.schedule.batteries import Batteries
from app.schedule.effects import Effect, Moved, Restated
from app.schedule.fleet import Fleet
from app.schedule.placing import Placer


class Rules(NamedTuple):
    """The settings that changes to the schedule follow."""

    seats: int
    owner_buffer_s: int
    # A rental that starts this soon keeps its time, and at most this many move for one request.
    notice_s: int
    max_moves: int
    # No owner's trip displaces a rental that starts this soon, unless the operator plans again.
    safe_s: int
    rental_margin: RentalMargin
    batteries: BatteryRules


class Planner(Protocol):
    """What it takes to plan a cluster again."""

    rules: plans.Rules

    def trips(self, ids: Iterable[str]) -> dict[str, Trip]:
        """Return those of these trips and occurrences that exist, by id."""

    def days_ahead(self, cluster_id: str, since: int, until: int) -> dict[int, list[Trip]]:
        """Return a cluster's trips in a period that are yet to be planned, by their day's start."""

    def solve(self, problems: Sequence[plans.ClusterProblem]) -> list[plans.ClusterPlan | None]:
        """Return each problem's checked plan, or None. It may raise, to have the change redone."""


@dataclass
class Schedule:
    """Changes vehicles' commitments, and collects the effects of that in order."""

    fleet: Fleet
    now: int
    travel: Travel
    rules: Rules
    new_id: Callable[[], str]
    # Puts a vehicle in the fleet. Whoever gives it may note the change, in order to undo it.
    store: Callable[[Vehicle], None]
    planner: Planner
    effects: list[Effect] = field(default_factory=list)
    # The vehicles that a change has left with too little charge, and that are still to be repaired.
    short_ids: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.batteries = Batteries(self.fleet, self.now, self.travel, self.rules.batteries)

    def put(self, vehicle: Vehicle) -> None:
        """Put a vehicle in the fleet, with its charging sessions chosen again."""
        self.short_ids.discard(vehicle.id)
        for each in self.batteries.at_best(vehicle, self.short_ids.add):
            self.store(each)

    def trial(self) -> tuple["Schedule", Callable[[], None]]:
        """Return this schedule for changes on trial, and a function that takes them all back."""
        before: dict[str, Vehicle] = {}
        effects, short_ids = len(self.effects), set(self.short_ids)

        def store(vehicle: Vehicle) -> None:
            before.setdefault(vehicle.id, self.fleet[vehicle.id])
            self.store(vehicle)

        def undo() -> None:
            del self.effects[effects:]
            self.short_ids.clear()
            self.short_ids.update(short_ids)
            for each in before.values():
                self.store(each)

        return replace(self, store=store), undo

    def decide(
        self, /, request: RentalRequest, only: Collection[str] | None, **options: Any
    ) -> Placement | Refusal:
        """Ask the allocator for a vehicle that has the charge. It books nothing."""
        return Placer(self.batteries).decide(request, only, **options)

    def has_charge_for(self, placement: Placement) -> bool:
        """Say whether the batteries can make a placement that `decide` did not find."""
        return Placer(self.batteries).charged(placement.timetables) is not None

    def nearest_starts(self, request: RentalRequest) -> list[int]:
        """Suggest starts just outside a request's time window, at which it could be booked."""
        starts = self.fleet.allocator.nearest_starts(request, self.now)
        return [each for each in starts if Placer(self.batteries).can_start(request, each)]

    def set(self, state: VehicleState, commitments: Iterable[Commitment]) -> Vehicle:
        """Give a vehicle this state and these commitments, and settle how those at risk stand."""
        given = list(commitments)
        stated = [
            each._replace(standing=self._standing(state, each, given)) if each.at_risk else each
            for each in given
        ]
        stated = self._with_charge_to_be_late(state, stated)
        self.effects += (
            Restated(state.id, new)
            for old, new in zip(given, stated, strict=True)
            if new.request and new != old
        )
        self.put(Vehicle.of(state, stated))
        return self.fleet[state.id]

    def set_all(self, changes: Sequence[tuple[VehicleState, Sequence[Commitment]]]) -> bool:
        """Do `set` for several vehicles if their batteries can make it, and say whether they can.

        Their plugs are shared out first, or one might take what the next cannot do without.
        """
        if self.fleet.electric_ids:
            charged = self.batteries.together(self.less_late(*each) for each in changes)
            if charged is None:
                return False
            for each in charged:
                self.store(each)
        for state, commitments in changes:
            self.set(state, commitments)
        return True

    def less_late(self, state: VehicleState, commitments: Iterable[Commitment]) -> Vehicle:
        """Return a vehicle that keeps no charge for what it may yet serve late."""
        return Vehicle.of(
            state,
            (
                it
                if it.will_be_driven or self.batteries.is_past(it)
                else it._replace(standing="unserved")
                for it in commitments
            ),
        )

    def add(self, vehicle_id: str, commitment: Commitment, instead_of: str = "") -> Commitment:
        """Add a commitment, in place of any that has its id or that one. Return it as it stands."""
        vehicle, gone = self.fleet[vehicle_id], (commitment.id, instead_of)
        others = (each for each in vehicle.commitments() if each.id not in gone)
        kept = self.set(vehicle.state, [*others, commitment]).commitments()
        return next(each for each in kept if each.id == commitment.id)

    def book(self, placement: Placement, request_id: str) -> None:
        """Apply the allocator's decision for one request, with any moves that make room for it."""
        if not self.rearrange(placement.timetables, but_id=request_id):
            raise ValueError("a placement must be checked for charge before it is booked")

    def rearrange(self, timetables: tuple[Timetable, ...], but_id: str | None = None) -> bool:
        """Give vehicles these timetables. Each rental that moves is an effect, but for one.

        If a battery cannot make them, nothing changes, and it returns False.
        """
        if (charged := Placer(self.batteries).charged(timetables)) is None:
            return False
        for timetable in timetables:
            vehicle = self.fleet[timetable.vehicle_id]
            starts = {each.request.id: each.start for each in vehicle.timetable.bookings}
            self.effects += (
                Moved(vehicle.id, Commitment.of_booking(each))
                for each in timetable.bookings
                if starts.get(each.request.id) != each.start and each.request.id != but_id
            )
        for vehicle in charged:
            self.store(vehicle)
        return True

    def find(self, request: RentalRequest, only: Collection[str] | None) -> Placement | None:
        """Find room for what is promised, on one of these vehicles or on any. It books nothing."""
        decision = Placer(self.batteries, explains=False).decide(request, only, is_promised=True)
        return decision if isinstance(decision, Placement) else None

    def place(self, request: RentalRequest, only: Collection[str] | None) -> Placement | None:
        """Book what is promised on one of these vehicles, or on any, if there is room."""
        if placement := self.find(request, only):
            self.book(placement, request.id)
        return placement

    def empty_drive(self, origin: Place, destination: Place, start: int, end: int) -> Commitment:
        """Return a new commitment to drive, or wait, with nobody aboard."""
        return Commitment(self.new_id(), "reposition", origin, destination, start, end)

    def is_too_short(self, commitment: Commitment) -> bool:
        """Return whether it is a rental that no longer lasts as long as its own drive."""
        leg, start = (commitment.origin, commitment.destination), commitment.start
        return commitment.request is not None and self.travel.arrival(*leg, start) > commitment.end

    def _with_charge_to_be_late(
        self, state: VehicleState, commitments: list[Commitment]
    ) -> list[Commitment]:
        """Return the commitments, with those unserved that there is no charge to serve late.

        If there is not enough for all, only those that the vehicle might soon be sent to are tried.
        """
        flagged = (it for it in commitments if it.standing == "late" and not it.is_immovable)
        late = [each for each in flagged if not self.batteries.is_past(each)]
        if not late or self.batteries.can_keep(Vehicle.of(state, commitments)):
            return commitments
        served = [each for each in commitments if each not in late]
        for each in in_order(it for it in late if it.start <= self.now + LOOKAHEAD_S):
            if self.batteries.can_keep(Vehicle.of(state, [*served, each])):
                served.append(each)
        return [it if it in served else it._replace(standing="unserved") for it in commitments]

    def _standing(
        self, state: VehicleState, flagged: Commitment, rest: list[Commitment]
    ) -> Standing:
        """It is late if the vehicle has come, or may serve it and is free within an hour."""
        if flagged.is_immovable:
            return "late"
        if self.batteries.rules.battery(state.spec.battery) and self.batteries.is_past(flagged):
            # Whether it was driven decides what charge is left, so that is not judged again.
            return flagged.standing
        in_the_way = (each for each in rest if each.will_be_driven and each.overlaps(flagged))
        is_held_up = any(each.end > flagged.start + RECOVERY_S for each in in_the_way)
        is_unfit = why_unsuited(state, flagged) or self.is_too_short(flagged)
        return "unserved" if is_held_up or is_unfit else "late"


def vehicles_for(fleet: Fleet, request: RentalRequest) -> list[str] | None:
    """Return the only vehicles that may serve a request, or None if any may."""
    return fleet.ids_of(request.own_cluster_id) if request.own_cluster_id else None

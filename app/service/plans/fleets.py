"""Running vehicles as the planner sees them: where each is next free, and what it is due to do."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from app.domain.causes import why_unsuited
from app.domain.charge_levels import charge_after
from app.domain.commitments import Commitment, in_order
from app.domain.plans import Itinerary, LiveFleet, RegisteredVehicle, VehicleStart
from app.domain.refit import last_fixed, split_settled
from app.domain.spans import FixedSpan
from app.domain.travel import Travel
from app.domain.vehicles import Vehicle
from app.schedule.stretches import span_of


class Untouched(NamedTuple):
    """What a household's own change must leave as it is, besides what is under way."""

    # For some vehicles, a time by which all that starts stays: the start of a rental that is safe.
    until: Mapping[str, int]
    # The trips that it changes or removes. Their rides are never left as they are.
    except_trips: Collection[str]


class Fleets:
    """Where each cluster's vehicles will be at `cut`, and what they are due to do after it."""

    def __init__(
        self, vehicles: Iterable[Vehicle], cut: int, travel: Travel, untouched: Untouched | None
    ) -> None:
        self._cut, self._travel, self._untouched = cut, travel, untouched
        # By cluster: the rides that a plan leaves as they are, and those that it replaces.
        self.settled_rides: dict[str, list[Commitment]] = defaultdict(list)
        self.open_rides: dict[str, list[Commitment]] = defaultdict(list)
        self.vehicle_ids: dict[str, list[str]] = defaultdict(list)
        self.specs: dict[str, list[RegisteredVehicle]] = defaultdict(list)
        # The clusters that have a vehicle which is not in the register.
        self.unregistered: set[str] = set()
        # Reservations and withdrawals, which may lie beyond the horizon.
        self.taken: dict[str, list[FixedSpan]] = defaultdict(list)
        self._due: dict[str, list[Commitment]] = defaultdict(list)
        self._starts: dict[str, list[VehicleStart]] = defaultdict(list)
        vehicles = list(vehicles)
        self._cluster_of = {it.id: it.state.cluster_id for it in vehicles if not it.state.retired}
        for vehicle in vehicles:
            self._add(vehicle)

    def live(self, cluster_id: str, may_grow: bool, may_shrink: bool) -> LiveFleet:
        """Return one cluster's vehicles, as its problem states them."""
        starts = tuple(self._starts[cluster_id])
        previous = tuple(self._itinerary(each.vehicle_id) for each in starts)
        return LiveFleet(
            now=self._cut,
            vehicles=starts,
            previous=previous,
            may_grow=may_grow,
            may_shrink=may_shrink,
        )

    def _add(self, vehicle: Vehicle) -> None:
        state = vehicle.state
        held_until = self._untouched.until.get(vehicle.id, 0) if self._untouched else 0
        settled, later = split_settled(vehicle, max(self._cut, held_until), self._travel)
        for each in settled:
            if each.ride:
                self.settled_rides[each.ride.cluster_id].append(each)
        for each in later:
            self._add_later(vehicle, each)
        self.vehicle_ids[state.cluster_id].append(vehicle.id)
        if state.retired:
            return
        self.taken[state.cluster_id] += (
            span_of(it, vehicle.id)
            for it in vehicle.fixed
            if it.kind == "withdrawal" or (it.request and it.request.own_cluster_id)
            if not it.at_risk and it.end > self._cut
        )
        if not state.registered:
            self.unregistered.add(state.cluster_id)
        # A withdrawal is no reason to buy a vehicle: applying the plan works around it.
        in_use = (each for each in settled if each.kind != "withdrawal" or each.end <= self._cut)
        anchor = last_fixed(state, in_use)
        # A rental that has not set off stays only if it leaves the owners their margin.
        free_at = anchor.end + (state.owner_buffer_s if held_until else 0)
        # A battery that is flat just now is no reason to buy a vehicle either.
        charge = charge_after(vehicle, max(anchor.start + 1, self._cut), self._travel)
        charge = min(max(charge, vehicle.energy.battery.reserve if vehicle.energy else 0), 1)
        start = VehicleStart(vehicle.id, anchor.destination, max(free_at, self._cut), charge)
        self._starts[state.cluster_id].append(start)
        self.specs[state.cluster_id].append(RegisteredVehicle(vehicle.id, *state.spec))

    def _add_later(self, vehicle: Vehicle, commitment: Commitment) -> None:
        if not (ride := commitment.ride) or why_unsuited(vehicle.state, commitment):
            return
        own = [
            each
            for each in (ride.planned_for, vehicle.id)
            if self._cluster_of.get(each) == ride.cluster_id
        ]
        if own:
            self._due[own[0]].append(commitment)
        # Its vehicle was sold or moved. Until the operator plans again, it keeps its stand-in.
        keeps_stand_in = (
            not own
            and self._untouched is not None
            and commitment.trip_ids.isdisjoint(self._untouched.except_trips)
        )
        rides = self.settled_rides if keeps_stand_in else self.open_rides
        rides[ride.cluster_id].append(commitment)

    def _itinerary(self, vehicle_id: str) -> Itinerary:
        rides = in_order(self._due[vehicle_id])
        stops = (stop for each in rides if each.ride for stop in each.ride.stops)
        return Itinerary(vehicle_id, tuple(stops))

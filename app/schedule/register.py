"""What becomes of schedules when vehicles are adopted, added, altered, moved or sold."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import NamedTuple

from app.domain.places import Place
from app.domain.refit import split_settled
from app.domain.vehicles import Vehicle, VehicleSpec, VehicleState
from app.schedule.effects import Restated
from app.schedule.horizon import vehicle_horizon
from app.schedule.repair import Unassigned, reschedule
from app.schedule.schedule import Schedule


class Entry(NamedTuple):
    """What the register says of one vehicle."""

    id: str
    cluster_id: str
    spec: VehicleSpec
    label: str | None
    is_sold: bool = False

    @classmethod
    def of(cls, state: VehicleState) -> "Entry":
        """Return a running vehicle's entry."""
        return cls(state.id, state.cluster_id, state.spec, state.label, state.retired)


def adopt(schedule: Schedule, vehicle_ids: Collection[str], serving_ids: Iterable[str]) -> None:
    """Put vehicles of the planner's in the register. `serving_ids` may have their rides.

    The planner took each to have what its trips need, so it is registered with those features.
    """
    features: dict[str, frozenset[str]] = defaultdict(frozenset)
    for key in {*vehicle_ids, *serving_ids}:
        for each in schedule.fleet[key].fixed:
            if each.ride and each.end > schedule.now:
                features[key] |= each.ride.needs
                features[each.ride.planned_for] |= each.ride.needs
    for vehicle in (schedule.fleet[each] for each in vehicle_ids):
        spec = vehicle.state.spec._replace(features=features[vehicle.id])
        schedule.set(vehicle.state._replace(spec=spec, registered=True), vehicle.commitments())


def relabel(schedule: Schedule, vehicle_id: str, label: str | None) -> None:
    """Change what people know a vehicle by."""
    vehicle = schedule.fleet[vehicle_id]
    schedule.put(vehicle._replace(state=vehicle.state._replace(label=label)))


def enter(schedule: Schedule, entry: Entry, base: Place, horizon: int) -> list[Unassigned]:
    """Make a vehicle as its entry says, and return the rides and rentals that it cannot keep."""
    now, buffer_s = schedule.now, schedule.rules.owner_buffer_s
    new = VehicleState(entry.id, entry.cluster_id, entry.spec, base, base, now, 0, buffer_s)
    vehicle = schedule.fleet.get(entry.id) or Vehicle.of(new, ())
    settled, later = split_settled(vehicle, now, schedule.travel)
    # An older ride does not say how many it carries, so it may need every seat that it had.
    later = [
        each._replace(ride=replace(each.ride, seats=vehicle.state.spec.seats))
        if each.ride and not each.ride.seats
        else each
        for each in later
    ]
    state = vehicle.state._replace(
        cluster_id=entry.cluster_id,
        spec=entry.spec,
        label=entry.label,
        retired=entry.is_sold,
        registered=True,
        base=base,
        horizon=vehicle_horizon(horizon, None, (*settled, *later)),
    )
    unassigned = reschedule(schedule, state, settled, later)
    if vehicle.state.cluster_id != entry.cluster_id:
        # What it has yet to earn goes to its new cluster.
        schedule.effects += (
            Restated(entry.id, each)
            for each in schedule.fleet[entry.id].commitments()
            if each.request and each.start > now and not each.handover
        )
    # A rental that only waits for a withdrawal to end, say, goes on waiting.
    for_good = ("vehicle_sold", "vehicle_moved", "vehicle_changed")
    return [each._replace(is_permanent=each.cause in for_good) for each in unassigned]

"""Changing the fleets inside a unit of work: adopting, adding, altering, moving and selling."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from app.domain.events import EventType
from app.domain.refit import split_settled
from app.domain.trips import Cluster
from app.domain.vehicles import Vehicle, VehicleSpec, VehicleState
from app.service.errors import invalid
from app.service.plans.apply import FLEETS
from app.service.plans.horizon import rolling_end, vehicle_horizon
from app.service.plans.inputs import make_cluster
from app.service.schedule.placement import stored_rental
from app.service.schedule.repair import Unassigned, reassign, repair_again, reschedule
from app.service.transaction.unit_of_work import UnitOfWork
from app.store import clusters, keys
from app.store import households as household_store
from app.store import vehicles as vehicle_store
from app.store.clusters import ClusterState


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


class Recorded(NamedTuple):
    """How many entries changed anything, and the clusters that now need a new plan."""

    changed: int
    stale_clusters: list[str]


def adopt(uow: UnitOfWork) -> int:
    """Put the planner's vehicles in the register, unless there is one, and return how many.

    The planner took each to have what its trips need, so it is registered with those features.
    """
    uow.require_unchanged(FLEETS)
    uow.mark_changed(FLEETS)
    if vehicle_store.has_register(uow.connection):
        return 0
    running = [each for each in uow.vehicles.values() if not each.state.retired]
    features: dict[str, frozenset[str]] = defaultdict(frozenset)
    for vehicle in running:
        for ride in (each.ride for each in vehicle.fixed if each.ride and each.end > uow.now):
            features[vehicle.id] |= ride.needs
            features[ride.planned_for] |= ride.needs
    for vehicle in running:
        spec = vehicle.state.spec._replace(features=features[vehicle.id])
        uow.put(
            Vehicle.of(vehicle.state._replace(spec=spec, registered=True), vehicle.commitments())
        )
    if running:
        uow.emit("register.opened", {"adopted": len(running)})
    return len(running)


def record(uow: UnitOfWork, entries: Sequence[Entry]) -> Recorded:
    """Make the fleets as these entries say. Call `adopt` first.

    What a vehicle can no longer serve moves to another. Failing that, a ride is flagged and a
    rental is displaced. What it has already set off for, it finishes.
    """
    before = {it.id: Entry.of(known.state) for it in entries if (known := uow.vehicles.get(it.id))}
    changed = [each for each in entries if each != before.get(each.id)]
    named = [*changed, *(before[each.id] for each in changed if each.id in before)]
    states = clusters.load(uow.connection, sorted({each.cluster_id for each in named}))
    owners = _deserted(uow, before) | _owners(uow, states)
    stale: set[str] = set()
    unassigned: list[Unassigned] = []
    for entry in changed:
        old = before.get(entry.id)
        if entry.cluster_id not in owners:
            raise invalid("cluster_id", f"there is no cluster {entry.cluster_id!r}")
        _emit(uow, old, entry, owners)
        if old and old.is_sold:
            # It may be another vehicle, and the buyer of the first may still have that one's key.
            keys.revoke_all_of(uow.writes, ["vehicle", "vehicle_calendar"], entry.id, uow.now)
        if old and old._replace(label=entry.label) == entry:
            vehicle = uow.vehicles[entry.id]
            uow.put(vehicle._replace(state=vehicle.state._replace(label=entry.label)))
            continue
        unassigned += _put(uow, entry, states[entry.cluster_id], owners[entry.cluster_id])
        stale |= {each.cluster_id for each in (old, entry) if each and not each.is_sold}
    reassign(uow, unassigned)
    _retry_flagged_rides(uow, stale)
    _save_clusters(uow, [states[each] for each in sorted(stale)], owners)
    return Recorded(len(changed), sorted(stale))


def _owners(uow: UnitOfWork, states: Mapping[str, ClusterState]) -> dict[str, Cluster]:
    """Return each cluster as it was planned, or else as its households make it."""
    owners = {key: state.summary.cluster for key, state in states.items() if state.summary}
    unplanned = defaultdict(list)
    for each in household_store.households(
        uow.connection, cluster_ids=list(states.keys() - owners)
    ):
        unplanned[each.cluster_id or ""].append(each)
    return owners | {key: make_cluster(states[key], members) for key, members in unplanned.items()}


def _deserted(uow: UnitOfWork, entries: Mapping[str, Entry]) -> dict[str, Cluster]:
    """Return these vehicles' clusters with no households, as all may have left before a plan."""
    states = (uow.vehicles[each].state for each in entries)
    return {each.cluster_id: Cluster(each.cluster_id, (), each.base) for each in states}


def _put(uow: UnitOfWork, entry: Entry, cluster: ClusterState, owner: Cluster) -> list[Unassigned]:
    """Give a vehicle its new state, and return the rides and rentals that it can't keep."""
    vehicle = uow.vehicles.get(entry.id) or _new_vehicle(uow, entry, owner)
    settled, later = split_settled(vehicle, uow.now, uow.travel)
    # An older ride does not say how many it carries, so it may need every seat that it had.
    later = [
        each._replace(ride=replace(each.ride, seats=vehicle.state.spec.seats))
        if each.ride and not each.ride.seats
        else each
        for each in later
    ]
    # Until a cluster has a plan, its owners' trips are unknown, so its vehicles are not for rent.
    scheme_horizon = uow.scheme.horizon or rolling_end(uow.settings, uow.now)
    state = vehicle.state._replace(
        cluster_id=entry.cluster_id,
        spec=entry.spec,
        label=entry.label,
        retired=entry.is_sold,
        registered=True,
        base=owner.base,
        horizon=vehicle_horizon(
            scheme_horizon if cluster.summary else 0, cluster.recurring_until, (*settled, *later)
        ),
    )
    unassigned = reschedule(uow, state, settled, later)
    if vehicle.state.cluster_id != entry.cluster_id:
        _credit_new_owners(uow, entry)
    # A rental that only waits for a withdrawal to end, say, goes on waiting.
    for_good = ("vehicle_sold", "vehicle_moved", "vehicle_changed")
    return [each._replace(is_permanent=each.cause in for_good) for each in unassigned]


def _credit_new_owners(uow: UnitOfWork, entry: Entry) -> None:
    """What a moved vehicle has yet to earn goes to its new cluster."""
    vehicle_store.set_lender(uow.writes, entry.id, entry.cluster_id, uow.now)
    for each in uow.vehicles[entry.id].commitments():
        if each.request and each.start > uow.now and not each.handover:
            rental = stored_rental(uow, each.id)
            uow.save_rental(rental._replace(cluster_id=entry.cluster_id), None)


def _new_vehicle(uow: UnitOfWork, entry: Entry, owner: Cluster) -> Vehicle:
    state = VehicleState(
        id=entry.id,
        cluster_id=entry.cluster_id,
        spec=entry.spec,
        base=owner.base,
        place=owner.base,
        since=uow.now,
        horizon=0,
        owner_buffer_s=uow.settings.owner_buffer_s,
    )
    return Vehicle.of(state, ())


def _retry_flagged_rides(uow: UnitOfWork, cluster_ids: Collection[str]) -> None:
    """A vehicle that has just come may take these clusters' rides that had none."""
    changed = set(uow.changed_vehicle_ids())
    waiting = [
        vehicle.id
        for vehicle in uow.vehicles.values()
        if vehicle.id not in changed
        and any(
            each.at_risk and each.start > uow.now and each.ride.cluster_id in cluster_ids
            for each in vehicle.fixed
            if each.ride
        )
    ]
    for vehicle_id in waiting:
        repair_again(uow, vehicle_id)


def _save_clusters(
    uow: UnitOfWork, states: Sequence[ClusterState], owners: Mapping[str, Cluster]
) -> None:
    """Mark the clusters as stale, and record their fleets from now on, for statements."""
    running = Counter(it.state.cluster_id for it in uow.vehicles.values() if not it.state.retired)
    sizes = {state.id: running[state.id] for state in states}
    resized = [
        state._replace(
            input_version=state.input_version + 1,
            summary=state.summary
            and replace(state.summary, fleet_size=sizes[state.id], advice=state.summary.advised),
        )
        for state in states
    ]
    uow.lock_households()
    clusters.require_unchanged(uow.writes, states)
    clusters.save(uow.writes, resized)
    fleets = [(owners[key], size) for key, size in sizes.items() if key in owners]
    clusters.record_ownership(uow.writes, fleets, uow.now)


def _emit(uow: UnitOfWork, old: Entry | None, new: Entry, owners: Mapping[str, Cluster]) -> None:
    event: EventType = "vehicle.changed" if old and not old.is_sold else "vehicle.registered"
    concerned = {each.cluster_id for each in (old, new) if each} & owners.keys()
    households = sorted(each for key in concerned for each in owners[key].household_ids)
    data = {"vehicle_id": new.id, "cluster_id": new.cluster_id, "label": new.label}
    uow.emit("vehicle.sold" if new.is_sold else event, data, household_ids=households)

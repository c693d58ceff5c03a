"""Changing the fleets inside a unit of work: adding, altering, moving and selling."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from app.domain.events import EventType
from app.domain.trips import Cluster
from app.repositories.clusters import ClusterState
from app.schedule.register import Entry, enter, relabel
from app.schedule.repair import Unassigned, reassign, repair_again
from app.service.errors import invalid
from app.service.plans.horizon import horizon_of
from app.service.plans.inputs import make_cluster
from app.service.transaction.unit_of_work import UnitOfWork


class Recorded(NamedTuple):
    """How many entries changed anything, and the clusters that now need a new plan."""

    changed: int
    stale_clusters: list[str]


def record(uow: UnitOfWork, entries: Sequence[Entry]) -> Recorded:
    """Make the fleets as these entries say. Call `open_register` first.

    What a vehicle can no longer serve moves to another. Failing that, a ride is flagged and a
    rental is displaced. What it has already set off for, it finishes.
    """
    before = {it.id: Entry.of(known.state) for it in entries if (known := uow.fleet.get(it.id))}
    changed = [each for each in entries if each != before.get(each.id)]
    named = [*changed, *(before[each.id] for each in changed if each.id in before)]
    states = uow.clusters.load(sorted({each.cluster_id for each in named}))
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
            uow.keys.revoke_all_of(["vehicle", "vehicle_calendar"], entry.id, uow.now)
        if old and old._replace(label=entry.label) == entry:
            uow.change(relabel, entry.id, entry.label)
            continue
        # Until a cluster has a plan its trips are unknown, so its vehicles are not for rent.
        cluster = states[entry.cluster_id]
        horizon = horizon_of(uow, cluster.recurring_until) if cluster.summary else 0
        unassigned += uow.change(enter, entry, owners[entry.cluster_id].base, horizon)
        stale |= {each.cluster_id for each in (old, entry) if each and not each.is_sold}
    uow.change(reassign, unassigned)
    _retry_flagged_rides(uow, stale)
    _save_clusters(uow, [states[each] for each in sorted(stale)], owners)
    return Recorded(len(changed), sorted(stale))


def _owners(uow: UnitOfWork, states: Mapping[str, ClusterState]) -> dict[str, Cluster]:
    """Return each cluster as it was planned, or else as its households make it."""
    owners = {key: state.summary.cluster for key, state in states.items() if state.summary}
    unplanned = defaultdict(list)
    for each in uow.households.find(cluster_ids=list(states.keys() - owners)):
        unplanned[each.cluster_id or ""].append(each)
    return owners | {key: make_cluster(states[key], members) for key, members in unplanned.items()}


def _deserted(uow: UnitOfWork, entries: Mapping[str, Entry]) -> dict[str, Cluster]:
    """Return these vehicles' clusters with no households, as all may have left before a plan."""
    states = (uow.fleet[each].state for each in entries)
    return {each.cluster_id: Cluster(each.cluster_id, (), each.base) for each in states}


def _retry_flagged_rides(uow: UnitOfWork, cluster_ids: Collection[str]) -> None:
    """A vehicle that has just come may take these clusters' rides that had none."""
    changed = set(uow.changed_vehicle_ids())
    waiting = [
        vehicle.id
        for vehicle in map(uow.fleet.__getitem__, uow.vehicles.ids_serving(cluster_ids))
        if vehicle.id not in changed
        and any(
            each.at_risk and each.start > uow.now and each.ride.cluster_id in cluster_ids
            for each in vehicle.fixed
            if each.ride
        )
    ]
    for vehicle_id in waiting:
        uow.change(repair_again, vehicle_id)


def _save_clusters(
    uow: UnitOfWork, states: Sequence[ClusterState], owners: Mapping[str, Cluster]
) -> None:
    """Mark the clusters as stale, and record their fleets from now on, for statements."""
    sizes = {state.id: len(uow.fleet.ids_of(state.id)) for state in states}
    resized = [
        state._replace(
            input_version=state.input_version + 1,
            summary=state.summary
            and replace(state.summary, fleet_size=sizes[state.id], advice=state.summary.advised),
        )
        for state in states
    ]
    uow.clusters.save(list(zip(states, resized, strict=True)))
    fleets = [(owners[key], size) for key, size in sizes.items() if key in owners]
    uow.clusters.record_ownership(fleets, uow.now)


def _emit(uow: UnitOfWork, old: Entry | None, new: Entry, owners: Mapping[str, Cluster]) -> None:
    event: EventType = "vehicle.changed" if old and not old.is_sold else "vehicle.registered"
    concerned = {each.cluster_id for each in (old, new) if each} & owners.keys()
    households = sorted(each for key in concerned for each in owners[key].household_ids)
    data = {"vehicle_id": new.id, "cluster_id": new.cluster_id, "label": new.label}
    uow.emit("vehicle.sold" if new.is_sold else event, data, household_ids=households)

"""Which households a plan puts in which clusters, and which clusters it therefore covers."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from scipy.cluster.hierarchy import DisjointSet

from app.clustering.clusters import form_clusters
from app.domain.recurrence.occurrences import occurrences
from app.domain.trips import Cluster, Household
from app.repositories.clusters import ClusterState
from app.repositories.plans import PlanRequest
from app.repositories.snapshot import Snapshot
from app.service.context import AppContext
from app.service.plans.horizon import recurring_end


def moves_between_clusters(
    context: AppContext, snapshot: Snapshot, request: PlanRequest, taken_ids: Collection[str]
) -> dict[str, str | None]:
    """Form clusters, and return the new cluster of each household whose cluster changes."""
    ids = snapshot.households.ids_free_to_cluster(again=request.recluster)
    if request.clusters is not None or not ids:
        return {}
    settings, now = context.settings, context.clock()
    households = snapshot.households.find(ids=ids)
    zone, until = settings.timezone, recurring_end(settings, now)
    trips = [
        each
        for trip in snapshot.trips.find(household_ids=ids)
        # A trip with no occurrence in the horizon still earns its household a cluster.
        for each in (trip.recurrence and occurrences(trip, zone, now, until)) or [trip]
    ]
    formed = form_clusters(
        [replace(each, cluster_id=None) for each in households],
        trips,
        context.travel,
        settings.rules,
        max_size=settings.cluster_size,
        max_km=settings.cluster_km,
        by=request.cluster_by,
        taken_ids=taken_ids,
    )
    cluster_of = _under_old_ids(formed, households, _ids_kept_by_others(snapshot, households))
    return {
        each.id: cluster_of.get(each.id)
        for each in households
        if cluster_of.get(each.id) != each.cluster_id
    }


def _ids_kept_by_others(snapshot: Snapshot, leaving: Sequence[Household]) -> set[str | None]:
    old_ids = sorted({each.cluster_id for each in leaving if each.cluster_id})
    members = snapshot.households.find(cluster_ids=old_ids)
    return {each.cluster_id for each in set(members) - set(leaving)}


def _under_old_ids(
    formed: Sequence[Cluster], households: Sequence[Household], unavailable: set[str | None]
) -> dict[str, str]:
    """A new cluster takes the id, and so the vehicles, of the old one that it most resembles."""
    old_of = {each.id: each.cluster_id for each in households}
    shared = Counter((new.id, old_of[each]) for new in formed for each in new.household_ids)
    renamed: dict[str, str] = {}
    for (new_id, old_id), _ in shared.most_common():
        if old_id and new_id not in renamed and old_id not in unavailable:
            renamed[new_id] = old_id
            unavailable.add(old_id)
    return {each: renamed.get(new.id, new.id) for new in formed for each in new.household_ids}


def members_of(cluster_of: Mapping[str, str | None]) -> dict[str, list[str]]:
    """Group household ids by their cluster."""
    members = defaultdict(list)
    for household_id, cluster_id in cluster_of.items():
        if cluster_id:
            members[cluster_id].append(household_id)
    return members


def links(
    states: Mapping[str, ClusterState], cluster_of: Mapping[str, str | None]
) -> dict[str, str]:
    """Label each cluster. Those that have exchanged households since their plans share a label."""
    linked = DisjointSet(states)
    for state in states.values():
        for household_id in state.planned_households:
            linked.merge(state.id, cluster_of.get(household_id) or state.id)
    return {cluster_id: linked[cluster_id] for cluster_id in states}

"""What is known of each cluster's live plan."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import Connection, select, text

from app.domain.plans import Advice, Effort, Explanation, Unplanned
from app.domain.punctuality import Punctuality
from app.domain.trips import Cluster
from app.store import tables
from app.store.bulk_write import Writes
from app.store.database import among
from app.store.rows import record_of

_clusters = tables.clusters
_BUMP = "ON CONFLICT (id) DO UPDATE SET input_version = clusters.input_version + 1"
_MARK = """
    UPDATE clusters SET input_version = input_version + 1 WHERE id IN (
        SELECT households.cluster_id FROM json_to_recordset(%s::json) AS given(id text) {}
    )
"""
_MARK_OF_HOUSEHOLDS = _MARK.format("JOIN households ON households.id = given.id")
_MARK_OF_TRIPS = _MARK.format("""
    JOIN trips ON trips.id = given.id AND trips.essential
    JOIN households ON households.id = trips.household_id
""")
_AS_READ = """
    SELECT FROM json_populate_recordset(NULL::clusters, %s::json) AS seen
    LEFT JOIN clusters ON clusters.id = seen.id
    WHERE coalesce(clusters.input_version, 0) = seen.input_version
        AND coalesce(clusters.plan_version, 0) = seen.plan_version
"""


@dataclass(frozen=True, slots=True)
class PlanSummary:
    """A plan without its itineraries. It is stored as JSON by field name."""

    cluster: Cluster
    fleet_size: int
    lower_bound: int
    drive_s: int
    explanation: Explanation
    unplanned: tuple[Unplanned, ...]
    # Only with a register. Otherwise the fleet is what the planner advises.
    advice: Advice | None = None
    # None if the plan is from before there were estimates, or its solve was cut short.
    punctuality: Punctuality | None = None

    @property
    def advised(self) -> Advice:
        """The number of vehicles that the cluster should have, with its proof."""
        return self.advice or Advice(self.fleet_size, self.lower_bound, self.explanation)


class ClusterState(NamedTuple):
    """A cluster's row: its live plan, and the versions that show whether that is out of date."""

    id: str
    input_version: int = 0
    plan_version: int = 0
    planned_input_version: int | None = None
    planned_settings: str | None = None
    planned_at: int | None = None
    # How far its recurring trips are planned, if it has any.
    recurring_until: int | None = None
    # None if the fleet was held as it was, and so may be larger than it need be.
    sized_with: Effort | None = None
    summary: PlanSummary | None = None

    @property
    def planned_households(self) -> tuple[str, ...]:
        """The households that the live plan was made for."""
        return self.summary.cluster.household_ids if self.summary else ()

    def is_stale(self, settings_digest: str) -> bool:
        """Return whether households, trips or settings have changed since the last plan."""
        planned_from = self.planned_input_version, self.planned_settings
        return planned_from != (self.input_version, settings_digest)


def count_trouble(connection: Connection, settings_digest: str) -> tuple[int, int]:
    """Count the clusters that are stale, and the trips that the live plans leave out."""
    query = text("""
        SELECT count(*) FILTER (
            WHERE (planned_input_version, planned_settings)
                IS DISTINCT FROM (input_version, :digest)
                AND EXISTS (SELECT FROM households WHERE cluster_id = clusters.id)
        ) AS stale, coalesce(sum(jsonb_array_length(summary -> 'unplanned')), 0) AS unplanned
        FROM clusters
    """)
    row = connection.execute(query, {"digest": settings_digest}).one()
    return row.stale, row.unplanned


def load(connection: Connection, ids: Sequence[str] | None = None) -> dict[str, ClusterState]:
    """Return the states of these clusters, or of all, by id."""
    query = select(_clusters).order_by("id")
    rows = connection.execute(query if ids is None else query.where(among(_clusters.c.id, ids)))
    return {row.id: record_of(ClusterState, row) for row in rows}


def existing_ids(connection: Connection) -> set[str]:
    """Return the ids of the clusters that have a household, or have had a plan."""
    member_of = tables.households.c.cluster_id
    planned = select(_clusters.c.id).where(_clusters.c.planned_at.is_not(None))
    return set(connection.scalars(planned.union(select(member_of).where(member_of.is_not(None)))))


def recurring_until(connection: Connection, ids: Iterable[str] | None = None) -> dict[str, int]:
    """Return how far ahead recurring trips are planned, for these clusters or all, if any."""
    column = _clusters.c.recurring_until
    query = select(_clusters.c.id, column).where(column.is_not(None))
    if ids is not None:
        query = query.where(among(_clusters.c.id, list(ids)))
    rows = connection.execute(query)
    return {row.id: row.recurring_until for row in rows}


def mark_changed(writes: Writes, ids: Iterable[str | None]) -> None:
    """Mark these clusters' plans as out of date, creating any cluster that is new."""
    rows = [{"id": each, "input_version": 1} for each in set(ids) if each is not None]
    writes.insert(_clusters, rows, _BUMP)


def mark_changed_for_households(writes: Writes, household_ids: Iterable[str]) -> None:
    """Mark the clusters that these households are in, at the commit, as out of date."""
    writes.add(_MARK_OF_HOUSEHOLDS, [{"id": each} for each in household_ids], exact=False)


def mark_changed_for_trips(writes: Writes, trip_ids: Iterable[str]) -> None:
    """Mark the clusters that must serve these trips, as stored at the commit, as out of date."""
    writes.add(_MARK_OF_TRIPS, [{"id": each} for each in trip_ids], exact=False)


def require_unchanged(writes: Writes, states: Iterable[ClusterState]) -> None:
    """Make the commit a conflict unless these clusters still have the versions that were read."""
    rows = [
        {"id": each.id, "input_version": each.input_version, "plan_version": each.plan_version}
        for each in states
    ]
    writes.require(_AS_READ, rows)


def save(writes: Writes, states: Iterable[ClusterState]) -> None:
    """Insert or overwrite clusters' states."""
    writes.upsert(_clusters, [state._asdict() for state in states])


def record_ownership(writes: Writes, fleets: Iterable[tuple[Cluster, int]], now: int) -> None:
    """Record each cluster's households and fleet size from now on, for statements."""
    rows = [
        {
            "cluster_id": cluster.id,
            "since": now,
            "fleet_size": fleet_size,
            "household_ids": cluster.household_ids,
        }
        for cluster, fleet_size in fleets
    ]
    writes.upsert(tables.ownership, rows)


def ids_of_household(connection: Connection, household_id: str) -> list[str]:
    """Every cluster that has been planned with this household in it."""
    ownership = tables.ownership
    query = select(ownership.c.cluster_id).where(ownership.c.household_ids.contains([household_id]))
    return list(connection.scalars(query.distinct()))


def ids_of_households(connection: Connection, household_ids: Sequence[str]) -> list[str]:
    """Return every cluster that has been planned with any of these households in it.

    It looks each up in the index, since `&&` may compare every cluster's members with every id.
    """
    query = text("""
        SELECT DISTINCT cluster_id FROM unnest(CAST(:ids AS text[])) AS member,
        LATERAL (
            SELECT cluster_id FROM ownership WHERE household_ids @> ARRAY[member] OFFSET 0
        ) AS own
    """)
    return list(connection.scalars(query, {"ids": list(household_ids)})) if household_ids else []

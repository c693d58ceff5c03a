"""What is known of each cluster's live plan."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import Connection, select, text

from app.domain.plans import Advice, Effort, Explanation, Unplanned
from app.domain.trips import Cluster
from app.store import tables
from app.store.bulk_write import insert_rows, upsert_rows
from app.store.database import among
from app.store.rows import record_of

_clusters = tables.clusters
_BUMP = "ON CONFLICT (id) DO UPDATE SET input_version = clusters.input_version + 1"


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


def load(connection: Connection, ids: Sequence[str] | None = None) -> dict[str, ClusterState]:
    """Return the states of these clusters, or of all, by id."""
    query = select(_clusters).order_by("id")
    rows = connection.execute(query if ids is None else query.where(among(_clusters.c.id, ids)))
    return {row.id: record_of(ClusterState, row) for row in rows}


def recurring_until(connection: Connection) -> dict[str, int]:
    """Return how far ahead recurring trips are planned, for each cluster that has any."""
    column = _clusters.c.recurring_until
    rows = connection.execute(select(_clusters.c.id, column).where(column.is_not(None)))
    return {row.id: row.recurring_until for row in rows}


def mark_changed(connection: Connection, ids: Iterable[str | None]) -> None:
    """Mark these clusters' plans as out of date, creating any cluster that is new."""
    rows = [{"id": each, "input_version": 1} for each in set(ids) if each is not None]
    insert_rows(connection, _clusters, rows, _BUMP)


def save(connection: Connection, states: Iterable[ClusterState]) -> None:
    """Insert or overwrite clusters' states."""
    upsert_rows(connection, _clusters, [state._asdict() for state in states])


def record_ownership(connection: Connection, summaries: Iterable[PlanSummary], now: int) -> None:
    """Record each cluster's households and fleet size from now on, for statements."""
    rows = [
        {
            "cluster_id": summary.cluster.id,
            "since": now,
            "fleet_size": summary.fleet_size,
            "household_ids": summary.cluster.household_ids,
        }
        for summary in summaries
    ]
    upsert_rows(connection, tables.ownership, rows)


def ids_of_household(connection: Connection, household_id: str) -> list[str]:
    """Every cluster that has been planned with this household in it."""
    ownership = tables.ownership
    query = select(ownership.c.cluster_id).where(ownership.c.household_ids.contains([household_id]))
    return list(connection.scalars(query.distinct()))


def ids_of_households(connection: Connection, household_ids: Sequence[str]) -> list[str]:
    """Return every cluster that has been planned with any of these households in it.

    It uses a join, since `&&` would compare every member of every cluster with every id.
    """
    query = text("""
        SELECT DISTINCT cluster_id FROM ownership, unnest(household_ids) AS member
        WHERE member IN (SELECT unnest(CAST(:ids AS text[])))
    """)
    return list(connection.scalars(query, {"ids": list(household_ids)})) if household_ids else []

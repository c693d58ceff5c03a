"""What is known of each cluster's live plan, and who has owned how many vehicles."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from app.domain.plans import Advice, Effort, Explanation, Unplanned
from app.domain.punctuality import Punctuality
from app.domain.trips import Cluster
from app.repositories.columns import record_of
from app.repositories.tables import NOT_NULL, Condition, Repository, among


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


class Clusters(Repository):
    """The clusters."""

    def get(self, cluster_id: str | None) -> ClusterState | None:
        """Return a cluster's state, or None if there is no such cluster."""
        return self.load([cluster_id]).get(cluster_id) if cluster_id else None

    def load(self, ids: Iterable[str] | None = None) -> dict[str, ClusterState]:
        """Return the states of these clusters, or of all, by id."""
        rows = self._find("clusters", order="id", id=among(ids))
        return {row.id: record_of(ClusterState, row) for row in rows}

    def existing_ids(self) -> set[str]:
        """Return the ids of the clusters that have a household, or have had a plan."""
        return {*self._column("clusters", "id", planned_at=NOT_NULL), *self._inhabited()}

    def last_recurring_until(self) -> int:
        """Return the furthest that any cluster's recurring trips are planned, or else 0."""
        return self._greatest("clusters", "recurring_until", recurring_until=NOT_NULL)

    def recurring_until(self, ids: Iterable[str] | None = None) -> dict[str, int]:
        """Return how far ahead recurring trips are planned, for these clusters or all, if any."""
        only = "id recurring_until"
        return dict(self._find("clusters", only, id=among(ids), recurring_until=NOT_NULL))

    def count_trouble(self, settings_digest: str) -> tuple[int, int]:
        """Count the clusters that are stale, and the trips that the live plans leave out."""
        only = "id input_version plan_version planned_input_version planned_settings"
        states = (ClusterState(*row) for row in self._find("clusters", only))
        stale = {each.id for each in states if each.is_stale(settings_digest)}
        return len(stale & self._inhabited()), self._total("clusters", of="unplanned")

    def ids_of_households(self, household_ids: Iterable[str]) -> list[str]:
        """Return every cluster that has been planned with any of these households in it."""
        chosen = Condition("holds any", sorted(household_ids))
        return sorted(set(self._column("ownership", "cluster_id", household_ids=chosen)))

    def mark_stale(self, ids: Iterable[str | None]) -> None:
        """Mark these clusters' plans as out of date, creating any cluster that is new."""
        rows = [{"id": each, "input_version": 1} for each in sorted(filter(None, set(ids)))]
        self._writes.increment("clusters", rows)

    def save(self, changes: Sequence[tuple[ClusterState, ClusterState]]) -> None:
        """Replace each state that was read by a new one. It is a conflict if one has changed."""
        new, changed = [], []
        for before, after in sorted(changes, key=lambda each: each[0].id):
            was = {
                "was_input_version": before.input_version,
                "was_plan_version": before.plan_version,
            }
            if any(was.values()):
                changed.append(after._asdict() | was)
            else:
                new.append(after._asdict())
        self._writes.insert("clusters", new)
        self._writes.update("clusters", changed, expect="input_version plan_version")

    def record_ownership(self, fleets: Iterable[tuple[Cluster, int]], now: int) -> None:
        """Record each cluster's households and fleet size from now on, for statements."""
        rows = [
            {
                "cluster_id": it.id,
                "since": now,
                "fleet_size": size,
                "household_ids": it.household_ids,
            }
            for it, size in fleets
        ]
        self._writes.upsert("ownership", rows)

    def _inhabited(self) -> set[str]:
        sizes = self._tables.totals("households", by="cluster_id", cluster_id=NOT_NULL)
        return {cluster_id for (cluster_id,) in sizes}

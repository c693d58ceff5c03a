"""Plan jobs, and their tasks: one for each cluster."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from app.domain.plans import Effort
from app.repositories.columns import record_of
from app.repositories.tables import Repository, among, below, if_given

PlanStatus = Literal["queued", "running", "done", "failed"]
TaskStatus = Literal["pending", "solved", "unchanged", "landed", "failed"]


@dataclass(frozen=True, slots=True)
class PlanRequest:
    """What a plan job is asked to do. It is stored as JSON by field name."""

    clusters: tuple[str, ...] | None = None
    dry_run: bool = False
    effort: Effort = "default"
    recluster: bool = False
    cluster_by: Literal["home", "trips"] = "home"
    # Set when the horizon rolls on: a quiet week is no reason to sell a vehicle.
    keep_vehicles: bool = False
    # For a preview, the feed's last event when it was asked for.
    after_event: int = 0


class PlanJob(NamedTuple):
    """A queued run of the planner, and its progress."""

    id: str
    status: PlanStatus
    request: PlanRequest
    created_at: int
    finished_at: int | None = None
    error: str | None = None


class Affected(NamedTuple):
    """What a job did to rentals and trips, in order. A trip may be `recovered` by a later entry."""

    rentals: list[Mapping[str, Any]]
    trips: list[Mapping[str, Any]]

    def in_the_end(self) -> "Affected":
        """Return each rental and trip once, as it ended up."""
        rentals = {each["rental_id"]: each for each in self.rentals}.values()
        trips = {each["trip_id"]: each for each in self.trips}.values()
        return Affected(list(rentals), [each for each in trips if each["change"] != "recovered"])


class ClusterTask(NamedTuple):
    """One cluster's share of a plan job. The status "landed" means that its plan was applied."""

    cluster_id: str
    batch: int
    linked: str
    status: TaskStatus
    household_ids: list[str] | None = None
    outcome: dict[str, Any] | None = None
    error: str | None = None


_JOB, _TASK = " ".join(PlanJob._fields), " ".join(ClusterTask._fields)


class Plans(Repository):
    """The plan jobs. What has ended stays as it is, even if a worker thought dead reports later."""

    def get(self, plan_id: str) -> PlanJob | None:
        """Return a plan job, or None if there is no such job."""
        return next(iter(self._jobs(id=plan_id)), None)

    def unfinished(self) -> list[PlanJob]:
        """Return the plan jobs that are queued or running, oldest first."""
        return self._jobs(status=among(["queued", "running"]))

    def last_extension_at(self) -> int:
        """Return when a job to extend recurring trips was last created, or 0."""
        return max((it.created_at for it in self._jobs() if it.request.keep_vehicles), default=0)

    def add(self, job: PlanJob) -> None:
        """Store a new plan job."""
        self._writes.insert("plans", [job._asdict()])

    def advance(self, job: PlanJob, status: PlanStatus, **values: Any) -> None:
        """Set a job's status and other columns. It is a conflict if its status has changed."""
        row = {"id": job.id, "status": status, "was_status": job.status, **values}
        self._writes.update("plans", [row], expect="status")

    def affected(self, plan_id: str) -> Affected:
        """Return what a job has done to rentals and trips so far."""
        row = self._first("plans", only="affected_rentals affected_trips", id=plan_id)
        return Affected(*row or ([], []))

    def add_affected(self, plan_id: str, more: Affected) -> None:
        """Append to the job's lists of the rentals and trips that it affected."""
        if more.rentals or more.trips:
            row = {"id": plan_id, "affected_rentals": more.rentals, "affected_trips": more.trips}
            self._writes.append_to("plans", [row])

    def tasks(self, plan_id: str, batch: int | None = None) -> list[ClusterTask]:
        """Return a plan job's tasks, or those of one batch."""
        rows = self._find("plan_parts", _TASK, "cluster_id", plan_id=plan_id, batch=if_given(batch))
        return [ClusterTask(*row) for row in rows]

    def pending_batches(self, plan_id: str) -> list[int]:
        """Return the numbers of the batches that still have a cluster to solve."""
        sizes = self._tables.totals("plan_parts", by="batch", plan_id=plan_id, status="pending")
        return sorted(batch for (batch,) in sizes)

    def proposals(self, plan_id: str, cluster_ids: Iterable[str]) -> dict[str, Any]:
        """Return the proposal of each of these clusters that is solved, as plain data."""
        chosen = {"plan_id": plan_id, "cluster_id": among(cluster_ids), "status": "solved"}
        return dict(self._find("plan_parts", "cluster_id proposal", "", None, **chosen))

    def add_tasks(self, plan_id: str, tasks: Sequence[ClusterTask]) -> None:
        """Store a plan job's tasks."""
        self._writes.insert("plan_parts", [{"plan_id": plan_id, **it._asdict()} for it in tasks])

    def advance_tasks(self, plan_id: str, results: Mapping[str, Mapping[str, Any]]) -> None:
        """Give each cluster's task a `status`, and any `proposal`, `outcome` or `error`."""
        blank = {"plan_id": plan_id, "proposal": None, "outcome": None, "error": None}
        rows = [{**blank, "cluster_id": key, **it} for key, it in sorted(results.items())]
        unended = among(["pending", "solved"])
        self._writes.update_any("plan_parts", rows, by="plan_id cluster_id", status=unended)

    def forget_before(self, before: int) -> None:
        """Delete the plan jobs that finished before this time."""
        self._writes.delete_all("plans", finished_at=below(before))

    def _jobs(self, **where: Any) -> list[PlanJob]:
        rows = self._find("plans", _JOB, "created_at id", **where)
        return [record_of(PlanJob, row) for row in rows]

"""Plan jobs, and their tasks: one for each cluster."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from sqlalchemy import Connection, Text, cast, delete, func, insert, select, update

from app.domain.plans import Effort
from app.store import tables
from app.store.bulk_write import Writes
from app.store.database import among
from app.store.rows import record_of

PlanStatus = Literal["queued", "running", "done", "failed"]
TaskStatus = Literal["pending", "solved", "unchanged", "landed", "failed"]

_plans, _tasks = tables.plans, tables.plan_parts

_WITH_STATUS = """
    SELECT FROM plans JOIN json_to_recordset(%s::json) AS seen(id text, status text)
    ON plans.id = seen.id AND plans.status = seen.status FOR NO KEY UPDATE OF plans
"""
_ADD_AFFECTED = """
    UPDATE plans SET affected_rentals = plans.affected_rentals || new.affected_rentals,
        affected_trips = plans.affected_trips || new.affected_trips
    FROM json_populate_recordset(NULL::plans, %s::json) AS new WHERE plans.id = new.id
"""
_MARK_APPLIED = """
    UPDATE plan_parts SET status = 'landed', proposal = NULL, outcome = new.outcome, error = NULL
    FROM json_populate_recordset(NULL::plan_parts, %s::json) AS new
    WHERE plan_parts.plan_id = new.plan_id AND plan_parts.cluster_id = new.cluster_id
        AND plan_parts.status IN ('pending', 'solved')
"""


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


class PlanJob(NamedTuple):
    """A queued run of the planner, and its progress."""

    id: str
    status: PlanStatus
    request: PlanRequest
    created_at: int
    finished_at: int | None
    error: str | None
    affected_rentals: list[dict[str, Any]]
    affected_trips: list[dict[str, Any]]
    stalls: int

    def trip_changes(self) -> list[dict[str, Any]]:
        """Return each trip that the job moved or put at risk, as it ended up."""
        last = {each["trip_id"]: each for each in self.affected_trips}
        return [each for each in last.values() if each["change"] != "recovered"]


class Affected(NamedTuple):
    """What a job did to rentals and trips, in order. A trip may be `recovered` by a later entry."""

    rentals: list[Mapping[str, Any]]
    trips: list[Mapping[str, Any]]


class ClusterTask(NamedTuple):
    """One cluster's share of a plan job. The status "landed" means that its plan was applied."""

    cluster_id: str
    batch: int
    linked: str
    status: TaskStatus
    household_ids: list[str] | None = None
    outcome: dict[str, Any] | None = None
    error: str | None = None


def create(connection: Connection, request: PlanRequest, now: int) -> PlanJob:
    """Store a new plan job, as queued."""
    row = connection.execute(insert(_plans).values(_queued(request, now)).returning(_plans)).one()
    return record_of(PlanJob, row)


def add(writes: Writes, request: PlanRequest, now: int) -> str:
    """Store a new plan job as part of a commit, and return its id. A worker's sweep finds it."""
    row = _queued(request, now)
    writes.insert(_plans, [row])
    return str(row["id"])


def _queued(request: PlanRequest, now: int) -> dict[str, Any]:
    return {"id": secrets.token_hex(8), "status": "queued", "request": request, "created_at": now}


def load(connection: Connection, plan_id: str, *, lock: bool = False) -> PlanJob | None:
    """Return a plan job if it exists, and with `lock` lock its row."""
    query = select(_plans).where(_plans.c.id == plan_id)
    # Without the key, so that rows which refer to the plan do not wait for it.
    row = connection.execute(query.with_for_update(key_share=True) if lock else query).first()
    return record_of(PlanJob, row) if row else None


def unfinished(connection: Connection) -> list[PlanJob]:
    """Return the plan jobs that are queued or running, oldest first."""
    query = select(_plans).where(_plans.c.status.in_(["queued", "running"])).order_by("created_at")
    return [record_of(PlanJob, row) for row in connection.execute(query)]


def last_extension_at(connection: Connection) -> int:
    """Return when a job to extend recurring trips was last created, or 0."""
    is_extension = _plans.c.request["keep_vehicles"].as_boolean()
    return connection.scalar(select(func.max(_plans.c.created_at)).where(is_extension)) or 0


def change(connection: Connection, plan_id: str, **values: Any) -> None:
    """Set these columns of a plan job."""
    connection.execute(update(_plans).where(_plans.c.id == plan_id).values(values))


def advance(writes: Writes, job: PlanJob, status: str, **values: Any) -> None:
    """Set a job's status and other columns. It is a conflict if its status has changed."""
    writes.require(_WITH_STATUS, [{"id": job.id, "status": job.status}])
    writes.update(_plans, [{"id": job.id, "status": status, **values}])


def add_affected(writes: Writes, plan_id: str, more: Affected) -> None:
    """Append to the job's lists of the rentals and trips that it affected."""
    if more.rentals or more.trips:
        row = {"id": plan_id, "affected_rentals": more.rentals, "affected_trips": more.trips}
        writes.add(_ADD_AFFECTED, [row], exact=False)


def mark_applied(writes: Writes, plan_id: str, outcomes: Mapping[str, Any]) -> None:
    """Record the outcomes of the clusters whose proposals have been applied."""
    rows = [{"plan_id": plan_id, "cluster_id": key, "outcome": it} for key, it in outcomes.items()]
    writes.add(_MARK_APPLIED, rows, exact=False)


def forget_before(connection: Connection, before: int) -> None:
    """Delete the plan jobs that finished before this time."""
    connection.execute(delete(_plans).where(_plans.c.finished_at < before))


def add_tasks(writes: Writes, plan_id: str, tasks: Sequence[ClusterTask]) -> None:
    """Store a plan job's tasks."""
    writes.insert(_tasks, [{"plan_id": plan_id, **task._asdict()} for task in tasks])


def tasks(connection: Connection, plan_id: str, batch: int | None = None) -> list[ClusterTask]:
    """Return a plan job's tasks, or those of one batch."""
    query = select(*(_tasks.c[name] for name in ClusterTask._fields)).where(
        _tasks.c.plan_id == plan_id
    )
    if batch is not None:
        query = query.where(_tasks.c.batch == batch)
    return [record_of(ClusterTask, row) for row in connection.execute(query.order_by("cluster_id"))]


def pending_batches(connection: Connection, plan_id: str) -> list[int]:
    """Return the numbers of the batches that still have a cluster to solve."""
    chosen = (_tasks.c.plan_id == plan_id) & (_tasks.c.status == "pending")
    return sorted(connection.scalars(select(_tasks.c.batch).where(chosen).distinct()))


def proposals(connection: Connection, plan_id: str, cluster_ids: Sequence[str]) -> dict[str, str]:
    """Return the proposal of each of these clusters that is solved, as JSON."""
    query = select(_tasks.c.cluster_id, cast(_tasks.c.proposal, Text).label("json")).where(
        _tasks.c.plan_id == plan_id,
        among(_tasks.c.cluster_id, cluster_ids),
        _tasks.c.status == "solved",
    )
    return {row.cluster_id: row.json for row in connection.execute(query)}


def advance_task(
    connection: Connection,
    plan_id: str,
    cluster_id: str,
    status: TaskStatus,
    *,
    proposal: Any = None,
    outcome: Any = None,
    error: str | None = None,
) -> None:
    """Set a task's status and result.

    A task that has ended stays as it is, even if a worker that was thought dead reports later.
    """
    statement = update(_tasks).where(
        _tasks.c.plan_id == plan_id,
        _tasks.c.cluster_id == cluster_id,
        _tasks.c.status.in_(["pending", "solved"]),
    )
    connection.execute(
        statement.values(status=status, proposal=proposal, outcome=outcome, error=error)
    )

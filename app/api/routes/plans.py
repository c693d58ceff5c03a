"""Asking for a plan, and following it."""

from typing import Annotated, Any, Literal, NotRequired

from fastapi import APIRouter, Request, Response
from pydantic import ConfigDict, Field
from typing_extensions import TypedDict

from app.api.commands import write
from app.api.responses import json_response, may_refuse
from app.api.routing import StrictRoute
from app.api.runtime import context_of, runtime_of
from app.api.schemas.fields import Body, Name
from app.domain.causes import Cause
from app.domain.plans import Effort
from app.domain.times import to_iso
from app.repositories.plans import (
    Affected,
    ClusterTask,
    PlanJob,
    PlanRequest,
    PlanStatus,
    TaskStatus,
)
from app.service.errors import invalid, not_found
from app.service.plans.jobs import request_plan, require_current_preview
from app.service.schedule.outcomes import TripEffect
from app.service.transaction.unit_of_work import UnitOfWork

router = APIRouter(
    prefix="/v1/admin/plans", tags=["Plans"], responses=may_refuse(), route_class=StrictRoute
)

_EXAMPLES: Any = [{}, {"clusters": ["c1"], "dry_run": True}]


class NewPlan(Body):
    """A request to plan some or all clusters."""

    model_config = ConfigDict(json_schema_extra={"examples": _EXAMPLES})

    clusters: Annotated[list[Name], Field(min_length=1)] | None = Field(
        None, description="All if null, which also clusters the households that are in none."
    )
    dry_run: bool = Field(False, description="Shows what would change, and changes nothing.")
    effort: Effort = "default"
    recluster: bool = Field(False, description="Forms again all clusters that were not given.")
    cluster_by: Literal["home", "trips"] = "home"
    preview_id: Name | None = Field(None, description="Refuses if that dry run is out of date.")


class PlanProgress(TypedDict):
    """How many of a plan job's clusters have been dealt with."""

    done: int
    total: int


class ClusterOutcome(TypedDict):
    """What a plan job did for one cluster. The status `landed` means that its plan was applied."""

    id: str
    status: TaskStatus
    fleet_before: NotRequired[int]
    fleet_after: NotRequired[int]
    lower_bound: NotRequired[int]
    advised_fleet_size: NotRequired[int]
    unplanned: NotRequired[int]
    error: NotRequired[str]


class AffectedRental(TypedDict):
    """A rental that a plan moved, or displaced or flagged because no vehicle could take it."""

    rental_id: str
    change: Literal["moved", "displaced", "at_risk"]
    vehicle_id: str
    start: str
    end: str
    cause: NotRequired[Cause | None]


class PlanOut(TypedDict):
    """A plan job, with its progress and its results so far."""

    id: str
    status: PlanStatus
    dry_run: bool
    progress: PlanProgress
    created_at: str
    finished_at: str | None
    error: str | None
    fleet_before: int
    fleet_after: int
    clusters: list[ClusterOutcome]
    rentals: list[AffectedRental]
    trips: list[TripEffect]


@router.post(
    "",
    status_code=202,
    response_model=PlanOut,
    responses=may_refuse("too_many_plans", "preview_outdated"),
)
async def plan(request: Request, body: NewPlan | None = None) -> Response:
    """Queues a plan. A cluster whose households, trips and settings are unchanged is left alone."""
    body = body or NewPlan()
    if body.recluster and body.clusters:
        raise invalid("recluster", "applies to all clusters, so leave out `clusters`")
    named = tuple(body.clusters) if body.clusters else None
    wanted = PlanRequest(
        clusters=named,
        dry_run=body.dry_run,
        effort=body.effort,
        recluster=body.recluster,
        cluster_by=body.cluster_by,
    )

    def queue(uow: UnitOfWork) -> object:
        if body.preview_id:
            require_current_preview(uow, body.preview_id, wanted)
        return _plan_out(request, request_plan(uow, wanted), [], Affected([], []))

    return await write(request, queue, 202)


@router.get("/{id}", response_model=PlanOut)
def read_plan(request: Request, id: str) -> Response:
    """Returns a plan job's progress, and what it changed, or in a dry run would change."""
    with context_of(request).reading() as snapshot:
        job, tasks = snapshot.plans.get(id), snapshot.plans.tasks(id)
        affected = snapshot.plans.affected(id)
    if job is None:
        raise not_found("plan")
    return json_response(_plan_out(request, job, tasks, affected))


def _plan_out(
    request: Request, job: PlanJob, tasks: list[ClusterTask], affected: Affected
) -> PlanOut:
    zone = runtime_of(request).zone
    outcomes: list[Any] = [
        {"id": task.cluster_id, "status": task.status, **(task.outcome or {})}
        | ({"error": task.error} if task.error else {})
        for task in tasks
    ]
    changed: Any = affected.in_the_end()
    return {
        "id": job.id,
        "status": job.status,
        "dry_run": job.request.dry_run,
        "progress": {"done": sum(task.status != "pending" for task in tasks), "total": len(tasks)},
        "created_at": to_iso(job.created_at, zone),
        "finished_at": None if job.finished_at is None else to_iso(job.finished_at, zone),
        "error": job.error,
        "fleet_before": sum(each.get("fleet_before", 0) for each in outcomes),
        "fleet_after": sum(each.get("fleet_after", 0) for each in outcomes),
        "clusters": outcomes,
        "rentals": changed.rentals,
        "trips": changed.trips,
    }

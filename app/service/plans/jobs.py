"""The steps of a plan job: start it, solve each batch of clusters, and apply the result.

A plan job itself says which steps are left, and each can be run again, so a worker's death costs
only time.
"""

import logging
from dataclasses import replace
from functools import partial
from typing import get_args

from app.domain.errors import CofleetError, Fault, InputError, StoreUnavailableError
from app.domain.events import EventType
from app.logs import log_failure
from app.repositories.clusters import ClusterState
from app.repositories.jobs import Job
from app.repositories.plans import ClusterTask, PlanJob, PlanRequest, PlanStatus
from app.repositories.snapshot import Snapshot
from app.service.context import AppContext
from app.service.errors import RefusedError, SettingsChangedError, invalid, not_found
from app.service.plans.apply_job import apply_job
from app.service.plans.horizon import roll_vehicles, widen_scheme_horizon
from app.service.plans.membership import links, members_of, moves_between_clusters
from app.service.plans.proposals import is_up_to_date, solve_tasks, unchanged_outcome
from app.service.service_area import centre_of, move_centre
from app.service.transaction.names import HOUSEHOLDS
from app.service.transaction.unit_of_work import UnitOfWork

log = logging.getLogger(__name__)

MAX_UNFINISHED_PLANS = 20
_CLUSTERS_PER_BATCH = 40
_MOST_WORKERS_LOST = 8
# The kind of job that runs a step: "start", the number of a batch to solve, or "apply".
PLAN_STEP = "plan step"
Step = str | int


_CHANGES_TO_INPUTS = [
    each
    for each in get_args(EventType)
    if each.startswith(("household", "trips.", "cluster.", "register.", "vehicle.", "charger"))
    and each not in ("vehicle.silent", "vehicle.heard")
]


def request_plan(uow: UnitOfWork, request: PlanRequest) -> PlanJob:
    """Create a plan job, unless it names unknown clusters or too many are waiting."""
    known = uow.clusters.load(request.clusters or ())
    if unknown := [each for each in request.clusters or () if each not in known]:
        raise InputError(
            Fault(f"there is no cluster {each!r}", field="clusters") for each in unknown[:20]
        )
    if len(uow.plans.unfinished()) >= MAX_UNFINISHED_PLANS:
        raise RefusedError("too_many_plans", f"{MAX_UNFINISHED_PLANS} plans are waiting already.")
    return add_plan(uow, replace(request, after_event=uow.feed.last_id() * request.dry_run))


def require_current_preview(uow: UnitOfWork, preview_id: str, request: PlanRequest) -> None:
    """Refuse to apply a preview of another request, or one whose inputs have changed since."""
    preview = uow.plans.get(preview_id)
    if not preview or replace(preview.request, after_event=0) != replace(request, dry_run=True):
        raise invalid("preview_id", "must name a dry run of this same request")
    if uow.feed.of_types(_CHANGES_TO_INPUTS, preview.request.after_event):
        detail = (
            "Households, trips, vehicles or plans have changed since this preview. Preview again."
        )
        raise RefusedError("preview_outdated", detail)


def add_plan(uow: UnitOfWork, request: PlanRequest) -> PlanJob:
    """Store a plan job, and queue its first step."""
    job = PlanJob(uow.ids.short(), "queued", request, uow.now)
    uow.mark_changed("plans")
    uow.plans.add(job)
    uow.jobs.add(_job_for(uow, job.id, "start"))
    return job


def run_job(context: AppContext, job: Job) -> None:
    """Run a queued step, and queue those that follow. A plan that keeps losing its worker fails."""
    plan_id, step = job.data
    if job.tries > _MOST_WORKERS_LOST:
        finish(context, plan_id, f"its worker was lost {_MOST_WORKERS_LOST} times in a row")
    else:
        run_step(context, plan_id, step)
        queue_steps(context)


def run_step(context: AppContext, plan_id: str, step: Step) -> None:
    """Run one step of a plan job. One cut short by new settings or shutdown is left for later."""
    with context.reading() as snapshot:
        job = snapshot.plans.get(plan_id)
    # Under outdated settings, the plans that need refitting would seem to be up to date.
    context.follow_scheme()
    if job is None or job.finished_at is not None or context.outdated.is_set():
        return
    try:
        if step == "start":
            context.transactions.write(partial(_start, context, plan_id), fleet=False)
        elif isinstance(step, int):
            with context.reading() as snapshot:
                batch = snapshot.plans.tasks(plan_id, step)
            solve_tasks(context, job, [task for task in batch if task.status == "pending"])
        else:
            _apply(context, job)
    except StoreUnavailableError:
        raise
    except Exception as error:
        if context.stopping.is_set() or isinstance(error, SettingsChangedError):
            return
        log_failure(log, f"the plan job {plan_id}", error)
        is_for_users = isinstance(error, CofleetError)
        finish(context, plan_id, str(error) if is_for_users else "an internal error: see the log")


def queue_steps(context: AppContext) -> None:
    """Queue every step that can be run now and has no job."""

    def queue(uow: UnitOfWork) -> None:
        plans = uow.plans.unfinished()
        steps = [_job_for(uow, job.id, step) for job in plans for step in _remaining(uow, job)]
        present = uow.jobs.keys(PLAN_STEP) if steps else ()
        uow.jobs.add(*(each for each in steps if each.key not in present))

    context.transactions.write(queue, fleet=False)


def _job_for(uow: UnitOfWork, plan_id: str, step: Step) -> Job:
    return Job(PLAN_STEP, f"{plan_id}/{step:0>6}", due_at=uow.now, data=(plan_id, step))


def _remaining(snapshot: Snapshot, job: PlanJob) -> list[Step]:
    """Return the steps that can be run now."""
    if job.finished_at is not None:
        return []
    if job.status == "queued":
        return ["start"]
    return [*snapshot.plans.pending_batches(job.id)] or ["apply"]


def run_to_end(context: AppContext, plan_id: str) -> PlanJob:
    """Run a plan job in this process, and return it. Workers may take some of its steps too."""
    while not context.outdated.is_set():
        with context.reading() as snapshot:
            if (job := snapshot.plans.get(plan_id)) is None:
                raise not_found("plan")
            if not (steps := _remaining(snapshot, job)):
                return job
        # Workers begin at the other end.
        run_step(context, plan_id, steps[-1])
    raise SettingsChangedError


def _start(context: AppContext, plan_id: str, uow: UnitOfWork) -> None:
    if (job := uow.plans.get(plan_id)) and job.status == "queued":
        uow.plans.advance(job, "running")
        uow.plans.add_tasks(job.id, _tasks(context, uow, job.request))
        move_centre(uow, centre_of(uow.households.homes().values()))


def _tasks(context: AppContext, uow: UnitOfWork, request: PlanRequest) -> list[ClusterTask]:
    stored, cluster_of = uow.clusters.load(), uow.households.clusters()
    moves = moves_between_clusters(context, uow, request, stored)
    touched = {*moves.values(), *(cluster_of[each] for each in moves)}
    cluster_of |= moves
    if moves and not request.dry_run:
        uow.mark_changed(HOUSEHOLDS)
        uow.households.assign(moves)
        uow.clusters.mark_stale(touched)
    members = members_of(cluster_of)
    states = {each: ClusterState(id=each) for each in members} | stored
    linked = links(states, cluster_of)
    wanted = {linked[each] for each in (states if request.clusters is None else request.clusters)}

    tasks, pending = [], 0
    for state in states.values():
        has_vehicles = state.summary and state.summary.fleet_size
        is_gone = not (members[state.id] or state.planned_households or has_vehicles)
        if linked[state.id] not in wanted or is_gone:
            continue
        task = ClusterTask(
            cluster_id=state.id,
            batch=pending // _CLUSTERS_PER_BATCH,
            linked=linked[state.id],
            status="pending",
        )
        if state.id not in touched and is_up_to_date(context, state, request):
            tasks.append(task._replace(status="unchanged", outcome=unchanged_outcome(state)))
        else:
            tasks.append(
                task._replace(household_ids=members[state.id] if request.dry_run else None)
            )
            pending += 1
    return tasks


def _apply(context: AppContext, job: PlanJob) -> None:
    if not job.request.dry_run:
        widen_scheme_horizon(context, may_narrow=True)
    apply_job(context, job)
    if not job.request.dry_run:
        roll_vehicles(context)
    with context.reading() as snapshot:
        failed = sum(task.status == "failed" for task in snapshot.plans.tasks(job.id))
    error = f"{failed} of its clusters could not be planned, and keep their old plans"
    finish(context, job.id, error if failed else None)


def finish(context: AppContext, plan_id: str, error: str | None) -> None:
    """Mark a plan job as done, or as failed with this error, unless it has already ended."""

    def end(uow: UnitOfWork) -> None:
        job = uow.plans.get(plan_id)
        if job is None or job.finished_at is not None:
            return
        status: PlanStatus = "failed" if error else "done"
        uow.plans.advance(job, status, error=error, finished_at=uow.now)
        if not job.request.dry_run:
            uow.emit("plan.finished", {"plan_id": plan_id, "status": status})

    context.transactions.write(end, fleet=False)

"""The steps of a plan job: start it, solve each batch of clusters, and apply the result.

Postgres records which steps are left, and each step can be run again, so a worker's death costs
only time. In the queue, the step that applies the result is named "land".
"""

import logging
from collections.abc import Sequence

from sqlalchemy import Connection

from app.domain.errors import CofleetError, Fault, InputError
from app.logs import log_failure
from app.service.context import AppContext
from app.service.errors import RefusedError, SettingsChangedError, not_found
from app.service.plans.apply_job import apply_job
from app.service.plans.horizon import roll_vehicles, widen_scheme_horizon
from app.service.plans.membership import links, members_of, moves_between_clusters
from app.service.plans.proposals import is_up_to_date, solve_tasks, unchanged_outcome
from app.service.service_area import update_centre
from app.service.transaction.transaction import HOUSEHOLDS, Transaction
from app.store import clusters, plans, queue
from app.store import households as household_store
from app.store.clusters import ClusterState
from app.store.database import UNAVAILABLE
from app.store.plans import ClusterTask, PlanJob, PlanRequest

log = logging.getLogger(__name__)

MAX_UNFINISHED_PLANS = 20
_CLUSTERS_PER_BATCH = 40
_MAX_STALLS = 8


def request_plan(context: AppContext, request: PlanRequest) -> PlanJob:
    """Create a plan job, and queue its first step."""
    with context.writing() as connection:
        known = clusters.load(connection, request.clusters or ())
        if unknown := [each for each in request.clusters or () if each not in known]:
            raise InputError(
                Fault(f"there is no cluster {each!r}", field="clusters") for each in unknown[:20]
            )
        if len(plans.unfinished(connection)) >= MAX_UNFINISHED_PLANS:
            raise RefusedError(
                "too_many_plans", f"{MAX_UNFINISHED_PLANS} plans are waiting already."
            )
        job = plans.create(connection, request, context.clock())
        _enqueue_remaining(connection, job.id)
    return job


def run_step(context: AppContext, plan_id: str, step: queue.Step) -> None:
    """Run one step of a plan job, and queue the steps that follow.

    A step cut short by the database, new settings or shutdown is queued again by `resume_plans`.
    """
    with context.reading() as connection:
        job = plans.load(connection, plan_id)
    # Under outdated settings, the plans that need refitting would seem to be up to date.
    context.follow_scheme()
    if job is None or job.finished_at is not None or context.outdated.is_set():
        return
    try:
        if step == "start":
            _start(context, job)
        elif isinstance(step, int):
            with context.reading() as connection:
                batch = plans.tasks(connection, plan_id, step)
            solve_tasks(context, job, [task for task in batch if task.status == "pending"])
        else:
            _apply(context, job)
    except UNAVAILABLE as error:
        log_failure(log, f"a step of the plan job {plan_id}", error)
        raise
    except Exception as error:
        if context.stopping.is_set() or isinstance(error, SettingsChangedError):
            return
        log_failure(log, f"the plan job {plan_id}", error)
        is_for_users = isinstance(error, CofleetError)
        finish(context, plan_id, str(error) if is_for_users else "an internal error: see the log")
    with context.writing() as connection:
        plans.change(connection, plan_id, stalls=0)
        _enqueue_remaining(connection, plan_id)


def resume_plans(context: AppContext, stalled_plan_ids: Sequence[str] = ()) -> None:
    """Queue every step that is left and has no job. A plan that keeps losing its worker fails."""
    with context.reading() as connection:
        jobs = plans.unfinished(connection)
    for job in jobs:
        stalls = job.stalls + (job.id in stalled_plan_ids)
        if stalls >= _MAX_STALLS:
            finish(context, job.id, f"its worker was lost {stalls} times in a row")
            continue
        with context.writing() as connection:
            if stalls > job.stalls:
                plans.change(connection, job.id, stalls=stalls)
            _enqueue_remaining(connection, job.id)


def _enqueue_remaining(connection: Connection, plan_id: str) -> None:
    if steps := _remaining(connection, plans.load(connection, plan_id, lock=True)):
        queue.enqueue_missing(connection, plan_id, steps)


def _remaining(connection: Connection, job: PlanJob | None) -> list[queue.Step]:
    """Return the steps that can be run now."""
    if job is None or job.finished_at is not None:
        return []
    if job.status == "queued":
        return ["start"]
    return [*plans.pending_batches(connection, job.id)] or ["land"]


def run_to_end(context: AppContext, plan_id: str) -> PlanJob:
    """Run a plan job in this process, and return it. Workers may take some of its steps too."""
    while not context.outdated.is_set():
        with context.reading() as connection:
            job = plans.load(connection, plan_id)
            steps = _remaining(connection, job)
        if job is None:
            raise not_found("plan")
        if not steps:
            return job
        # Workers begin at the other end.
        run_step(context, plan_id, steps[-1])
    raise SettingsChangedError


def _start(context: AppContext, job: PlanJob) -> None:
    def start(transaction: Transaction) -> None:
        current = plans.load(transaction.connection, job.id)
        if current and current.status == "queued":
            plans.add_tasks(transaction.writes, job.id, _tasks(context, transaction, job.request))
            plans.advance(transaction.writes, current, "running")

    update_centre(context)
    context.transactions.write_rows(start)


def _tasks(
    context: AppContext, transaction: Transaction, request: PlanRequest
) -> list[ClusterTask]:
    connection = transaction.connection
    moves = moves_between_clusters(context, connection, request, clusters.load(connection))
    cluster_of = {each.id: each.cluster_id for each in household_store.households(connection)}
    touched = {*moves.values(), *(cluster_of[each] for each in moves)}
    cluster_of |= moves
    if moves and not request.dry_run:
        transaction.lock_households()
        transaction.require_unchanged(HOUSEHOLDS)
        transaction.mark_changed(HOUSEHOLDS)
        household_store.assign_clusters(transaction.writes, moves)
    members = members_of(cluster_of)
    states = {each: ClusterState(id=each) for each in members} | clusters.load(connection)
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
    with context.reading() as connection:
        failed = sum(task.status == "failed" for task in plans.tasks(connection, job.id))
    error = f"{failed} of its clusters could not be planned, and keep their old plans"
    finish(context, job.id, error if failed else None)


def finish(context: AppContext, plan_id: str, error: str | None) -> None:
    """Mark a plan job as done, or as failed with this error, unless it has already ended."""

    def end(transaction: Transaction) -> None:
        job = plans.load(transaction.connection, plan_id)
        if job is None or job.finished_at is not None:
            return
        status = "failed" if error else "done"
        plans.advance(transaction.writes, job, status, error=error, finished_at=transaction.now)
        if not job.request.dry_run:
            transaction.emit("plan.finished", {"plan_id": plan_id, "status": status})

    context.transactions.write_rows(end)

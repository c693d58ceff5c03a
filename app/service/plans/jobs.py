"""A plan's life in the queue: start, solve each batch, land.

Postgres holds which steps are left, and each step can be run again, so a job that dies with its
worker costs only time.
"""

import logging
from collections.abc import Sequence

from sqlalchemy import Connection

from app.domain.errors import CofleetError, Fault, InputError
from app.domain.events import Event
from app.service.context import Service
from app.service.errors import RefusedError
from app.service.plans.finishing import land_plan
from app.service.plans.horizon import roll_vehicles, widen_scheme_horizon
from app.service.plans.membership import links, members_of, moves_between_clusters
from app.service.plans.solving import is_up_to_date, solve_parts, unchanged_outcome
from app.store import clusters, events, plans, queue, registry, scheme
from app.store.clusters import ClusterState
from app.store.database import UNAVAILABLE
from app.store.plans import Part, PlanJob, PlanRequest

log = logging.getLogger(__name__)

MAX_UNFINISHED_PLANS = 20
_CLUSTERS_PER_BATCH = 40
_MAX_STALLS = 8


def request_plan(service: Service, request: PlanRequest) -> PlanJob:
    with service.engine.begin() as connection:
        known = clusters.load(connection, request.clusters or ())
        if unknown := [each for each in request.clusters or () if each not in known]:
            raise InputError(
                Fault(f"there is no cluster {each!r}", field="clusters") for each in unknown[:20]
            )
        if len(plans.unfinished(connection)) >= MAX_UNFINISHED_PLANS:
            raise RefusedError(
                "too_many_plans", f"{MAX_UNFINISHED_PLANS} plans are waiting already."
            )
        job = plans.create(connection, request, service.clock())
        _enqueue_remaining(connection, job.id)
    return job


def run_step(service: Service, plan_id: str, step: queue.Step) -> None:
    """A step cut short by the database or by shutdown is queued again by `resume_plans`."""
    with service.reading() as connection:
        job = plans.load(connection, plan_id)
    if job is None or job.finished_at is not None:
        return
    try:
        if step == "start":
            _start(service, job)
        elif isinstance(step, int):
            with service.reading() as connection:
                batch = plans.parts(connection, plan_id, step)
            solve_parts(service, job, [part for part in batch if part.status == "pending"])
        else:
            _land(service, job)
    except UNAVAILABLE:
        raise
    except Exception as error:
        if service.stopping.is_set():
            return
        log.exception("a plan failed", extra={"plan_id": plan_id})
        is_for_users = isinstance(error, CofleetError)
        finish(service, plan_id, str(error) if is_for_users else "an internal error: see the log")
    with service.engine.begin() as connection:
        plans.change(connection, plan_id, stalls=0)
        _enqueue_remaining(connection, plan_id)


def resume_plans(service: Service, stalled_plan_ids: Sequence[str] = ()) -> None:
    """Queue every step that is left and has no job. A plan that keeps losing its worker fails."""
    with service.reading() as connection:
        jobs = plans.unfinished(connection)
    for job in jobs:
        stalls = job.stalls + (job.id in stalled_plan_ids)
        if stalls >= _MAX_STALLS:
            finish(service, job.id, f"its worker was lost {stalls} times in a row")
            continue
        with service.engine.begin() as connection:
            if stalls > job.stalls:
                plans.change(connection, job.id, stalls=stalls)
            _enqueue_remaining(connection, job.id)


def _enqueue_remaining(connection: Connection, plan_id: str) -> None:
    job = plans.load(connection, plan_id, lock=True)
    if job and job.status == "queued":
        queue.enqueue_missing(connection, plan_id, ["start"])
    elif job and job.status == "running":
        steps: list[queue.Step] = [*plans.pending_batches(connection, plan_id)]
        queue.enqueue_missing(connection, plan_id, steps or ["land"])


def _start(service: Service, job: PlanJob) -> None:
    with service.engine.begin() as connection:
        registry.lock(connection)
        current = plans.load(connection, job.id)
        if current and current.status == "queued":
            plans.add_parts(connection, job.id, _parts(service, connection, job.request))
            plans.change(connection, job.id, status="running")


def _parts(service: Service, connection: Connection, request: PlanRequest) -> list[Part]:
    moves = moves_between_clusters(service, connection, request, clusters.load(connection))
    cluster_of = {each.id: each.cluster_id for each in registry.households(connection)}
    touched = {*moves.values(), *(cluster_of[each] for each in moves)}
    cluster_of |= moves
    if not request.dry_run:
        registry.assign_clusters(connection, moves)
    members = members_of(cluster_of)
    states = {each: ClusterState(each) for each in members} | clusters.load(connection)
    linked = links(states, cluster_of)
    wanted = {linked[each] for each in (states if request.clusters is None else request.clusters)}

    parts, pending = [], 0
    for state in states.values():
        is_gone = not members[state.id] and not state.planned_households
        if linked[state.id] not in wanted or is_gone:
            continue
        part = Part(state.id, pending // _CLUSTERS_PER_BATCH, linked[state.id], "pending")
        if state.id not in touched and is_up_to_date(service, state, request):
            parts.append(part._replace(status="unchanged", outcome=unchanged_outcome(state)))
        else:
            parts.append(
                part._replace(household_ids=members[state.id] if request.dry_run else None)
            )
            pending += 1
    return parts


def _land(service: Service, job: PlanJob) -> None:
    if not job.request.dry_run:
        widen_scheme_horizon(service)
    land_plan(service, job)
    if not job.request.dry_run:
        roll_vehicles(service)
    with service.reading() as connection:
        failed = sum(part.status == "failed" for part in plans.parts(connection, job.id))
    error = f"{failed} of its clusters could not be planned, and keep their old plans"
    finish(service, job.id, error if failed else None)


def finish(service: Service, plan_id: str, error: str | None) -> None:
    with service.engine.begin() as connection:
        now = service.clock()
        scheme.read(connection, now, lock=True)
        job = plans.load(connection, plan_id, lock=True)
        if job is None or job.finished_at is not None:
            return
        status = "failed" if error else "done"
        plans.change(connection, plan_id, status=status, error=error, finished_at=now)
        if not job.request.dry_run:
            event = Event("plan.finished", now, {"plan_id": plan_id, "status": status})
            events.append(connection, [event])

"""Applying a solved plan job a few clusters at a time, or showing what that would do."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial

import msgspec

from app.repositories.plans import Affected, ClusterTask, PlanJob
from app.service.context import AppContext
from app.service.plans.apply import AppliedPlan, apply_plans, save_applied_plans
from app.service.plans.proposals import Proposal, solve_tasks
from app.service.schedule.outcomes import effects_of, trips_at_risk
from app.service.transaction.attempts import ConflictError
from app.service.transaction.unit_of_work import UnitOfWork

# A booking on any of its vehicles makes a commit start again, so each takes about this many rides.
_RIDES_AT_ONCE = 100
_GROUPS_READ_AT_ONCE = 200
# A cluster that changes while it is being solved is solved this many times at most.
_ROUNDS = 8


def apply_job(context: AppContext, job: PlanJob) -> None:
    """Apply the job's proposals. A cluster that has changed since it was solved is solved again."""
    for round_number in range(_ROUNDS):
        if round_number:
            solve_tasks(context, job, _waiting(context, job.id))
        waiting = _waiting(context, job.id)
        if job.request.dry_run:
            _dry_run(context, job.id, waiting)
        else:
            for groups in _chunks(context, job.id, waiting):
                _commit(context, job.id, groups)
        if not _waiting(context, job.id):
            return
    _fail(context, job.id, _waiting(context, job.id), "it kept changing while it was planned")


def _commit(context: AppContext, plan_id: str, groups: Sequence[Sequence[Proposal]]) -> None:
    """Apply the groups together, or if a booking comes between, in halves.

    So vehicles are leased, and bookings made to wait, only for one group at a time.
    """
    try:
        context.transactions.write(partial(_apply, plan_id, groups), once=len(groups) > 1)
    except ConflictError:
        half = len(groups) // 2
        _commit(context, plan_id, groups[:half])
        _commit(context, plan_id, groups[half:])


def _apply(plan_id: str, groups: Sequence[Sequence[Proposal]], uow: UnitOfWork) -> None:
    affected = Affected([], [])
    if applied := _apply_noting(uow, groups, affected):
        save_applied_plans(uow, applied)
        _report(uow, plan_id, applied, affected)


def _apply_noting(
    uow: UnitOfWork, groups: Sequence[Sequence[Proposal]], affected: Affected
) -> list[AppliedPlan]:
    """Apply the groups, and add to `affected` what that does to rentals and trips."""
    cluster_ids = [each.state.id for group in groups for each in group]
    serving = uow.vehicles.ids_serving(cluster_ids)
    first, was_at_risk = len(uow.events), trips_at_risk(uow, serving)
    applied = apply_plans(uow, groups)
    events, at_risk = uow.events[first:], trips_at_risk(uow, {*serving, *uow.changed_vehicle_ids()})
    affected.rentals.extend(
        {**event.data, "change": event.type.removeprefix("rental.")}
        for event in events
        if event.type in ("rental.moved", "rental.displaced", "rental.at_risk")
    )
    affected.trips.extend(
        {"trip_id": it, "change": "recovered"} for it in sorted(was_at_risk - at_risk)
    )
    newly_at_risk = at_risk - was_at_risk
    affected.trips.extend(
        each
        for each in effects_of(events)["trips"]
        if each["change"] == "moved" or each["trip_id"] in newly_at_risk
    )
    return applied


def _dry_run(context: AppContext, plan_id: str, waiting: Sequence[ClusterTask]) -> None:
    chunks = list(_chunks(context, plan_id, waiting))

    def try_all(uow: UnitOfWork) -> tuple[list[AppliedPlan], Affected]:
        affected = Affected([], [])
        return [it for groups in chunks for it in _apply_noting(uow, groups, affected)], affected

    applied, affected = context.transactions.dry_run(try_all)
    context.transactions.write(lambda uow: _report(uow, plan_id, applied, affected), fleet=False)


def _waiting(context: AppContext, plan_id: str) -> list[ClusterTask]:
    """Return the solved tasks that can be applied, and fail those linked to a failed one."""
    with context.reading() as snapshot:
        tasks = snapshot.plans.tasks(plan_id)
    broken = {task.linked for task in tasks if task.status == "failed"}
    solved = [task for task in tasks if task.status == "solved"]
    reason = "it exchanges households with a cluster that could not be planned"
    _fail(context, plan_id, [task for task in solved if task.linked in broken], reason)
    return [task for task in solved if task.linked not in broken]


def _fail(context: AppContext, plan_id: str, tasks: Sequence[ClusterTask], reason: str) -> None:
    results = {task.cluster_id: {"status": "failed", "error": reason} for task in tasks}
    context.transactions.write(lambda uow: uow.plans.advance_tasks(plan_id, results), fleet=False)


def _chunks(
    context: AppContext, plan_id: str, tasks: Sequence[ClusterTask]
) -> Iterator[list[list[Proposal]]]:
    chunk, rides = [], 0
    for group in _groups(context, plan_id, tasks):
        chunk.append(group)
        rides += sum(len(each) for proposal in group for each in proposal.rides.values())
        if rides >= _RIDES_AT_ONCE:
            yield chunk
            chunk, rides = [], 0
    if chunk:
        yield chunk


def _groups(
    context: AppContext, plan_id: str, tasks: Sequence[ClusterTask]
) -> Iterator[list[Proposal]]:
    linked = defaultdict(list)
    for task in tasks:
        linked[task.linked].append(task.cluster_id)
    groups = list(linked.values())
    for first in range(0, len(groups), _GROUPS_READ_AT_ONCE):
        some = groups[first : first + _GROUPS_READ_AT_ONCE]
        with context.reading() as snapshot:
            stored = snapshot.plans.proposals(plan_id, [each for ids in some for each in ids])
        for ids in some:
            if all(each in stored for each in ids):
                yield [msgspec.convert(stored[each], Proposal) for each in ids]


def _report(
    uow: UnitOfWork, plan_id: str, applied: Sequence[AppliedPlan], affected: Affected
) -> None:
    uow.plans.add_affected(plan_id, affected)
    results = {each.before.id: {"status": "landed", "outcome": each.outcome()} for each in applied}
    uow.plans.advance_tasks(plan_id, results)

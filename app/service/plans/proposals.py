"""Solving clusters' problems into proposals: plans that are yet to be applied."""

import logging
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

from app.domain.commitments import Commitment, rides_of
from app.domain.plans import ClusterPlan, Effort, Itinerary, LiveFleet
from app.metrics import count_failure
from app.repositories.clusters import ClusterState, PlanSummary
from app.repositories.plans import ClusterTask, PlanJob, PlanRequest
from app.service.context import AppContext
from app.service.errors import RefusedError
from app.service.plans.horizon import recurring_end
from app.service.plans.inputs import PlanInput, build_problems

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Proposal:
    """A checked plan, cut into rides for each vehicle. It is stored as JSON by field name."""

    summary: PlanSummary
    rides: dict[str, list[Commitment]]
    settled_ride_ids: frozenset[str]
    # The cluster as it was read, less its summary.
    state: ClusterState
    recurring_until: int | None
    sized_with: Effort | None
    settings_digest: str
    # When the problem was built.
    posed_at: int
    # Whether it is a plan for the vehicles in the register.
    uses_register: bool = False
    # The household of each trip that it leaves out, unless that trip's time has passed.
    unserved: dict[str, str] = field(default_factory=dict)


def outcome_of(old: PlanSummary | None, new: PlanSummary) -> dict[str, Any]:
    """Summarise how a new plan differs from the old one."""
    return {
        "fleet_before": old.fleet_size if old else 0,
        "fleet_after": new.fleet_size,
        "lower_bound": new.lower_bound,
        "advised_fleet_size": new.advised.fleet_size,
        "unplanned": len(new.unplanned),
    }


def propose(
    context: AppContext, inputs: Sequence[PlanInput], effort: Effort
) -> dict[str, Proposal | str]:
    """Solve the problems, and return each cluster's proposal or the reason that it has none."""
    by_id = {each.state.id: each for each in inputs}
    outcomes: dict[str, Proposal | str] = {}
    for solved in context.solvers.solve([each.problem for each in inputs], effort):
        cluster_id = solved.problem.cluster.id
        if solved.error:
            facts = {"cluster_id": cluster_id, "part": "solver", "cause": solved.cause}
            log.warning("a solve went wrong", extra=facts)
            count_failure("solver", solved.cause or "error")
        if solved.plan is None:
            outcomes[cluster_id] = solved.error or "the solver gave no plan"
        else:
            outcomes[cluster_id] = _proposal(context, by_id[cluster_id], solved.plan, effort)
    return outcomes


def could_not_plan() -> RefusedError:
    """Build the refusal for a request that needs a plan at once, when none could be made."""
    return RefusedError("overloaded", "The cluster could not be planned just now. Try again.")


def rides_lost(inputs: PlanInput, proposal: Proposal) -> frozenset[str]:
    """Return the trips that have a ride now, and that the proposal leaves out."""
    return inputs.served_trip_ids.intersection(it.trip_id for it in proposal.summary.unplanned)


def _proposal(
    context: AppContext, inputs: PlanInput, plan: ClusterPlan, effort: Effort
) -> Proposal:
    problem, live = inputs.problem, inputs.problem.live
    trips, uses_register = {trip.id: trip for trip in problem.trips}, problem.vehicles is not None
    left_out = (trips[each.trip_id] for each in plan.unplanned)
    boarding_s = problem.rules.boarding_s
    return Proposal(
        summary=PlanSummary(
            cluster=plan.cluster,
            fleet_size=plan.fleet_size,
            lower_bound=plan.lower_bound,
            drive_s=plan.drive_s,
            explanation=plan.explanation,
            unplanned=plan.unplanned,
            advice=plan.advice,
            punctuality=plan.punctuality,
        ),
        rides={
            each.vehicle_id: list(rides_of(each, plan.cluster.id, trips, boarding_s))
            for each in _under_unused_ids(plan, inputs.vehicle_ids, live)
        },
        settled_ride_ids=inputs.settled_ride_ids,
        state=inputs.state._replace(summary=None),
        recurring_until=inputs.recurring_until,
        sized_with=effort if uses_register or (live and live.may_shrink) else None,
        settings_digest=context.settings.planning_digest,
        posed_at=inputs.at,
        uses_register=uses_register,
        unserved={it.id: it.household_id for it in left_out if it.latest_arrival > inputs.at},
    )


def _under_unused_ids(
    plan: ClusterPlan, used_ids: Collection[str], live: LiveFleet | None
) -> Iterator[Itinerary]:
    """An added vehicle starts at the base, so it cannot be a retired one, which is elsewhere."""
    in_service = {each.vehicle_id for each in live.vehicles} if live else ()
    numbered = (f"{plan.cluster.id}-{number}" for number in count(1))
    unused = (each for each in numbered if each not in used_ids)
    for each in plan.itineraries:
        yield each if each.vehicle_id in in_service else replace(each, vehicle_id=next(unused))


def is_up_to_date(context: AppContext, state: ClusterState, request: PlanRequest) -> bool:
    """Whether this request would only repeat the live plan, which is then left untouched."""
    settings = context.settings
    is_sized = request.keep_vehicles or state.sized_with in (request.effort, "thorough")
    until = state.recurring_until
    reaches_far_enough = until is None or until >= recurring_end(settings, context.clock())
    return is_sized and reaches_far_enough and not state.is_stale(settings.planning_digest)


def unchanged_outcome(state: ClusterState) -> dict[str, Any] | None:
    """Return the outcome of a cluster whose plan is left as it is."""
    return outcome_of(state.summary, state.summary) if state.summary else None


def solve_tasks(context: AppContext, job: PlanJob, tasks: Sequence[ClusterTask]) -> None:
    """Solve these clusters of a plan job, and store the proposal or the failure of each."""
    request = job.request
    members = {task.cluster_id: task.household_ids or [] for task in tasks}
    with context.reading() as snapshot:
        inputs = build_problems(
            context,
            snapshot,
            list(members),
            members=members if request.dry_run else None,
            may_shrink=not request.keep_vehicles,
        )
    # Another plan may have done the work since this one started.
    done = {
        each.state.id: each.state
        for each in inputs
        if is_up_to_date(context, each.state, request)
        and each.state.summary
        and each.state.summary.cluster == each.problem.cluster
    }
    outcomes = propose(
        context, [each for each in inputs if each.state.id not in done], request.effort
    )
    results: dict[str, dict[str, Any]] = {
        key: {"status": "unchanged", "outcome": unchanged_outcome(it)} for key, it in done.items()
    }
    for key, outcome in outcomes.items():
        if isinstance(outcome, Proposal):
            results[key] = {"status": "solved", "proposal": outcome}
        else:
            results[key] = {"status": "failed", "error": outcome}
    context.transactions.write(lambda uow: uow.plans.advance_tasks(job.id, results), fleet=False)

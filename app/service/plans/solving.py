"""Solving some of a plan's clusters, and storing each one's proposal."""

from collections.abc import Sequence
from typing import Any

from app.service.context import Service
from app.service.plans.horizon import recurring_end
from app.service.plans.problems import pose
from app.service.plans.proposals import Proposal, outcome_of, propose
from app.store import plans
from app.store.clusters import ClusterState
from app.store.plans import Part, PlanJob, PlanRequest


def is_up_to_date(service: Service, state: ClusterState, request: PlanRequest) -> bool:
    """Whether this request would only repeat the live plan, which is then left untouched."""
    settings = service.settings
    is_sized = request.keep_vehicles or state.sized_with in (request.effort, "thorough")
    until = state.recurring_until
    reaches_far_enough = until is None or until >= recurring_end(settings, service.clock())
    return is_sized and reaches_far_enough and not state.is_stale(settings.planning_digest)


def unchanged_outcome(state: ClusterState) -> dict[str, Any] | None:
    return outcome_of(state.summary, state.summary) if state.summary else None


def solve_parts(service: Service, job: PlanJob, parts: Sequence[Part]) -> None:
    request = job.request
    members = {part.cluster_id: part.household_ids or [] for part in parts}
    with service.reading() as connection:
        posed = pose(
            service,
            connection,
            list(members),
            members=members if request.dry_run else None,
            may_shrink=not request.keep_vehicles,
        )
    # Another plan may have done the work since this one started.
    done = {
        each.state.id: each.state
        for each in posed
        if is_up_to_date(service, each.state, request)
        and each.state.summary
        and each.state.summary.cluster == each.problem.cluster
    }
    outcomes = propose(
        service, [each for each in posed if each.state.id not in done], request.effort
    )
    with service.engine.begin() as connection:
        for cluster_id in sorted(members):
            outcome = outcomes.get(cluster_id)
            if outcome is None:
                unchanged = unchanged_outcome(done[cluster_id])
                plans.advance_part(connection, job.id, cluster_id, "unchanged", outcome=unchanged)
            elif isinstance(outcome, Proposal):
                plans.advance_part(connection, job.id, cluster_id, "solved", proposal=outcome)
            else:
                plans.advance_part(connection, job.id, cluster_id, "failed", error=outcome)

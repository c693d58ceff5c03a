"""Solving posed problems into proposals, which wait to be landed."""

import logging
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

from app.domain.commitments import Commitment, rides_of
from app.domain.plans import ClusterPlan, Effort, Itinerary, LiveFleet
from app.service.context import Service
from app.service.plans.problems import Posed
from app.store.clusters import ClusterState, PlanSummary

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Proposal:
    """A checked plan, cut into rides for each of its vehicles."""

    summary: PlanSummary
    rides: dict[str, list[Commitment]]
    settled_ride_ids: frozenset[str]
    # The cluster as it was read, less its summary.
    state: ClusterState
    recurring_until: int | None
    sized_with: Effort | None
    settings_digest: str
    posed_at: int


def outcome_of(old: PlanSummary | None, new: PlanSummary) -> dict[str, Any]:
    return {
        "fleet_before": old.fleet_size if old else 0,
        "fleet_after": new.fleet_size,
        "lower_bound": new.lower_bound,
        "unplanned": len(new.unplanned),
    }


def propose(service: Service, posed: Sequence[Posed], effort: Effort) -> dict[str, Proposal | str]:
    """For each cluster, its proposal or the reason that it has none."""
    by_id = {each.state.id: each for each in posed}
    outcomes: dict[str, Proposal | str] = {}
    with service.solving:
        for solved in service.solvers.solve([each.problem for each in posed], effort):
            cluster_id = solved.problem.cluster.id
            if solved.error:
                log.warning("a solve went wrong", extra={"cluster_id": cluster_id})
            if solved.plan is None:
                outcomes[cluster_id] = solved.error or "the solver gave no plan"
            else:
                outcomes[cluster_id] = _proposal(service, by_id[cluster_id], solved.plan, effort)
    return outcomes


def _proposal(service: Service, posed: Posed, plan: ClusterPlan, effort: Effort) -> Proposal:
    problem, live = posed.problem, posed.problem.live
    household_of = {trip.id: trip.household_id for trip in problem.trips}
    boarding_s = problem.rules.boarding_s
    return Proposal(
        PlanSummary(
            plan.cluster,
            plan.fleet_size,
            plan.lower_bound,
            plan.drive_s,
            plan.explanation,
            plan.unplanned,
        ),
        {
            each.vehicle_id: list(rides_of(each, plan.cluster.id, household_of, boarding_s))
            for each in _under_unused_ids(plan, posed.vehicle_ids, live)
        },
        posed.settled_ride_ids,
        posed.state._replace(summary=None),
        posed.recurring_until,
        effort if live and live.may_shrink else None,
        service.settings.planning_digest,
        posed.at,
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

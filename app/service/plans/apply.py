"""Replacing clusters' live plans while rentals are booked on their vehicles."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

from app.domain.errors import OutdatedError
from app.repositories.clusters import ClusterState, PlanSummary
from app.schedule.plans import NewRides, cover, install, lent_or_lost, reassign_after
from app.schedule.repair import Unassigned
from app.service.plans.horizon import horizon_of
from app.service.plans.inputs import LEAD_S
from app.service.plans.proposals import Proposal, outcome_of
from app.service.plans.trip_changes import TripChanges
from app.service.transaction.names import FLEETS
from app.service.transaction.unit_of_work import UnitOfWork


class AppliedPlan(NamedTuple):
    """A proposal that has been applied, and the state of its cluster before that."""

    before: ClusterState
    proposal: Proposal

    def outcome(self) -> dict[str, Any]:
        """Summarise the change, for the plan job's report and the event feed."""
        return outcome_of(self.before.summary, self.proposal.summary)


def apply_plans(uow: UnitOfWork, groups: Iterable[Sequence[Proposal]]) -> list[AppliedPlan]:
    """Apply each group of proposals, then find vehicles for the rentals that no longer fit.

    A group is applied whole, or is skipped if any of its proposals is out of date.
    """
    groups = list(groups)
    cluster_ids = [proposal.state.id for group in groups for proposal in group]
    states = uow.clusters.load(cluster_ids)
    serving = _serving(uow, cluster_ids)
    uow.require_unchanged(FLEETS)
    has_register = uow.vehicles.has_register()
    applied: list[AppliedPlan] = []
    installed: list[NewRides] = []
    unassigned: list[Unassigned] = []
    changes = TripChanges(uow, cluster_ids)
    earlier = {key: uow.change(lent_or_lost, key, serving[key]) for key in cluster_ids}
    for group in groups:
        befores = [states.get(each.state.id) or ClusterState(id=each.state.id) for each in group]
        try:
            plans = [_new_rides(uow, *it, has_register) for it in zip(befores, group, strict=True)]
            with uow.savepoint():
                if any(key not in uow.fleet for each in plans for key in each.rides):
                    uow.mark_changed(FLEETS)
                left = [uow.change(install, each, serving[each.cluster_id]) for each in plans]
        except OutdatedError:
            continue
        applied += map(AppliedPlan, befores, group)
        installed += plans
        unassigned += chain(*left)
    uow.change(reassign_after, installed, unassigned)
    for at, plan in enumerate(installed):
        if plan.left_out and (rides := earlier[plan.cluster_id]):
            lent = uow.change(cover, plan, rides)
            applied[at] = applied[at]._replace(proposal=_less(applied[at].proposal, lent))
    summaries = filter(None, (each.before.summary for each in applied))
    changes.tell({it.trip_id for each in summaries for it in each.unplanned})
    return applied


def _less(proposal: Proposal, served: Collection[str]) -> Proposal:
    """Return the proposal without these among its unplanned trips."""
    unplanned = tuple(it for it in proposal.summary.unplanned if it.trip_id not in served)
    return replace(proposal, summary=replace(proposal.summary, unplanned=unplanned))


def _new_rides(
    uow: UnitOfWork, state: ClusterState, proposal: Proposal, has_register: bool
) -> NewRides:
    """Return what a proposal asks of the schedule, or raise if its cluster has changed since."""
    read, fleet = proposal.state, (uow.fleet[each].state for each in uow.fleet.ids_of(state.id))
    if (
        (state.input_version, state.plan_version) != (read.input_version, read.plan_version)
        or proposal.settings_digest != uow.settings.planning_digest
        or proposal.uses_register != (has_register and all(each.registered for each in fleet))
    ):
        raise OutdatedError
    return NewRides(
        cluster_id=state.id,
        base=proposal.summary.cluster.base,
        rides=proposal.rides,
        settled_ride_ids=proposal.settled_ride_ids,
        cut=proposal.posed_at + LEAD_S,
        horizon=horizon_of(uow, proposal.recurring_until),
        has_new_settings=state.planned_settings != proposal.settings_digest,
        has_new_trips=read.planned_input_version != read.input_version,
        left_out=frozenset(proposal.unserved),
    )


def _serving(uow: UnitOfWork, cluster_ids: Collection[str]) -> dict[str, set[str]]:
    """Each cluster's vehicles, and those that stand in for them."""
    serving = defaultdict(set)
    stored = uow.vehicles.ids_serving(list(cluster_ids))
    for vehicle in map(uow.fleet.__getitem__, {*stored, *uow.changed_vehicle_ids()}):
        serving[vehicle.state.cluster_id].add(vehicle.id)
        for each in vehicle.fixed:
            if each.ride:
                serving[each.ride.cluster_id].add(vehicle.id)
    return serving


def _tell_of_unplanned(uow: UnitOfWork, old: PlanSummary | None, proposal: Proposal) -> None:
    """Tell each household of its trips that no vehicle will serve, unless it has been told."""
    told = {each.trip_id for each in old.unplanned} if old else set()
    for each in proposal.summary.unplanned:
        if each.trip_id not in told and (household_id := proposal.unserved.get(each.trip_id)):
            data = {"trip_id": each.trip_id, "cluster_id": proposal.state.id, "reason": each.reason}
            uow.emit("trip.unplanned", data, household_ids=[household_id])


def save_applied_plans(
    uow: UnitOfWork, applied: Sequence[AppliedPlan], *, is_one_change: bool = False
) -> None:
    """Store the clusters' new states, and emit an event to their households.

    With `is_one_change` the plan allows for one change, stored in this same commit. It takes in no
    other change of membership, so a cluster that was out of date stays so.
    """
    states, new_ownerships = [], []
    for each in applied:
        before, proposal = each.before, each.proposal
        old, new = before.summary, proposal.summary
        input_version = before.input_version + is_one_change
        stays_stale = is_one_change and before.is_stale(proposal.settings_digest)
        states.append(
            ClusterState(
                id=before.id,
                input_version=input_version,
                plan_version=before.plan_version + 1,
                planned_input_version=None if stays_stale else input_version,
                planned_settings=proposal.settings_digest,
                planned_at=proposal.posed_at,
                recurring_until=proposal.recurring_until,
                sized_with=proposal.sized_with,
                summary=new,
            )
        )
        members = new.cluster.household_ids
        if not old or (old.fleet_size, old.cluster.household_ids) != (new.fleet_size, members):
            new_ownerships.append(new)
        household_ids = sorted({*members, *before.planned_households})
        uow.emit(
            "cluster.planned",
            {"cluster_id": before.id, **each.outcome()},
            household_ids=household_ids,
        )
        _tell_of_unplanned(uow, old, proposal)
    uow.clusters.save([(each.before, it) for each, it in zip(applied, states, strict=True)])
    fleets = [(each.cluster, each.fleet_size) for each in new_ownerships]
    uow.clusters.record_ownership(fleets, uow.now)

"""Replacing clusters' live plans while rentals are booked on their vehicles."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

from app.domain.causes import Cause, why_unsuited
from app.domain.commitments import Commitment
from app.domain.refit import refit, split_settled
from app.domain.vehicles import Vehicle, VehicleSpec, VehicleState
from app.service.plans.horizon import rolling_end, vehicle_horizon
from app.service.plans.inputs import LEAD_S
from app.service.plans.proposals import Proposal, outcome_of
from app.service.schedule.repair import Unassigned, is_too_short, reassign, reschedule
from app.service.transaction.unit_of_work import UnitOfWork
from app.store import clusters
from app.store import vehicles as vehicle_store
from app.store.clusters import ClusterState, PlanSummary

# The name that changes when a plan adds a vehicle, and with every change to the register.
FLEETS = "fleets"


class OutdatedError(Exception):
    """The cluster has changed, or its vehicles have moved on, since the plan was made."""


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
    states = clusters.load(uow.connection, cluster_ids)
    serving = _serving(uow, cluster_ids)
    uow.require_unchanged(FLEETS)
    has_register = vehicle_store.has_register(uow.connection)
    applied: list[AppliedPlan] = []
    unassigned: list[Unassigned] = []
    for group in groups:
        if any(each.uses_register != has_register for each in group):
            continue
        befores = [states.get(each.state.id) or ClusterState(id=each.state.id) for each in group]
        try:
            with uow.savepoint():
                unassigned += [
                    _explained(uow, each, proposal)
                    for before, proposal in zip(befores, group, strict=True)
                    for each in _install(uow, before, proposal, serving[before.id])
                ]
        except OutdatedError:
            continue
        applied += map(AppliedPlan, befores, group)
    reassign(uow, _less_replaced(unassigned, applied))
    return applied


def _explained(uow: UnitOfWork, item: Unassigned, proposal: Proposal) -> Unassigned:
    """Give the true cause. New settings only flag a rental, so that the operator can undo them."""
    cause = _true_cause(item.cause, proposal)
    is_spared = cause == "settings_changed" and not uow.vehicles[item.vehicle_id].state.retired
    return item._replace(cause=cause, is_permanent=item.is_permanent and not is_spared)


def _true_cause(cause: Cause, proposal: Proposal) -> Cause:
    """The owners are not to blame if their trips are the same, and only the settings are new."""
    before = proposal.state
    has_same_trips = before.planned_input_version == before.input_version
    has_new_settings = before.planned_settings != proposal.settings_digest
    is_about_time = cause in ("owner_trip", "stand_in", "other_rental", "out_of_reach")
    return "settings_changed" if is_about_time and has_same_trips and has_new_settings else cause


def _serving(uow: UnitOfWork, cluster_ids: Collection[str]) -> dict[str, set[str]]:
    """Each cluster's vehicles, and those that stand in for them."""
    serving = defaultdict(set)
    stored = vehicle_store.ids_serving(uow.connection, list(cluster_ids))
    for vehicle in map(uow.vehicles.__getitem__, {*stored, *uow.changed_vehicle_ids()}):
        serving[vehicle.state.cluster_id].add(vehicle.id)
        for each in vehicle.fixed:
            if each.ride:
                serving[each.ride.cluster_id].add(vehicle.id)
    return serving


def _less_replaced(
    unassigned: Sequence[Unassigned], applied: Sequence[AppliedPlan]
) -> list[Unassigned]:
    """Leave out the rides that their own cluster's new plan replaces: they need no vehicle."""
    proposals = {each.before.id: each.proposal for each in applied}

    def is_replaced(vehicle_id: str, each: Commitment) -> bool:
        proposal = proposals.get(each.ride.cluster_id) if each.ride else None
        if proposal is None or each.id in proposal.settled_ride_ids:
            return False
        return each._replace(at_risk=False) not in proposal.rides.get(vehicle_id, ())

    return [each for each in unassigned if not is_replaced(each.vehicle_id, each.commitment)]


def _install(
    uow: UnitOfWork, state: ClusterState, proposal: Proposal, serving: Collection[str]
) -> list[Unassigned]:
    read = proposal.state
    if (state.input_version, state.plan_version) != (read.input_version, read.plan_version):
        raise OutdatedError
    if proposal.settings_digest != uow.settings.planning_digest:
        raise OutdatedError
    has_new_settings = state.planned_settings != proposal.settings_digest
    new_rides = {each.id: each for rides in proposal.rides.values() for each in rides}
    schedules = {}
    # The plan starts each vehicle from the end of what was about to set off, so that must stay.
    cut = max(uow.now, proposal.posed_at + LEAD_S)
    for vehicle_id in sorted({*serving, *proposal.rides}):
        vehicle = uow.vehicles.get(vehicle_id) or Vehicle.of(_added(uow, vehicle_id, proposal), ())
        settled, later = split_settled(vehicle, cut, uow.travel)
        for each in settled:
            # It set off while the plan was being made, so the plan must have left it as it was.
            if _is_replaced(each, proposal):
                planned = new_rides.pop(each.id, None)
                if planned is None or planned.ride != each.ride:
                    raise OutdatedError
        schedules[vehicle_id] = vehicle.state, settled, later

    unassigned = []
    flagged = {each.id for _, _, later in schedules.values() for each in later if each.at_risk}
    known = {each.id for _, _, later in schedules.values() for each in later}
    for vehicle_id, (vehicle_state, settled, later) in schedules.items():
        kept = [each for each in later if not _is_replaced(each, proposal)]
        if vehicle_state.cluster_id != state.id:
            unassigned += [
                each._replace(is_permanent=not each.commitment.at_risk)
                for each in reschedule(uow, vehicle_state, settled, kept)
            ]
            continue
        staying = [*settled, *kept]
        if has_new_settings:
            too_short = [each for each in kept if is_too_short(uow, each)]
            kept = [each for each in kept if each not in too_short]
            unassigned += [
                Unassigned(vehicle_id, each, is_permanent=True, cause="settings_changed")
                for each in too_short
            ]
        rides = [
            each._replace(at_risk=each.id in flagged)
            for each in proposal.rides.get(vehicle_id, ())
            if each.id in new_rides
        ]
        takes_more = any(
            each.id not in known and each.start < vehicle_state.horizon for each in rides
        )
        vehicle_state = _renewed(uow, vehicle_state, proposal, staying)
        # A rental that was flagged before stays so, unless the plan takes more of its vehicle.
        unassigned += [
            each._replace(
                is_permanent=takes_more or vehicle_state.retired or not each.commitment.at_risk
            )
            for each in _give_rides(uow, vehicle_state, settled, kept, rides)
        ]
    return unassigned


def _give_rides(
    uow: UnitOfWork,
    vehicle_state: VehicleState,
    settled: Sequence[Commitment],
    kept: Sequence[Commitment],
    rides: Sequence[Commitment],
) -> list[Unassigned]:
    """Give a vehicle its owners' rides. Other clusters' rides make way for them."""
    leaving = [it for it in kept if it.ride and it.ride.cluster_id != vehicle_state.cluster_id]
    candidates = [*(each for each in kept if each not in leaving), *rides]

    def in_service(commitments: Sequence[Commitment]) -> list[Commitment]:
        return [each for each in commitments if each.kind != "withdrawal" or each.end <= uow.now]

    trial = refit(vehicle_state, in_service(settled), in_service(candidates), uow.now, uow.travel)
    if not set(trial.evicted).isdisjoint(rides):
        raise OutdatedError
    unassigned = reschedule(uow, vehicle_state, settled, candidates)
    return unassigned + [
        Unassigned(vehicle_state.id, each, cause=why_unsuited(vehicle_state, each) or "owner_trip")
        for each in leaving
    ]


def _is_replaced(commitment: Commitment, proposal: Proposal) -> bool:
    is_own = commitment.ride is not None and commitment.ride.cluster_id == proposal.state.id
    return is_own and commitment.id not in proposal.settled_ride_ids


def _added(uow: UnitOfWork, vehicle_id: str, proposal: Proposal) -> VehicleState:
    uow.mark_changed(FLEETS)
    base = proposal.summary.cluster.base
    return VehicleState(
        id=vehicle_id,
        cluster_id=proposal.state.id,
        spec=VehicleSpec(seats=0),
        base=base,
        place=base,
        since=uow.now,
        horizon=0,
        owner_buffer_s=0,
    )


def _renewed(
    uow: UnitOfWork,
    vehicle_state: VehicleState,
    proposal: Proposal,
    commitments: Sequence[Commitment],
) -> VehicleState:
    horizon = uow.scheme.horizon or rolling_end(uow.settings, uow.now)
    return vehicle_state._replace(
        spec=vehicle_state.spec if vehicle_state.registered else VehicleSpec(uow.settings.seats),
        base=proposal.summary.cluster.base,
        horizon=vehicle_horizon(horizon, proposal.recurring_until, commitments),
        owner_buffer_s=uow.settings.owner_buffer_s,
        retired=vehicle_state.id not in proposal.rides,
    )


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
    uow.lock_households()
    clusters.require_unchanged(uow.writes, [each.before for each in applied])
    clusters.save(uow.writes, states)
    fleets = [(each.cluster, each.fleet_size) for each in new_ownerships]
    clusters.record_ownership(uow.writes, fleets, uow.now)

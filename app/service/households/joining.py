"""Showing a newcomer the nearby clusters that have room, and putting it in one."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NotRequired

from typing_extensions import TypedDict

from app.domain.errors import OutdatedError
from app.domain.places import great_circle_m
from app.domain.trips import Household, Trip
from app.domain.vehicles import VehicleSpec
from app.repositories.clusters import ClusterState
from app.repositories.snapshot import Snapshot
from app.service.commands import Command
from app.service.context import AppContext
from app.service.errors import RefusedError, invalid, not_found, worded
from app.service.households.places import Places
from app.service.plans.apply import apply_plans, save_applied_plans
from app.service.plans.horizon import open_later_days
from app.service.plans.inputs import Edit, PlanInput, build_problems
from app.service.plans.proposals import Proposal, could_not_plan, propose, rides_lost
from app.service.problems import ClusterOffer
from app.service.schedule.outcomes import Effects, effects_of
from app.service.transaction.names import HOUSEHOLDS
from app.service.transaction.unit_of_work import UnitOfWork

_MOST_OFFERS = 5


class FleetChange(TypedDict):
    """How many vehicles a cluster has before a change, and after it."""

    cluster_id: str
    fleet_before: int
    fleet_after: int


class JoinedOut(Effects):
    """A household in its new cluster, the cluster's fleet, and what the new plan affects."""

    household_id: str
    cluster_id: str
    fleet_size: int
    advised_fleet_size: int
    dry_run: bool
    # Of the cluster that it joins, and of any that it leaves.
    fleets: NotRequired[list[FleetChange]]
    # If it is to join on a later day, the id of that change. The rest is then a forecast.
    change_id: NotRequired[str | None]


def offers_for(
    context: AppContext, household_id: str, trip: Trip | None = None
) -> list[ClusterOffer]:
    """Return the nearest clusters with room, and what each would need, those that need least first.

    Each is planned with the household's stored trips, and with one more `trip` if that is given.
    """
    with context.reading() as snapshot:
        household = Places(snapshot, household_id).household
        edit = Edit({trip.id: trip} if trip else {})
        inputs = [
            _with_members(context, snapshot, state, (*state.planned_households, household_id), edit)
            for state in _nearby_with_room(context, snapshot, household)
        ]
    proposals = _solved(context, inputs)
    offers = [_offer(household, *each) for each in zip(inputs, proposals, strict=True)]
    return sorted(
        offers,
        key=lambda it: (it["extra_vehicles"], len(it["missing_features"]), it["seats_needed"] or 0),
    )


def _nearby_with_room(
    context: AppContext, snapshot: Snapshot, household: Household
) -> list[ClusterState]:
    """Return the planned clusters that would keep the limits on size and spread, nearest first."""
    settings, distances = context.settings, defaultdict(list)
    for each in snapshot.households.find():
        if each.cluster_id and each.id != household.id:
            distances[each.cluster_id].append(great_circle_m(household.home, each.home))
    near = sorted(
        (max(metres), cluster_id)
        for cluster_id, metres in distances.items()
        if len(metres) < settings.cluster_size and max(metres) <= settings.cluster_km * 1000
    )
    states = snapshot.clusters.load([cluster_id for _, cluster_id in near])
    planned = [states[key] for _, key in near if states[key].planned_households]
    return [each for each in planned if household.id not in each.planned_households][:_MOST_OFFERS]


def _offer(household: Household, inputs: PlanInput, proposal: Proposal) -> ClusterOffer:
    old, new, fleet = inputs.state.summary, proposal.summary, inputs.problem.vehicles
    own = [each for each in inputs.problem.trips if each.household_id == household.id]
    size = old.fleet_size if old else 0
    if fleet is None:
        unsuited, extra = [], new.fleet_size - size
    else:
        specs = [VehicleSpec(each.seats, each.features) for each in fleet]
        unsuited = [it for it in own if not any(s.suits(it.passengers, it.needs) for s in specs)]
        crowded_out = {
            trip_id
            for trip_id, household_id in proposal.unserved.items()
            if household_id == household.id or trip_id in inputs.served_trip_ids
        } - {each.id for each in unsuited if fleet}
        extra = max(new.advised.fleet_size - size, 1) if crowded_out else 0
    most_seats = max((each.passengers for each in own), default=0)
    return {
        "cluster_id": inputs.state.id,
        # The base is somebody's home, so the distance is only rough.
        "distance_m": int(round(great_circle_m(household.home, (old or new).cluster.base), -2)),
        "households": len(inputs.state.planned_households),
        "fleet_size": size,
        "extra_vehicles": extra,
        "missing_features": sorted({need for each in unsuited for need in each.needs}),
        "seats_needed": most_seats if most_seats > inputs.problem.most_seats else None,
    }


@dataclass
class JoinCluster(Command):
    """Put a household in a cluster, and plan that and the one that it leaves, all or nothing."""

    cluster_id: str
    household_id: str
    is_dry: bool = False
    overrides_size: bool = False

    def prepare(self, context: AppContext) -> None:
        """Plan both clusters."""
        with context.reading() as snapshot:
            inputs = _problems(
                context, snapshot, self.cluster_id, self.household_id, self.overrides_size
            )
        self._proposals = _solved(context, inputs)
        if any(rides_lost(*each) for each in zip(inputs, self._proposals, strict=True)):
            detail = (
                "A member would lose a ride. Register the vehicle that the cluster needs first."
            )
            raise RefusedError("trip_does_not_fit", detail)
        if not self.is_dry:
            open_later_days(context)

    def run(self, uow: UnitOfWork) -> JoinedOut:
        """Apply the plans, and move the household."""
        if not (applied := apply_plans(uow, [self._proposals])):
            raise OutdatedError
        household, summary = Places(uow, self.household_id).household, self._proposals[0].summary
        uow.mark_changed(HOUSEHOLDS)
        uow.households.assign({household.id: self.cluster_id})
        uow.clusters.mark_stale({household.cluster_id} - {each.before.id for each in applied})
        data = {"household_id": household.id, "cluster_id": self.cluster_id}
        uow.emit("household.joined", data, household_ids=summary.cluster.household_ids)
        save_applied_plans(uow, applied, is_one_change=True)
        return {
            "household_id": household.id,
            "cluster_id": self.cluster_id,
            "fleet_size": summary.fleet_size,
            "advised_fleet_size": summary.advised.fleet_size,
            "dry_run": self.is_dry,
            "fleets": [
                {
                    "cluster_id": before.id,
                    "fleet_before": before.summary.fleet_size if before.summary else 0,
                    "fleet_after": proposal.summary.fleet_size,
                }
                for before, proposal in applied
            ],
            **effects_of(uow.events),
            "change_id": None,
        }


def _problems(
    context: AppContext,
    snapshot: Snapshot,
    cluster_id: str,
    household_id: str,
    overrides_size: bool,
) -> list[PlanInput]:
    """Build the problem of the cluster that it joins, and then of any whose plan has it now."""
    if not snapshot.households.find(ids=[household_id]):
        raise invalid("household_id", "is unknown")
    former_ids = snapshot.clusters.ids_of_households([household_id])
    states = snapshot.clusters.load([cluster_id, *former_ids])
    joined = states.pop(cluster_id, None)
    if joined is None or joined.summary is None:
        raise not_found("planned cluster")
    members = {each.id for each in snapshot.households.find(cluster_ids=[cluster_id])}
    limit = context.settings.cluster_size
    if household_id not in members and len(members) >= limit and not overrides_size:
        template = (
            "A cluster may have {limit} households (COFLEET_CLUSTER_SIZE), and this one has "
            "{households}. The operator can override the limit, with `override_size`."
        )
        raise RefusedError("cluster_full", worded(template, limit=limit, households=len(members)))
    left = [
        (each, set(each.planned_households) - {household_id})
        for each in states.values()
        if household_id in each.planned_households
    ]
    return [
        _with_members(context, snapshot, state, sorted(ids), Edit(), may_grow=state is joined)
        for state, ids in [(joined, {*joined.planned_households, household_id}), *left]
    ]


def _with_members(
    context: AppContext,
    snapshot: Snapshot,
    state: ClusterState,
    members: Sequence[str],
    edit: Edit,
    may_grow: bool = True,
) -> PlanInput:
    """With no register, the fleet may grow for a newcomer, and is retired if nobody is left."""
    return build_problems(
        context,
        snapshot,
        [state.id],
        members={state.id: members},
        edit=edit,
        may_grow=may_grow,
        may_shrink=not members,
    )[0]


def _solved(context: AppContext, inputs: Sequence[PlanInput]) -> list[Proposal]:
    outcomes = propose(context, inputs, "default") if inputs else {}
    proposals = [it for each in inputs if isinstance(it := outcomes[each.state.id], Proposal)]
    if len(proposals) < len(inputs):
        raise could_not_plan()
    return proposals

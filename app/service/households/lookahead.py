"""Checking a household's new trips beyond the horizon, where recurring trips are not planned yet.

Without it, a clash would come to light only when the horizon got there. Each new journey is tried
with the cluster's other trips around it. Most days repeat another, and are solved only once.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace

from app.domain.day_patterns import DayPatterns
from app.domain.plans import LiveFleet, RegisteredVehicle, Unplanned, VehicleStart
from app.domain.spans import within
from app.domain.times import DAY_S, HOUR_S
from app.domain.trips import Trip
from app.service.context import AppContext
from app.service.households.edits import DoesNotFitError
from app.service.plans.inputs import PlanInput
from app.service.plans.proposals import Proposal, could_not_plan, propose

# The trips whose windows come this close to a new journey's are solved with it.
_AROUND_S = 12 * HOUR_S
# Of those, only so many that are nearest in time.
_MOST_AROUND = 300


def require_room_ahead(context: AppContext, inputs: PlanInput, added: Mapping[str, Trip]) -> None:
    """Refuse if the present fleet could not serve these journeys beside the others of their days.

    A day that has too many trips even without them is refused only if they make it worse.
    """
    if inputs.recurring_until is None:
        return
    journeys = map(_on_its_first_day, added.values())
    days, alike = _distinct_days(context, inputs, journeys, inputs.recurring_until)
    with_them = _unplanned(context, inputs, days)
    without = _unplanned(
        context,
        inputs,
        {
            new: [it for it in day if it.id not in added]
            for new, day in days.items()
            if with_them[new]
        },
    )
    if refused := [new for new, before in without.items() if len(with_them[new]) > len(before)]:
        first, others = refused[0], [each for new in refused for each in alike[new]]
        own = (each.reason for each in with_them[first] if each.trip_id == first.id)
        raise DoesNotFitError(first, next(own, "they are needed for other trips then"), others)


def _on_its_first_day(trip: Trip) -> Trip:
    """Cut a time window of several days to the first, which keeps each problem small."""
    closes = trip.earliest_departure + DAY_S
    if trip.latest_arrival <= closes:
        return trip
    return replace(trip, latest_arrival=closes, preferred_departure=None, preferred_arrival=None)


def _distinct_days(
    context: AppContext, inputs: PlanInput, journeys: Iterable[Trip], planned_until: int
) -> tuple[dict[Trip, list[Trip]], dict[Trip, list[Trip]]]:
    """Choose each journey beyond the plan, unless an earlier is alike.

    Return for each the trips around it, and the journeys that it stands for.
    """
    zone, journeys = context.settings.timezone, list(journeys)
    end = max((each.latest_arrival + _AROUND_S for each in journeys), default=0)
    if end <= planned_until:
        return {}, {}
    days = DayPatterns(inputs.demand, inputs.taken, zone, inputs.at, end)
    around: dict[Trip, list[Trip]] = {}
    by_pattern: dict[Hashable, list[Trip]] = {}
    for new in journeys:
        since, until = new.earliest_departure - _AROUND_S, new.latest_arrival + _AROUND_S
        # A day that has begun has fewer trips left, so it vouches for no other.
        pattern = days.around(new, since, until) if since > inputs.at else new
        if pattern not in by_pattern and until > planned_until:
            others = [it for it in inputs.demand.between(zone, since, until) if it.id != new.id]
            others.sort(key=lambda it: abs(it.earliest_departure - new.earliest_departure))
            around[new] = [new, *others[:_MOST_AROUND]]
        by_pattern.setdefault(pattern, []).append(new)
    return around, {each[0]: each for each in by_pattern.values()}


def _unplanned(
    context: AppContext, inputs: PlanInput, days: Mapping[Trip, Sequence[Trip]]
) -> dict[Trip, Sequence[Unplanned]]:
    """Solve each day with the cluster's fleet, starting from its base, and list what is left."""
    problem, named = inputs.problem, {str(number): new for number, new in enumerate(days)}
    fleet = problem.live.vehicles if problem.live else ()

    def day_input(name: str) -> PlanInput:
        trips = days[named[name]]
        ready_at = min(each.earliest_departure for each in (named[name], *trips)) - DAY_S
        starts = (VehicleStart(each.vehicle_id, problem.cluster.base, ready_at) for each in fleet)
        live = LiveFleet(ready_at, tuple(starts), may_grow=False, may_shrink=False)
        cluster = replace(problem.cluster, id=name)
        day = replace(problem, cluster=cluster, trips=tuple(trips), live=live, advise=False)
        new = named[name]
        period = new.earliest_departure - _AROUND_S, new.latest_arrival + _AROUND_S
        if spans := within(inputs.taken, *period):
            # A vehicle that the planner made up has whatever the trips need.
            needs = frozenset(need for each in trips for need in each.needs)
            made_up = (RegisteredVehicle(it.vehicle_id, problem.rules.seats, needs) for it in fleet)
            day = replace(day, vehicles=problem.vehicles or tuple(made_up), spans=tuple(spans))
        return replace(inputs, problem=day, state=inputs.state._replace(id=name))

    left_out: dict[Trip, Sequence[Unplanned]] = {}
    solved = propose(context, list(map(day_input, named)), "default") if named else {}
    for name, new in named.items():
        if not isinstance(proposal := solved[name], Proposal):
            raise could_not_plan()
        left_out[new] = proposal.summary.unplanned
    return left_out

"""Checking a household's new trips beyond the horizon, where recurring trips are not planned yet.

Without it, a clash would come to light only when the horizon got there. Each new journey is tried
with the cluster's other trips around it. Most days repeat another, and are solved only once.
"""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from app.domain.plans import LiveFleet, Unplanned, VehicleStart
from app.domain.times import DAY_S, HOUR_S
from app.domain.trips import Trip
from app.service.context import AppContext
from app.service.households.edits import DoesNotFitError
from app.service.plans.inputs import PlanInput
from app.service.plans.proposals import Proposal, could_not_plan, propose

# The trips whose windows come this close to a new journey's are solved with it.
_AROUND_S = 12 * HOUR_S


def require_room_ahead(context: AppContext, inputs: PlanInput, added: Mapping[str, Trip]) -> None:
    """Refuse if the present fleet could not serve these journeys beside the others of their days.

    A day that has too many trips even without them is refused only if they make it worse.
    """
    if inputs.recurring_until is None:
        return
    tried = map(_on_its_first_day, added.values())
    ahead = [it for it in tried if it.latest_arrival + _AROUND_S > inputs.recurring_until]
    days = dict(_distinct_days(context, inputs, ahead)) if ahead else {}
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
    for new, before in without.items():
        if len(with_them[new]) > len(before):
            own = (each.reason for each in with_them[new] if each.trip_id == new.id)
            raise DoesNotFitError(new, next(own, "they are needed for other trips then"))


def _on_its_first_day(trip: Trip) -> Trip:
    """Cut a time window of several days to the first, which keeps each problem small."""
    closes = trip.earliest_departure + DAY_S
    if trip.latest_arrival <= closes:
        return trip
    return replace(trip, latest_arrival=closes, preferred_departure=None, preferred_arrival=None)


def _distinct_days(
    context: AppContext, inputs: PlanInput, ahead: Sequence[Trip]
) -> Iterator[tuple[Trip, list[Trip]]]:
    """Yield each new journey with the trips around it, unless an earlier one had just the same."""
    start = max(inputs.at, min(each.earliest_departure for each in ahead) - _AROUND_S)
    end = max(each.latest_arrival for each in ahead) + _AROUND_S
    trips = inputs.demand.between(context.settings.timezone, start, end)
    trips.sort(key=lambda each: each.earliest_departure)
    openings = [each.earliest_departure for each in trips]
    longest_s = max((each.latest_arrival - each.earliest_departure for each in trips), default=0)
    seen = set()
    for new in ahead:
        since, until = new.earliest_departure - _AROUND_S, new.latest_arrival + _AROUND_S
        nearby = trips[bisect_left(openings, since - longest_s) : bisect_left(openings, until)]
        day = [
            new if each.id == new.id else each for each in nearby if each.latest_arrival >= since
        ]
        pattern = frozenset(_as_seen_from(new, each) for each in day)
        if pattern not in seen:
            seen.add(pattern)
            yield new, day


def _as_seen_from(new: Trip, trip: Trip) -> tuple[object, ...]:
    """Return what the occurrences of one trip have in common, when they lie alike around `new`."""
    series_id, opens = trip.id.rpartition("@")[0] or trip.id, new.earliest_departure
    window = trip.earliest_departure - opens, trip.latest_arrival - opens
    return series_id, trip.origin, trip.destination, trip.passengers, window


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
        return replace(inputs, problem=day, state=inputs.state._replace(id=name))

    left_out: dict[Trip, Sequence[Unplanned]] = {}
    solved = propose(context, list(map(day_input, named)), "default") if named else {}
    for name, new in named.items():
        if not isinstance(proposal := solved[name], Proposal):
            raise could_not_plan()
        left_out[new] = proposal.summary.unplanned
    return left_out

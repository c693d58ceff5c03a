"""Checking a reservation beyond the horizon, where recurring trips are not planned yet."""

from collections.abc import Sequence
from dataclasses import replace

from app.domain.commitments import Commitment
from app.domain.plans import ClusterProblem, LiveFleet, VehicleStart
from app.domain.spans import FixedSpan, within
from app.domain.times import DAY_S, HOUR_S
from app.domain.trips import Trip
from app.domain.windows import Booking, RentalRequest
from app.schedule.replanning import leeway_of
from app.schedule.schedule import Schedule
from app.schedule.stretches import Owners, most_added_late, span_of

# The trips whose windows come this close to the reservation and its drives are solved with it.
_AROUND_S = 12 * HOUR_S


def leaves_room_ahead(
    schedule: Schedule, request: RentalRequest, vehicle_id: str, start: int, is_promised: bool
) -> bool:
    """Say whether the cluster's trips fit around a reservation on the days still to be planned.

    A day that is too full or too tight without it counts against it only if it makes that worse.
    One that `is_promised` may make a day tight.
    """
    cluster_id, base = request.own_cluster_id or "", schedule.fleet[vehicle_id].state.base
    reservation = Commitment.of_booking(Booking(request, start))
    wanted = replace(span_of(reservation, vehicle_id), id="wanted")
    drives = (base, request.origin), (request.destination, base)
    around_s = _AROUND_S + min(max(schedule.travel.drive_s(*it) for it in drives), DAY_S)
    days = schedule.planner.days_ahead(cluster_id, wanted.start - around_s, wanted.end + around_s)
    if not days:
        return True
    owners = Owners(schedule, cluster_id)
    kept = [
        span_of(each, key)
        for key, ahead in owners.ahead.items()
        for each in (owners.busy_with[key], *ahead)
        if each.kind in ("rental", "withdrawal")
    ]
    # Most days repeat another, and are solved only once.
    distinct = {}
    for day, trips in days.items():
        spans = within([*kept, wanted], day - around_s, day + DAY_S + around_s)
        distinct[_pattern(day, trips, spans)] = _problem(owners, day, trips, spans)

    def is_too_tight(problem: ClusterProblem, added_late_trips: float) -> bool:
        return not is_promised and added_late_trips > most_added_late(len(problem.trips))

    problems = list(distinct.values())
    doubtful = {}
    for problem, plan in zip(problems, schedule.planner.solve(problems), strict=True):
        if plan is None:
            return False
        if plan.unplanned or is_too_tight(problem, plan.added_late_trips):
            others = tuple(each for each in problem.spans if each.id != wanted.id)
            doubtful[replace(problem, spans=others)] = plan
    plans_without = schedule.planner.solve(list(doubtful))
    return all(
        without
        and len(plan.unplanned) <= len(without.unplanned)
        and not is_too_tight(problem, plan.added_late_trips - without.added_late_trips)
        for (problem, plan), without in zip(doubtful.items(), plans_without, strict=True)
    )


def _pattern(start: int, trips: Sequence[Trip], spans: Sequence[FixedSpan]) -> frozenset[object]:
    times = ((it.id.rpartition("@")[0] or it.id, it.earliest_departure - start) for it in trips)
    return frozenset([*times, *((it.id, it.start - start, it.end - start) for it in spans)])


def _problem(
    owners: Owners, start: int, trips: Sequence[Trip], spans: Sequence[FixedSpan]
) -> ClusterProblem:
    cluster, ready_at = owners.cluster(), start - 2 * DAY_S
    starts = tuple(VehicleStart(key, cluster.base, ready_at) for key in owners.vehicles)
    return ClusterProblem(
        cluster=cluster,
        trips=tuple(map(owners.as_planned, trips)),
        rules=owners.schedule.planner.rules,
        live=LiveFleet(ready_at, starts, may_grow=False, may_shrink=False),
        vehicles=owners.fleet(),
        advise=False,
        spans=tuple(spans),
        leeway=leeway_of(owners.schedule, "default"),
    )

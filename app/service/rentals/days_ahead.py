"""Checking a reservation beyond the horizon, where recurring trips are not planned yet."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from app.domain.absences import Demand
from app.domain.commitments import Commitment
from app.domain.plans import ClusterProblem, LiveFleet, VehicleStart
from app.domain.spans import FixedSpan, within
from app.domain.times import DAY_S, HOUR_S, start_of_day, to_datetime
from app.domain.trips import Trip
from app.domain.windows import Booking, RentalRequest
from app.schedule.replanning import leeway_of
from app.schedule.room import Room
from app.schedule.schedule import Schedule
from app.schedule.stretches import Owners, most_added_late, span_of
from app.service.transaction.unit_of_work import UnitOfWork

# The trips whose windows come this close to the reservation are solved with it.
_AROUND_S = 6 * HOUR_S


def leaves_room_ahead(uow: UnitOfWork, request: RentalRequest, room: Room) -> bool:
    """Say whether the cluster's trips fit around a reservation on the days still to be planned.

    A day that is too full or too tight without it counts against it only if it makes that worse.
    """
    wanted = span_of(Commitment.of_booking(Booking(request, room.start)), room.vehicle_id)
    state = uow.clusters.get(request.own_cluster_id)
    if not (state and state.recurring_until and wanted.end + _AROUND_S > state.recurring_until):
        return True
    members = state.planned_households
    for each in members:
        uow.require_unchanged(f"trips:{each}")
    trips = (each for each in uow.trips.find(household_ids=members) if each.essential)
    demand = Demand(tuple(trips), tuple(uow.households.absences(members)))
    since = max(wanted.start - _AROUND_S, state.recurring_until)
    days: dict[date, list[Trip]] = defaultdict(list)
    for trip in demand.between(uow.zone, since, wanted.end + _AROUND_S):
        days[to_datetime(max(trip.earliest_departure, since), uow.zone).date()].append(trip)
    by_start = {start_of_day(day, uow.zone): own for day, own in sorted(days.items())}
    return uow.change(_fits, state.id, replace(wanted, id="wanted"), by_start)


def _fits(
    schedule: Schedule, cluster_id: str, wanted: FixedSpan, days: dict[int, list[Trip]]
) -> bool:
    owners = Owners(schedule, cluster_id)
    kept = [span_of(it, key) for key, ahead in owners.ahead.items() for it in ahead if not it.ride]
    # Most days repeat another, and are solved only once.
    distinct = {}
    for start, trips in days.items():
        spans = within([*kept, wanted], start - _AROUND_S, start + DAY_S + _AROUND_S)
        distinct[_pattern(start, trips, spans)] = _problem(owners, start, trips, spans)
    problems = list(distinct.values())
    doubtful = {}
    for problem, plan in zip(problems, schedule.planner.solve(problems), strict=True):
        if plan is None:
            return False
        if plan.unplanned or plan.added_late_trips > most_added_late(len(problem.trips)):
            others = tuple(each for each in problem.spans if each.id != wanted.id)
            doubtful[replace(problem, spans=others)] = plan
    plans_without = schedule.planner.solve(list(doubtful))
    return all(
        without
        and len(plan.unplanned) <= len(without.unplanned)
        and plan.added_late_trips - without.added_late_trips <= most_added_late(len(problem.trips))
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

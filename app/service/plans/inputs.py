"""Building the solver's problem for a cluster whose vehicles are already running."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

from app.clustering.clusters import base_of
from app.domain.absences import Absence, Demand
from app.domain.commitments import Commitment
from app.domain.places import Place
from app.domain.plans import ClusterProblem, Energy
from app.domain.spans import FixedSpan
from app.domain.times import DAY_S
from app.domain.trips import Cluster, Household, Trip
from app.repositories.clusters import ClusterState
from app.repositories.snapshot import Snapshot
from app.service.context import AppContext
from app.service.plans.fleets import Fleets, Untouched
from app.service.plans.horizon import recurring_end

# What must set off this soon is left as it is, to leave time for applying the plan. It is
# within `PLANNING_LEAD_S`.
LEAD_S = 30


@dataclass(frozen=True)
class PlanInput:
    """A cluster's problem, with what is needed to apply the solution later."""

    problem: ClusterProblem
    # The cluster as it was read. The plan is applied only while this still holds.
    state: ClusterState
    # Rides that are past or under way, which the problem leaves out.
    settled_ride_ids: frozenset[str]
    # Of every vehicle that the cluster has had.
    vehicle_ids: frozenset[str]
    recurring_until: int | None
    at: int
    # What the problem's trips were drawn from.
    demand: Demand
    # The trips that the new plan must leave as they are, and those that have a ride to lose.
    settled_trip_ids: frozenset[str]
    served_trip_ids: frozenset[str]
    # Members' reservations and withdrawals, which may lie beyond the horizon.
    taken: tuple[FixedSpan, ...]


class Edit(NamedTuple):
    """A household's changes that are not stored yet, by id. A trip that is None is removed."""

    trips: Mapping[str, Trip | None] = {}
    absences: Mapping[str, Absence] = {}

    def applied_to(self, demand: Demand) -> Demand:
        """Return the demand with these changes made."""
        trips = {**{each.id: each for each in demand.trips}, **self.trips}
        absences = {**{each.id: each for each in demand.absences}, **self.absences}
        essential = (each for each in trips.values() if each and each.essential)
        return Demand(tuple(essential), tuple(absences.values()))


class _Carried(NamedTuple):
    trip_id: str
    household_id: str
    origin: Place
    destination: Place


def build_problems(
    context: AppContext,
    snapshot: Snapshot,
    cluster_ids: Sequence[str],
    *,
    members: Mapping[str, Sequence[str]] | None = None,
    edit: Edit | None = None,
    untouched: Untouched | None = None,
    may_grow: bool = True,
    may_shrink: bool = True,
) -> list[PlanInput]:
    """Build the problem of each cluster.

    `members` replaces the stored households, and `edit` changes their trips. With a register, the
    fleet is the registered one, whatever `may_grow` and `may_shrink` say.
    """
    now = context.clock()
    households = _households(snapshot, cluster_ids, members)
    states = snapshot.clusters.load(cluster_ids)
    states = {each: states.get(each) or ClusterState(id=each) for each in cluster_ids}
    demands = _demands(snapshot, households, edit or Edit(), now)
    end = recurring_end(context.settings, now)
    until = {key: max(end, state.recurring_until or 0) for key, state in states.items()}
    zone = context.settings.timezone
    wanted = {key: demands[key].to_plan(zone, now, until[key]) for key in states}
    near = [it for each in wanted.values() for it in each if it.earliest_departure < now + DAY_S]
    # A trip may have been served by a cluster that its household has since left.
    former = snapshot.clusters.ids_of_households(sorted({each.household_id for each in near}))
    related = sorted({*cluster_ids, *former})
    serving = snapshot.vehicles.load(snapshot.vehicles.ids_serving(related))
    fleets = Fleets(serving, now + LEAD_S, context.travel, untouched)
    has_register = snapshot.vehicles.has_register()
    since = min((each.earliest_departure for each in near), default=now)
    past = snapshot.vehicles.history(since, cluster_ids=related) if since < now else []
    served = _times_aboard(
        chain(*fleets.settled_rides.values(), (each for _, each in past if each.end < now))
    )
    rules = context.settings.battery_rules
    # One that is out of order is counted on: applying the plan works around it meanwhile.
    chargers = [each.charger for each in snapshot.chargers.all()]

    def energy_of(key: str) -> Energy | None:
        if not (rules.battery() or any(rules.battery(it.battery) for it in fleets.specs[key])):
            return None
        usable = tuple(each for each in chargers if each.cluster_id in (None, key))
        return Energy(rules, usable if snapshot.scheme.chargers_token else None)

    def can_spare_any(key: str) -> bool:
        """Sizing sees no withdrawal or far reservation, and might retire what covers for one."""
        last = max((each.latest_arrival for each in wanted[key]), default=0)
        recurs = any(each.recurrence for each in demands[key].trips)
        return not any(
            recurs and it.end > until[key] if it.is_rental else recurs or it.start < last
            for it in fleets.taken[key]
        )

    return [
        PlanInput(
            problem=ClusterProblem(
                make_cluster(state, households[key]),
                _still_to_serve(wanted[key], served),
                context.settings.rules,
                live=fleets.live(key, may_grow, may_shrink and can_spare_any(key)),
                vehicles=tuple(fleets.specs[key])
                if has_register and key not in fleets.unregistered
                else None,
                energy=energy_of(key),
            ),
            state=state,
            settled_ride_ids=frozenset(each.id for each in fleets.settled_rides[key]),
            vehicle_ids=frozenset(fleets.vehicle_ids[key]),
            recurring_until=until[key] if any(it.recurrence for it in demands[key].trips) else None,
            at=now,
            demand=demands[key],
            settled_trip_ids=_trip_ids(fleets.settled_rides[key]),
            served_trip_ids=_trip_ids(fleets.open_rides[key]),
            taken=tuple(fleets.taken[key]),
        )
        for key, state in states.items()
    ]


def _demands(
    snapshot: Snapshot, households: Mapping[str, Sequence[Household]], edit: Edit, now: int
) -> dict[str, Demand]:
    cluster_of = {each.id: key for key, group in households.items() for each in group}
    everyone = [each for group in households.values() for each in group]
    states = snapshot.clusters.load({each.cluster_id or "" for each in everyone})
    planned_at = {
        each.id: (state.planned_at or 0) if (state := states.get(each.cluster_id or "")) else 0
        for each in everyone
    }
    stored = Demand(
        tuple(snapshot.trips.to_plan(planned_at, now)),
        tuple(snapshot.households.absences(list(cluster_of))),
    )
    demand, trips, absences = edit.applied_to(stored), defaultdict(list), defaultdict(list)
    for trip in demand.trips:
        trips[cluster_of[trip.household_id]].append(trip)
    for absence in demand.absences:
        absences[cluster_of[absence.household_id]].append(absence)
    return {key: Demand(tuple(trips[key]), tuple(absences[key])) for key in households}


def _trip_ids(rides: Iterable[Commitment]) -> frozenset[str]:
    return frozenset(trip_id for each in rides for trip_id in each.trip_ids)


def _households(
    snapshot: Snapshot, cluster_ids: Sequence[str], members: Mapping[str, Sequence[str]] | None
) -> dict[str, list[Household]]:
    grouped: dict[str, list[Household]] = {each: [] for each in cluster_ids}
    if members is not None:
        return {each: snapshot.households.find(ids=members[each]) for each in cluster_ids}
    for household in snapshot.households.find(cluster_ids=cluster_ids):
        grouped[household.cluster_id or ""].append(household)
    return grouped


def make_cluster(state: ClusterState, households: Sequence[Household]) -> Cluster:
    """Return the cluster that these households make. With none, it keeps its last base."""
    if households:
        base = base_of([each.home for each in households])
    else:
        base = state.summary.cluster.base if state.summary else Place(0, 0)
    return Cluster(state.id, tuple(each.id for each in households), base)


def _times_aboard(rides: Iterable[Commitment]) -> dict[_Carried, list[tuple[int, int]]]:
    times = defaultdict(list)
    for ride in filter(None, (each.ride for each in rides)):
        pickups = {stop.trip_id: stop for stop in ride.stops if stop.kind == "pickup"}
        for stop, household_id in zip(ride.stops, ride.household_ids, strict=True):
            if stop.kind == "dropoff":
                pickup = pickups[stop.trip_id]
                journey = _Carried(stop.trip_id, household_id, pickup.place, stop.place)
                times[journey].append((pickup.at, stop.at))
    return times


def _still_to_serve(
    trips: Sequence[Trip], served: Mapping[_Carried, list[tuple[int, int]]]
) -> tuple[Trip, ...]:
    """A trip that was given a new time, place or household after it was served is a new trip."""
    remaining, free_at = [], defaultdict[tuple[str, str | None], int](int)
    for trip in trips:
        journey = _Carried(trip.id, trip.household_id, trip.origin, trip.destination)
        arrivals = [
            arrives
            for leaves, arrives in served.get(journey, ())
            if leaves <= trip.latest_arrival and trip.earliest_departure <= arrives
        ]
        if arrivals:
            person = trip.household_id, trip.person_id
            free_at[person] = max(free_at[person], *arrivals) if trip.person_id else 0
        else:
            remaining.append(trip)
    # Nobody is picked up while still aboard another vehicle.
    return tuple(
        replace(trip, earliest_departure=aboard_until)
        if trip.earliest_departure
        < (aboard_until := free_at[trip.household_id, trip.person_id])
        <= trip.latest_arrival
        else trip
        for trip in remaining
    )

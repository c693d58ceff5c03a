"""Posing a running cluster's future as a problem for the solver."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC

from sqlalchemy import Connection

from app.domain.commitments import Commitment, in_order
from app.domain.places import Place
from app.domain.plans import ClusterProblem, Itinerary, LiveFleet, VehicleStart
from app.domain.recurrence import occurrences
from app.domain.refit import last_stand, split_settled
from app.domain.trips import Cluster, Household, Trip
from app.domain.vehicles import Vehicle
from app.planning.clustering import base_of
from app.service.context import Service
from app.service.plans.horizon import recurring_end
from app.store import clusters, registry
from app.store import vehicles as vehicle_store
from app.store.clusters import ClusterState

# What must set off this soon is left as it is, to give the plan time to land.
LEAD_S = 30


@dataclass(frozen=True)
class Posed:
    problem: ClusterProblem
    # The cluster as it was read. The plan lands only while this still holds.
    state: ClusterState
    # Rides that are past or under way, which the problem leaves out.
    settled_ride_ids: frozenset[str]
    recurring_until: int | None
    at: int


def pose(
    service: Service,
    connection: Connection,
    cluster_ids: Sequence[str],
    *,
    members: Mapping[str, Sequence[str]] | None = None,
    changes: Mapping[str, Trip | None] | None = None,
    may_grow: bool = True,
    may_shrink: bool = True,
) -> list[Posed]:
    """The connection must be a snapshot.

    `members` stands in for the stored households, and `changes` for the stored trips of those ids.
    """
    now = service.clock()
    households = _households(connection, cluster_ids, members)
    cluster_of = {each.id: key for key, group in households.items() for each in group}
    trips = defaultdict(list)
    stored = {each.id: each for each in registry.trips_to_plan(connection, list(cluster_of), now)}
    for trip in filter(None, {**stored, **(changes or {})}.values()):
        trips[cluster_of[trip.household_id]].append(trip)

    states = clusters.load(connection, cluster_ids)
    fleets = _Fleets(service, vehicle_store.load_serving(connection, cluster_ids), now + LEAD_S)
    posed = []
    for cluster_id in cluster_ids:
        state = states.get(cluster_id) or ClusterState(cluster_id)
        is_recurring = any(trip.recurrence for trip in trips[cluster_id])
        until = max(recurring_end(service.settings, now), state.recurring_until or 0)
        wanted = _expanded(service, trips[cluster_id], now, until)
        settled = fleets.settled_rides[cluster_id]
        since = min((trip.earliest_departure for trip in wanted), default=now)
        past = (
            vehicle_store.history(connection, since, cluster_ids=[cluster_id])
            if since < now
            else []
        )
        done = [*settled, *(each for _, each in past if each.end < now)]
        problem = ClusterProblem(
            _cluster(state, households[cluster_id]),
            _still_to_serve(wanted, done),
            service.settings.rules,
            live=fleets.live(cluster_id, may_grow, may_shrink),
        )
        settled_ids = frozenset(each.id for each in settled)
        posed.append(Posed(problem, state, settled_ids, until if is_recurring else None, now))
    return posed


def _households(
    connection: Connection, cluster_ids: Sequence[str], members: Mapping[str, Sequence[str]] | None
) -> dict[str, list[Household]]:
    grouped: dict[str, list[Household]] = {each: [] for each in cluster_ids}
    if members is not None:
        return {each: registry.households(connection, ids=members[each]) for each in cluster_ids}
    for household in registry.households(connection, cluster_ids=cluster_ids):
        grouped[household.cluster_id or ""].append(household)
    return grouped


def _cluster(state: ClusterState, households: Sequence[Household]) -> Cluster:
    if households:
        base = base_of([each.home for each in households])
    else:
        base = state.summary.cluster.base if state.summary else Place(0, 0)
    return Cluster(state.id, tuple(each.id for each in households), base)


def _expanded(service: Service, trips: Iterable[Trip], now: int, until: int) -> list[Trip]:
    zone = service.settings.timezone or UTC
    return [
        each
        for trip in trips
        for each in (occurrences(trip, zone, now, until) if trip.recurrence else [trip])
    ]


def _still_to_serve(trips: Sequence[Trip], rides: Iterable[Commitment]) -> tuple[Trip, ...]:
    """Less the trips that these rides serve. A trip given a new time since is a new trip."""
    times = defaultdict(list)
    for stop in (stop for each in set(rides) if each.ride for stop in each.ride.stops):
        times[stop.trip_id].append(stop.at)
    remaining, free_at = [], defaultdict[tuple[str, str | None], int](int)
    for trip in trips:
        served = times[trip.id]
        if served and min(served) <= trip.latest_arrival and trip.earliest_departure <= max(served):
            person = trip.household_id, trip.person_id
            free_at[person] = max(free_at[person], *served) if trip.person_id else 0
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


class _Fleets:
    """Where each cluster's vehicles will be at `cut`, and what they are due to do after it."""

    def __init__(self, service: Service, vehicles: Iterable[Vehicle], cut: int) -> None:
        self._cut = cut
        self.settled_rides: dict[str, list[Commitment]] = defaultdict(list)
        self._open_rides: dict[str, list[Commitment]] = defaultdict(list)
        self._starts: dict[str, list[VehicleStart]] = defaultdict(list)
        for vehicle in vehicles:
            settled, later = split_settled(vehicle, cut, service.travel)
            for each in settled:
                if each.ride:
                    self.settled_rides[each.ride.cluster_id].append(each)
            for each in later:
                if each.ride:
                    self._open_rides[each.ride.planned_for].append(each)
            if not vehicle.terms.retired:
                # A withdrawal is no reason to buy a vehicle: it is repaired once the plan lands.
                in_use = (each for each in settled if each.kind != "withdrawal" or each.end <= cut)
                stand = last_stand(vehicle.terms, in_use)
                start = VehicleStart(vehicle.id, stand.destination, max(stand.end, cut))
                self._starts[vehicle.terms.cluster_id].append(start)

    def live(self, cluster_id: str, may_grow: bool, may_shrink: bool) -> LiveFleet:
        starts = tuple(self._starts[cluster_id])
        previous = tuple(self._itinerary(each.vehicle_id) for each in starts)
        return LiveFleet(self._cut, starts, previous, may_grow, may_shrink)

    def _itinerary(self, vehicle_id: str) -> Itinerary:
        rides = in_order(self._open_rides[vehicle_id])
        stops = (stop for each in rides if each.ride for stop in each.ride.stops)
        return Itinerary(vehicle_id, tuple(stops))

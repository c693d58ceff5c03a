"""Building the solver's problem for a cluster whose vehicles are already running."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

from sqlalchemy import Connection

from app.clustering.clusters import base_of
from app.domain.commitments import Commitment, in_order
from app.domain.places import Place
from app.domain.plans import ClusterProblem, Itinerary, LiveFleet, VehicleStart
from app.domain.recurrence.occurrences import occurrences
from app.domain.refit import last_fixed, split_settled
from app.domain.times import DAY_S
from app.domain.trips import Cluster, Household, Trip
from app.domain.vehicles import Vehicle
from app.service.context import AppContext
from app.service.plans.horizon import recurring_end
from app.store import clusters
from app.store import households as household_store
from app.store import vehicles as vehicle_store
from app.store.clusters import ClusterState

# What must set off this soon is left as it is, to leave time for applying the plan.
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


class _Journey(NamedTuple):
    trip_id: str
    household_id: str
    origin: Place
    destination: Place


def build_problems(
    context: AppContext,
    connection: Connection,
    cluster_ids: Sequence[str],
    *,
    members: Mapping[str, Sequence[str]] | None = None,
    changes: Mapping[str, Trip | None] | None = None,
    may_grow: bool = True,
    may_shrink: bool = True,
) -> list[PlanInput]:
    """Build the problem of each cluster. The connection must be a snapshot.

    `members` replaces the stored households, and `changes` the stored trips with those ids.
    """
    now = context.clock()
    households = _households(connection, cluster_ids, members)
    cluster_of = {each.id: key for key, group in households.items() for each in group}
    trips = defaultdict(list)
    stored = {
        each.id: each for each in household_store.trips_to_plan(connection, list(cluster_of), now)
    }
    for trip in filter(None, {**stored, **(changes or {})}.values()):
        trips[cluster_of[trip.household_id]].append(trip)

    states = clusters.load(connection, cluster_ids)
    states = {each: states.get(each) or ClusterState(id=each) for each in cluster_ids}
    end = recurring_end(context.settings, now)
    until = {key: max(end, state.recurring_until or 0) for key, state in states.items()}
    wanted = {key: _expanded(context, trips[key], now, until[key]) for key in states}
    near = [it for each in wanted.values() for it in each if it.earliest_departure < now + DAY_S]
    # A trip may have been served by a cluster that its household has since left.
    former = clusters.ids_of_households(connection, sorted({each.household_id for each in near}))
    related = sorted({*cluster_ids, *former})
    fleets = _Fleets(context, vehicle_store.load_serving(connection, related), now + LEAD_S)
    since = min((each.earliest_departure for each in near), default=now)
    past = vehicle_store.history(connection, since, cluster_ids=related) if since < now else []
    served = _times_aboard(
        chain(*fleets.settled_rides.values(), (each for _, each in past if each.end < now))
    )
    return [
        PlanInput(
            problem=ClusterProblem(
                _cluster(state, households[key]),
                _still_to_serve(wanted[key], served),
                context.settings.rules,
                live=fleets.live(key, may_grow, may_shrink),
            ),
            state=state,
            settled_ride_ids=frozenset(each.id for each in fleets.settled_rides[key]),
            vehicle_ids=frozenset(fleets.vehicle_ids[key]),
            recurring_until=until[key] if any(trip.recurrence for trip in trips[key]) else None,
            at=now,
        )
        for key, state in states.items()
    ]


def _households(
    connection: Connection, cluster_ids: Sequence[str], members: Mapping[str, Sequence[str]] | None
) -> dict[str, list[Household]]:
    grouped: dict[str, list[Household]] = {each: [] for each in cluster_ids}
    if members is not None:
        return {
            each: household_store.households(connection, ids=members[each]) for each in cluster_ids
        }
    for household in household_store.households(connection, cluster_ids=cluster_ids):
        grouped[household.cluster_id or ""].append(household)
    return grouped


def _cluster(state: ClusterState, households: Sequence[Household]) -> Cluster:
    if households:
        base = base_of([each.home for each in households])
    else:
        base = state.summary.cluster.base if state.summary else Place(0, 0)
    return Cluster(state.id, tuple(each.id for each in households), base)


def _expanded(context: AppContext, trips: Iterable[Trip], now: int, until: int) -> list[Trip]:
    zone = context.settings.timezone
    return [
        each
        for trip in trips
        for each in (occurrences(trip, zone, now, until) if trip.recurrence else [trip])
    ]


def _times_aboard(rides: Iterable[Commitment]) -> dict[_Journey, list[tuple[int, int]]]:
    times = defaultdict(list)
    for ride in filter(None, (each.ride for each in rides)):
        pickups = {stop.trip_id: stop for stop in ride.stops if stop.kind == "pickup"}
        for stop, household_id in zip(ride.stops, ride.household_ids, strict=True):
            if stop.kind == "dropoff":
                pickup = pickups[stop.trip_id]
                journey = _Journey(stop.trip_id, household_id, pickup.place, stop.place)
                times[journey].append((pickup.at, stop.at))
    return times


def _still_to_serve(
    trips: Sequence[Trip], served: Mapping[_Journey, list[tuple[int, int]]]
) -> tuple[Trip, ...]:
    """A trip that was given a new time, place or household after it was served is a new trip."""
    remaining, free_at = [], defaultdict[tuple[str, str | None], int](int)
    for trip in trips:
        journey = _Journey(trip.id, trip.household_id, trip.origin, trip.destination)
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


class _Fleets:
    """Where each cluster's vehicles will be at `cut`, and what they are due to do after it."""

    def __init__(self, context: AppContext, vehicles: Iterable[Vehicle], cut: int) -> None:
        self._cut = cut
        self.settled_rides: dict[str, list[Commitment]] = defaultdict(list)
        self.vehicle_ids: dict[str, list[str]] = defaultdict(list)
        self._open_rides: dict[str, list[Commitment]] = defaultdict(list)
        self._starts: dict[str, list[VehicleStart]] = defaultdict(list)
        for vehicle in vehicles:
            self.vehicle_ids[vehicle.state.cluster_id].append(vehicle.id)
            settled, later = split_settled(vehicle, cut, context.travel)
            for each in settled:
                if each.ride:
                    self.settled_rides[each.ride.cluster_id].append(each)
            for each in later:
                if each.ride:
                    self._open_rides[each.ride.planned_for].append(each)
            if not vehicle.state.retired:
                # A withdrawal is no reason to buy a vehicle: applying the plan works around it.
                in_use = (each for each in settled if each.kind != "withdrawal" or each.end <= cut)
                anchor = last_fixed(vehicle.state, in_use)
                start = VehicleStart(
                    vehicle_id=vehicle.id, place=anchor.destination, ready_at=max(anchor.end, cut)
                )
                self._starts[vehicle.state.cluster_id].append(start)

    def live(self, cluster_id: str, may_grow: bool, may_shrink: bool) -> LiveFleet:
        starts = tuple(self._starts[cluster_id])
        previous = tuple(self._itinerary(each.vehicle_id) for each in starts)
        return LiveFleet(
            now=self._cut,
            vehicles=starts,
            previous=previous,
            may_grow=may_grow,
            may_shrink=may_shrink,
        )

    def _itinerary(self, vehicle_id: str) -> Itinerary:
        rides = in_order(self._open_rides[vehicle_id])
        stops = (stop for each in rides if each.ride for stop in each.ride.stops)
        return Itinerary(vehicle_id, tuple(stops))

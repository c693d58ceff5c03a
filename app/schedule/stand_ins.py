"""Keeping other clusters' vehicles for a cluster's trips while they are needed, and no longer."""

from collections.abc import Collection, Iterable

from app.domain.commitments import Commitment, Ride, rides_of
from app.domain.plans import Itinerary, Stop
from app.domain.refit import split_settled
from app.domain.trips import Trip
from app.schedule.effects import Moved
from app.schedule.exchange import exchange
from app.schedule.repair import move_ride
from app.schedule.schedule import Schedule
from app.schedule.stretches import carried_by, part_of


def still_needed(
    schedule: Schedule, ride: Commitment, left_out: Collection[str]
) -> list[Commitment]:
    """Return what stays of a stand-in's ride: its trips that the owners' new plan leaves out."""
    if ride.at_risk or ride.trip_ids.isdisjoint(left_out):
        return []
    trips = carried_by(schedule, [ride])
    return part_of(schedule, ride, trips.keys() & left_out, trips) or []


def release_stand_ins(schedule: Schedule, cluster_id: str) -> None:
    """Bring a cluster's rides back to its own vehicles, wherever that costs nobody anything."""
    fleet = schedule.fleet
    for key in sorted({*fleet.ids_serving(cluster_id)} - {*fleet.ids_of(cluster_id)}):
        for each in split_settled(fleet[key], schedule.now, schedule.travel)[1]:
            if each.ride and each.ride.cluster_id == cluster_id and not each.at_risk:
                first, (trial, undo) = len(schedule.effects), schedule.trial()
                if not (
                    each in fleet[key].fixed
                    and exchange(trial, {each.id}, {key: []})
                    and move_ride(trial, key, each, "own")
                    and all(isinstance(it, Moved) for it in schedule.effects[first:])
                ):
                    undo()


def stand_in_again(
    schedule: Schedule, like: Ride, known: Iterable[str], left_out: Collection[str]
) -> set[str]:
    """Find stand-ins for other days of the `known` trips, and return the ids that get one.

    `like` is a ride of the cluster whose vehicle has gone.
    """
    series = set(map(_series, known))
    trips = schedule.planner.trips(sorted(key for key in left_out if _series(key) in series))
    served = set()
    for trip in trips.values():
        each = _ride_for(schedule, trip, like)
        if each and move_ride(schedule, "", each):
            served.add(trip.id)
    return served


def _series(trip_id: str) -> str:
    return trip_id.rpartition("@")[0] or trip_id


def _ride_for(schedule: Schedule, trip: Trip, like: Ride) -> Commitment | None:
    """Return a ride for a trip alone, as near to its preferred time as its window allows."""
    travel, boarding_s = schedule.travel, schedule.planner.rules.boarding_s
    ends = trip.origin, trip.destination
    last = (
        travel.latest_departure(*ends, trip.preferred_arrival or trip.latest_arrival) - boarding_s
    )
    wished = trip.preferred_departure or (last if trip.preferred_arrival else 0)
    leaves = max(min(wished, last), trip.earliest_departure)
    arrives = travel.arrival(*ends, leaves + boarding_s)
    if arrives > min(trip.latest_arrival, leaves + boarding_s + (trip.max_ride_s or arrives)):
        return None
    stops = Stop(trip.id, "pickup", leaves, ends[0]), Stop(trip.id, "dropoff", arrives, ends[1])
    itinerary = Itinerary(like.planned_for, stops)
    return next(rides_of(itinerary, like.cluster_id, {trip.id: trip}, boarding_s))

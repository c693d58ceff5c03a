"""Routes: what each vehicle is to do, in the form that the simulation drives."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NamedTuple

from app.domain.places import Place
from app.domain.plans import Itinerary, Stop
from app.domain.trips import Trip


class SimulatedJourney(NamedTuple):
    """An owner's trip or a rental, with the times by which it is judged."""

    id: str
    kind: Literal["trip", "rental"]
    cluster_id: str
    earliest_departure: int
    latest_arrival: int


class Call(NamedTuple):
    """A place that a vehicle drives to, and what it does there."""

    # A `pickup` or a `visit` waits for its planned time. A `dropoff` happens on arrival.
    kind: Literal["pickup", "dropoff", "visit"]
    place: Place
    at: int
    journey: SimulatedJourney | None = None
    # How long the vehicle then stands there.
    stay_s: int = 0
    # The vehicle does not set off for it sooner. With None, it sets off as soon as it is free.
    leave_at: int | None = None
    # The time that the drive to it takes without noise, if not the modelled time.
    drive_s: int | None = None


# A vehicle is at the first call of its route on time.
Route = Sequence[Call]


def plan_routes(
    itineraries: Mapping[str, Iterable[Itinerary]], trips: Mapping[str, Trip], boarding_s: int
) -> list[Route]:
    """Return a route for each itinerary. They are given by cluster id, and the trips by id."""
    return [
        [owner_call(stop, trips[stop.trip_id], cluster_id, boarding_s) for stop in each.stops]
        for cluster_id, fleet in itineraries.items()
        for each in fleet
    ]


def owner_call(stop: Stop, trip: Trip, cluster_id: str, boarding_s: int) -> Call:
    """Return the call for a stop of an owner's trip."""
    journey = SimulatedJourney(
        trip.id, "trip", cluster_id, trip.earliest_departure, trip.latest_arrival
    )
    return Call(stop.kind, stop.place, stop.at, journey, stay_s=boarding_s)

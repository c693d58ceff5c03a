"""The live schedule as routes for the simulation, driven as vehicles' tasks would have it."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from app.domain.commitments import Commitment
from app.domain.recurrence.occurrences import occurrences
from app.domain.refit import last_fixed
from app.domain.times import DAY_S
from app.domain.travel import Travel
from app.domain.trips import Trip
from app.domain.vehicles import Vehicle, set_off_at
from app.service.context import AppContext
from app.simulation.routes import Call, Route, SimulatedJourney, owner_call


class LiveRoutes(NamedTuple):
    """The routes, and how many trips and rentals are left out because they are flagged."""

    routes: list[Route]
    at_risk: int
    # The routes leave out any charging.
    has_batteries: bool


def live_routes(context: AppContext) -> LiveRoutes:
    """Return a route for each vehicle, through all that has yet to start."""
    now, zone = context.clock(), context.settings.timezone
    with context.reading() as snapshot:
        vehicles, stored = snapshot.vehicles.load(), snapshot.trips.find()
    ahead = [each for it in vehicles for each in it.commitments() if each.start > now]
    until = max((each.end for each in ahead), default=now) + DAY_S
    trips = {each.id: each for trip in stored for each in occurrences(trip, zone, now, until)}
    return LiveRoutes(
        routes=[list(_route(context, each, trips, now)) for each in vehicles],
        at_risk=sum(
            len(each.ride.stops) // 2 if each.ride else each.kind == "rental"
            for each in ahead
            if not each.will_be_driven
        ),
        has_batteries=any(each.energy for each in vehicles),
    )


def _route(
    context: AppContext, vehicle: Vehicle, trips: Mapping[str, Trip], now: int
) -> Iterator[Call]:
    travel, boarding_s = context.travel, context.settings.boarding_s
    driven = [each for each in vehicle.commitments() if each.will_be_driven]
    last = last_fixed(vehicle.state, (each for each in driven if each.start <= now))
    place = last.destination
    yield Call("visit", place, last.end)
    for each in (each for each in driven if each.start > now):
        if each.kind == "withdrawal":
            yield Call("visit", each.destination, each.end, drive_s=0)
        else:
            first, *rest = _calls(each, vehicle, trips, travel, boarding_s)
            yield first._replace(leave_at=set_off_at(place, each, vehicle.state, travel))
            yield from rest
        place = each.destination


def _calls(
    commitment: Commitment,
    vehicle: Vehicle,
    trips: Mapping[str, Trip],
    travel: Travel,
    boarding_s: int,
) -> list[Call]:
    origin, destination = commitment.origin, commitment.destination
    start, end = commitment.start, commitment.end
    if ride := commitment.ride:
        # A trip that has been removed is still driven until its cluster is planned again.
        return [
            owner_call(stop, trips[stop.trip_id], ride.cluster_id, boarding_s)
            if stop.trip_id in trips
            else Call(stop.kind, stop.place, stop.at, stay_s=boarding_s)
            for stop in ride.stops
        ]
    if not commitment.request:
        return [Call("visit", origin, start), Call("visit", destination, end)]
    # A renter keeps the vehicle for the time booked, give or take the noise of their drive.
    drive_s = min(travel.arrival(origin, destination, start), end) - start
    journey = SimulatedJourney(commitment.id, "rental", vehicle.state.cluster_id, start, end)
    return [
        Call("pickup", origin, start, journey, stay_s=end - start - drive_s),
        Call("dropoff", destination, end, journey, drive_s=drive_s),
    ]

"""What a schedule costs in driving, and in riders' time."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from app.domain.commitments import rides_in
from app.domain.plans import Stop
from app.domain.preferred_times import count_missed
from app.domain.times import HOUR_S, MINUTE_S
from app.domain.travel import IMPOSSIBLE_S, Leg, Travel
from app.domain.trips import Trip
from app.study.idle_time import PlannedVehicle
from app.study.survey import Survey


class PricedJourney(NamedTuple):
    """One trip as it was served."""

    trip: Trip
    vehicle_id: str
    pickup: int
    dropoff: int
    # From the earliest departure to the pick-up.
    wait_s: int
    # Time aboard beyond the direct drive from that pick-up.
    detour_s: int
    is_shared: bool
    is_shared_between_households: bool


class Costs(NamedTuple):
    """How far a schedule's vehicles drive, and how much time its riders lose.

    Means and percentiles are taken over the trips that are served.
    """

    distance_km: float
    empty_km: float
    drive_h: float
    shared_trips: int
    mean_detour_min: float
    p95_detour_min: float
    mean_wait_min: float
    p95_wait_min: float
    shared_trips_share: float
    shared_between_households_share: float
    # How many trips have a reported or preferred time, and how many miss it by over 5 minutes.
    departures_stated: int
    departures_missed: int
    arrivals_stated: int
    arrivals_missed: int
    essential_arrivals_stated: int
    essential_arrivals_missed: int


def costs_of(survey: Survey, vehicles: Sequence[PlannedVehicle]) -> Costs:
    """Add up the driving of these vehicles, and the waits and detours of their riders."""
    travel = survey.travel
    legs = [leg for vehicle in vehicles for leg in legs_of(vehicle)]
    travel.prefetch(legs)
    distance_m = sum(travel.distance_m(*leg) for leg in legs)
    loaded_m = sum(
        travel.distance_m(here.place, there.place)
        for vehicle in vehicles
        for ride in rides_in(vehicle.stops)
        for here, there in pairwise(ride)
    )
    journeys = journeys_of(survey, vehicles)
    mean_detour_min, p95_detour_min = _mean_and_p95_min([each.detour_s for each in journeys])
    mean_wait_min, p95_wait_min = _mean_and_p95_min([each.wait_s for each in journeys])
    shared_trips = sum(journey.is_shared for journey in journeys)
    between_households = sum(journey.is_shared_between_households for journey in journeys)
    wishes = list(map(survey.as_reported, survey.trips))
    itineraries = [vehicle.itinerary for vehicle in vehicles]
    essential = count_missed(
        itineraries, (t if t.essential else replace(t, preferred_arrival=None) for t in wishes)
    )
    return Costs(
        distance_km=round(distance_m / 1000, 1),
        empty_km=round(max(distance_m - loaded_m, 0) / 1000, 1),
        drive_h=round(sum(travel.drive_s(*leg) for leg in legs) / HOUR_S, 1),
        shared_trips=shared_trips,
        mean_detour_min=mean_detour_min,
        p95_detour_min=p95_detour_min,
        mean_wait_min=mean_wait_min,
        p95_wait_min=p95_wait_min,
        shared_trips_share=round(shared_trips / max(len(journeys), 1), 4),
        shared_between_households_share=round(between_households / max(len(journeys), 1), 4),
        **count_missed(itineraries, wishes)._asdict(),
        essential_arrivals_stated=essential.arrivals_stated,
        essential_arrivals_missed=essential.arrivals_missed,
    )


def direct_km(trips: Iterable[Trip], travel: Travel) -> float:
    """Return the total distance if every trip that can be driven were driven on its own."""
    legs = [(trip.origin, trip.destination) for trip in trips]
    travel.prefetch(legs)
    drivable = (leg for leg in legs if travel.drive_s(*leg) < IMPOSSIBLE_S)
    return round(sum(travel.distance_m(*leg) for leg in drivable) / 1000, 1)


def legs_of(vehicle: PlannedVehicle) -> list[Leg]:
    """Return the legs that a vehicle drives, including those from and to its base if it has one."""
    base = [vehicle.base] if vehicle.base else []
    return list(pairwise([*base, *(stop.place for stop in vehicle.stops), *base]))


def journeys_of(survey: Survey, vehicles: Sequence[PlannedVehicle]) -> list[PricedJourney]:
    """Return how each trip on these vehicles was served."""
    trips = {trip.id: trip for trip in survey.trips}
    journeys = []
    for vehicle in vehicles:
        for ride in rides_in(vehicle.stops):
            pickups = {stop.trip_id: stop.at for stop in ride if stop.kind == "pickup"}
            journeys += [
                _journey(survey, trips, vehicle, pickups, stop)
                for stop in ride
                if stop.kind == "dropoff"
            ]
    return journeys


def _journey(
    survey: Survey,
    trips: dict[str, Trip],
    vehicle: PlannedVehicle,
    pickups: dict[str, int],
    dropoff: Stop,
) -> PricedJourney:
    trip = trips[dropoff.trip_id]
    pickup = pickups[trip.id]
    leaves = pickup + survey.settings.boarding_s
    # A way round by another stop can be quicker than the direct leg.
    detour_s = max(dropoff.at - survey.travel.arrival(trip.origin, trip.destination, leaves), 0)
    wait_s = pickup - trip.earliest_departure
    return PricedJourney(
        trip=trip,
        vehicle_id=vehicle.id,
        pickup=pickup,
        dropoff=dropoff.at,
        wait_s=wait_s,
        detour_s=detour_s,
        is_shared=len(pickups) > 1,
        is_shared_between_households=len({trips[each].household_id for each in pickups}) > 1,
    )


def _mean_and_p95_min(seconds: Sequence[int]) -> tuple[float, float]:
    minutes = np.array(seconds or [0]) / MINUTE_S
    return round(float(minutes.mean()), 1), round(float(np.percentile(minutes, 95)), 1)

"""What a schedule costs in driving, and in riders' time."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from app.domain.commitments import rides_in
from app.domain.plans import Stop
from app.domain.times import HOUR_S, MINUTE_S
from app.domain.travel import IMPOSSIBLE_S, Leg
from app.domain.trips import Trip
from app.study.idle_time import PlannedVehicle
from app.study.survey import Survey


class Journey(NamedTuple):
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
    return Costs(
        distance_km=round(distance_m / 1000, 1),
        empty_km=round(max(distance_m - loaded_m, 0) / 1000, 1),
        drive_h=round(sum(travel.drive_s(*leg) for leg in legs) / HOUR_S, 1),
        shared_trips=sum(journey.is_shared for journey in journeys),
        mean_detour_min=mean_detour_min,
        p95_detour_min=p95_detour_min,
        mean_wait_min=mean_wait_min,
        p95_wait_min=p95_wait_min,
    )


def direct_km(survey: Survey) -> float:
    """Return the total distance if every trip that can be driven were driven on its own."""
    legs = [(trip.origin, trip.destination) for trip in survey.trips]
    travel = survey.travel
    travel.prefetch(legs)
    drivable = (leg for leg in legs if travel.drive_s(*leg) < IMPOSSIBLE_S)
    return round(sum(travel.distance_m(*leg) for leg in drivable) / 1000, 1)


def legs_of(vehicle: PlannedVehicle) -> list[Leg]:
    """Return the legs that a vehicle drives, including those from and to its base if it has one."""
    base = [vehicle.base] if vehicle.base else []
    return list(pairwise([*base, *(stop.place for stop in vehicle.stops), *base]))


def journeys_of(survey: Survey, vehicles: Sequence[PlannedVehicle]) -> list[Journey]:
    """Return how each trip on these vehicles was served."""
    trips = {trip.id: trip for trip in survey.trips}
    journeys = []
    for vehicle in vehicles:
        for ride in rides_in(vehicle.stops):
            pickups = {stop.trip_id: stop.at for stop in ride if stop.kind == "pickup"}
            journeys += [
                _journey(survey, trips[stop.trip_id], vehicle, pickups, stop)
                for stop in ride
                if stop.kind == "dropoff"
            ]
    return journeys


def _journey(
    survey: Survey, trip: Trip, vehicle: PlannedVehicle, pickups: dict[str, int], dropoff: Stop
) -> Journey:
    pickup = pickups[trip.id]
    leaves = pickup + survey.settings.boarding_s
    # A way round by another stop can be quicker than the direct leg.
    detour_s = max(dropoff.at - survey.travel.arrival(trip.origin, trip.destination, leaves), 0)
    wait_s = pickup - trip.earliest_departure
    return Journey(
        trip=trip,
        vehicle_id=vehicle.id,
        pickup=pickup,
        dropoff=dropoff.at,
        wait_s=wait_s,
        detour_s=detour_s,
        is_shared=len(pickups) > 1,
    )


def _mean_and_p95_min(seconds: Sequence[int]) -> tuple[float, float]:
    minutes = np.array(seconds or [0]) / MINUTE_S
    return round(float(minutes.mean()), 1), round(float(np.percentile(minutes, 95)), 1)

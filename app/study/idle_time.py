"""Other trips as rentals of the vehicles' idle time, by the paper's batch method.

A rental has one duration, while a drive in a rush hour depends on when it starts. So this
allocation is done on the road clock, where every drive takes its free-flow time.
"""

import copy
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from app.allocation.batch.methods import allocate
from app.domain.checks.allocation import check_allocation
from app.domain.commitments import rides_in
from app.domain.errors import CofleetError
from app.domain.places import Place
from app.domain.plans import Itinerary, Stop
from app.domain.times import DAY_S
from app.domain.traffic import FREE_FLOW, Traffic
from app.domain.trips import Trip
from app.domain.windows import FreeWindow, RentalRequest
from app.study.survey import Survey


class PlannedVehicle(NamedTuple):
    """`base` is where it starts and ends, if it does not just appear at its first pick-up."""

    id: str
    cluster_id: str
    base: Place | None
    stops: tuple[Stop, ...]

    @property
    def itinerary(self) -> Itinerary:
        return Itinerary(self.id, self.stops)


def rent_idle_time(
    survey: Survey, vehicles: Sequence[PlannedVehicle], trips: Sequence[Trip]
) -> tuple[list[PlannedVehicle], list[Trip]]:
    """The vehicles with the trips that they can take, and the trips that are left."""
    requests = [request for trip in trips if (request := _request(survey, trip))]
    if not vehicles or not requests:
        return list(vehicles), list(trips)
    opens = min(trip.earliest_departure for trip in survey.trips) - DAY_S
    closes = max(trip.latest_arrival for trip in survey.trips) + DAY_S
    windows = [w for vehicle in vehicles for w in _free_windows(survey, vehicle, opens, closes)]

    free_flow = survey.travel
    if free_flow.traffic.times:
        free_flow = copy.copy(free_flow)
        free_flow.traffic = FREE_FLOW
    seats = survey.settings.seats
    assignments = allocate(windows, requests, free_flow, "eft", seats=seats).assignments
    if violations := check_allocation(windows, requests, assignments, free_flow, seats):
        raise CofleetError(f"the rentals failed their check: {violations[0]}")

    left = {trip.id: trip for trip in trips}
    rentals = defaultdict(list)
    for each in assignments:
        rentals[each.vehicle_id].append(_stops(survey, left.pop(each.request_id), each.start))
    return [_with_rentals(each, rentals[each.id]) for each in vehicles], list(left.values())


def _free_windows(
    survey: Survey, vehicle: PlannedVehicle, opens: int, closes: int
) -> list[FreeWindow]:
    traffic = survey.travel.traffic
    place, free_from = vehicle.base or vehicle.stops[0].place, opens
    gaps = []
    for ride in rides_in(vehicle.stops):
        gaps.append((place, ride[0].place, free_from, ride[0].at))
        place, free_from = ride[-1].place, ride[-1].at + survey.settings.boarding_s
    gaps.append((place, vehicle.base or place, free_from, closes))
    windows = (
        FreeWindow(
            vehicle.id, here, there, _free_flow_from(traffic, since), traffic.free_flow_time(until)
        )
        for here, there, since, until in gaps
    )
    return [window for window in windows if window.earliest_departure < window.latest_arrival]


def _request(survey: Survey, trip: Trip) -> RentalRequest | None:
    traffic, boarding_s = survey.travel.traffic, survey.settings.boarding_s
    ride_s = boarding_s + survey.travel.drive_s(trip.origin, trip.destination)
    opens, closes = (
        _free_flow_from(traffic, trip.earliest_departure),
        traffic.free_flow_time(trip.latest_arrival),
    )
    if opens + ride_s > closes:
        return None
    # The vehicle is kept while the party gets out, and no rental takes no time at all.
    after_s = boarding_s if ride_s else 1
    places = trip.origin, trip.destination
    return RentalRequest(
        trip.id, *places, opens, closes + after_s, ride_s + after_s, trip.passengers
    )


def _free_flow_from(traffic: Traffic, at: int) -> int:
    """The first reading of the road clock that does not begin before this time."""
    return traffic.free_flow_time(at - 1) + 1


def _stops(survey: Survey, trip: Trip, start_reading: int) -> tuple[Stop, Stop]:
    pickup = survey.travel.traffic.first_time(start_reading)
    leaves = pickup + survey.settings.boarding_s
    dropoff = survey.travel.arrival(trip.origin, trip.destination, leaves)
    return (
        Stop(trip.id, "pickup", pickup, trip.origin),
        Stop(trip.id, "dropoff", dropoff, trip.destination),
    )


def _with_rentals(vehicle: PlannedVehicle, rentals: Sequence[Sequence[Stop]]) -> PlannedVehicle:
    rides = sorted([*rides_in(vehicle.stops), *rentals], key=lambda ride: (ride[0].at, ride[-1].at))
    return vehicle._replace(stops=tuple(stop for ride in rides for stop in ride))

"""Serving non-essential trips as rentals of idle vehicles, by the paper's batch method.

A rental has one duration, while a drive in a rush hour depends on when it starts. So times are
converted to free-flow time (see `app.domain.traffic`), in which a drive always takes as long.
"""

import copy
from collections import defaultdict
from collections.abc import Sequence
from statistics import median_low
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
    """A vehicle in a study, with all of its stops.

    It starts and ends at `base`. With no base, it simply appears at its first pick-up.
    """

    id: str
    cluster_id: str
    base: Place | None
    stops: tuple[Stop, ...]

    @property
    def itinerary(self) -> Itinerary:
        """Its stops as an Itinerary."""
        return Itinerary(vehicle_id=self.id, stops=self.stops)


def rent_idle_time(
    survey: Survey, vehicles: Sequence[PlannedVehicle], trips: Sequence[Trip]
) -> tuple[list[PlannedVehicle], list[Trip]]:
    """Fit as many of the trips as the batch method can into the vehicles' idle time.

    Return the vehicles with those trips added, and the trips that are left over.
    """
    requests = [request for trip in trips if (request := _request(survey, trip))]
    if not vehicles or not requests:
        return list(vehicles), list(trips)
    opens = min(trip.earliest_departure for trip in survey.trips) - DAY_S
    closes = max(trip.latest_arrival for trip in survey.trips) + DAY_S
    margin_s = _margin_s(survey, requests)
    windows = [w for each in vehicles for w in _free_windows(survey, each, opens, closes, margin_s)]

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


def _margin_s(survey: Survey, requests: Sequence[RentalRequest]) -> int:
    """Return the time to keep free before an owner's pick-up, if there is an on-time target.

    It is the service's margin for a typical rental and a drive as long again, back to the owner.
    """
    if not survey.settings.on_time:
        return 0
    drives_s = 2 * median_low(request.duration_s for request in requests)
    return survey.travel.with_margin_s(drives_s) - drives_s


def _free_windows(
    survey: Survey, vehicle: PlannedVehicle, opens: int, closes: int, margin_s: int
) -> list[FreeWindow]:
    """Return the gaps around a vehicle's rides, from `opens` to `closes`, in free-flow time."""
    traffic = survey.travel.traffic
    place, free_from = vehicle.base or vehicle.stops[0].place, opens
    gaps = []
    for ride in rides_in(vehicle.stops):
        gaps.append((place, ride[0].place, free_from, ride[0].at - margin_s))
        place, free_from = ride[-1].place, ride[-1].at + survey.settings.boarding_s
    gaps.append((place, vehicle.base or place, free_from, closes))
    windows = (
        FreeWindow(
            vehicle_id=vehicle.id,
            origin=here,
            destination=there,
            earliest_departure=_free_flow_from(traffic, since),
            latest_arrival=traffic.free_flow_time(until),
        )
        for here, there, since, until in gaps
    )
    return [window for window in windows if window.earliest_departure < window.latest_arrival]


def _request(survey: Survey, trip: Trip) -> RentalRequest | None:
    """Return a trip as a rental request in free-flow time; None if it cannot fit its window."""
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
    return RentalRequest(
        id=trip.id,
        origin=trip.origin,
        destination=trip.destination,
        earliest_departure=opens,
        latest_arrival=closes + after_s,
        duration_s=ride_s + after_s,
        passengers=trip.passengers,
    )


def _free_flow_from(traffic: Traffic, at: int) -> int:
    """Return the first free-flow time that does not begin before the real time `at`."""
    return traffic.free_flow_time(at - 1) + 1


def _stops(survey: Survey, trip: Trip, free_flow_start: int) -> tuple[Stop, Stop]:
    """Return the pick-up and the drop-off of a rented trip, in real time."""
    pickup = survey.travel.traffic.first_time(free_flow_start)
    leaves = pickup + survey.settings.boarding_s
    dropoff = survey.travel.arrival(trip.origin, trip.destination, leaves)
    return (
        Stop(trip_id=trip.id, kind="pickup", at=pickup, place=trip.origin),
        Stop(trip_id=trip.id, kind="dropoff", at=dropoff, place=trip.destination),
    )


def _with_rentals(vehicle: PlannedVehicle, rentals: Sequence[Sequence[Stop]]) -> PlannedVehicle:
    rides = sorted([*rides_in(vehicle.stops), *rentals], key=lambda ride: (ride[0].at, ride[-1].at))
    return vehicle._replace(stops=tuple(stop for ride in rides for stop in ride))

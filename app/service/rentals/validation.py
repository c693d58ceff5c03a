"""Turning what a renter asks for into a request that could be served."""

import math
from typing import NamedTuple

from app.domain.errors import Fault, InputError
from app.domain.places import Place, great_circle_m
from app.domain.rentals import direct_km, distance_km_of
from app.domain.times import DAY_S, MINUTE_S
from app.domain.travel import IMPOSSIBLE_S
from app.domain.windows import RentalRequest
from app.service.errors import RefusedError, invalid, worded
from app.service.transaction.unit_of_work import UnitOfWork

_FARTHEST_AHEAD_YEARS = 10
# A window that opened this lately was sound when it was sent.
_IN_TRANSIT_S = MINUTE_S


class RentalInput(NamedTuple):
    """What a renter asks for, before it is checked and its defaults are filled in."""

    origin: Place
    # With its fraction of a second, as the rounding depends on the duration.
    earliest_departure: float
    latest_arrival: int
    destination: Place | None = None
    duration_s: int | None = None
    passengers: int = 1
    flexible: bool = False
    needs: frozenset[str] = frozenset()
    own_cluster_id: str | None = None
    distance_km: float | None = None


def checked_request(uow: UnitOfWork, request_id: str, rental_input: RentalInput) -> RentalRequest:
    """Turn the input into a request, or raise an InputError that names each bad field."""
    if faults := [*_faults_of_time(uow.now, rental_input), *_faults_of_place(uow, rental_input)]:
        raise InputError(faults)
    destination = rental_input.destination or rental_input.origin
    opens = math.floor(rental_input.earliest_departure)
    duration_s = _duration_s(uow, rental_input, destination, max(opens, uow.now))
    left_s = rental_input.latest_arrival - (uow.now if opens < uow.now - _IN_TRANSIT_S else opens)
    if left_s < duration_s:
        template = "leaves {left_s} s for a rental that takes {duration_s} s (duration_s)"
        raise invalid("latest_arrival", worded(template, left_s=left_s, duration_s=duration_s))
    # A fraction is rounded into the window, unless the rental would then no longer fit.
    earliest = min(
        math.ceil(rental_input.earliest_departure), rental_input.latest_arrival - duration_s
    )
    request = RentalRequest(
        id=request_id,
        origin=rental_input.origin,
        destination=destination,
        earliest_departure=earliest,
        latest_arrival=rental_input.latest_arrival,
        duration_s=duration_s,
        passengers=rental_input.passengers,
        flexible=rental_input.flexible,
        needs=rental_input.needs,
        own_cluster_id=rental_input.own_cluster_id,
    )
    return with_distance(uow, request, rental_input.distance_km)


def with_distance(uow: UnitOfWork, request: RentalRequest, km: float | None) -> RentalRequest:
    """Give a request a distance that is at least the direct drive, or with None the default one."""
    if km is None:
        km = distance_km_of(request._replace(distance_km=None), uow.travel)
    else:
        km = max(km, direct_km(request, uow.travel))
    return request._replace(distance_km=km)


def stated_km(uow: UnitOfWork, request: RentalRequest) -> float | None:
    """Return a booked request's distance, or None if it is the default one."""
    return None if with_distance(uow, request, None) == request else request.distance_km


def _faults_of_time(now: int, rental_input: RentalInput) -> list[Fault]:
    faults = []
    # A window that opened a moment ago is a request for now.
    if rental_input.latest_arrival <= now or rental_input.earliest_departure < now - DAY_S:
        faults.append(Fault("is in the past", field="earliest_departure"))
    if rental_input.latest_arrival <= now:
        faults.append(Fault("is in the past", field="latest_arrival"))
    elif rental_input.latest_arrival <= rental_input.earliest_departure:
        faults.append(Fault("must be after earliest_departure", field="latest_arrival"))
    for field in ("earliest_departure", "latest_arrival"):
        if getattr(rental_input, field) > now + _FARTHEST_AHEAD_YEARS * 365 * DAY_S:
            faults.append(Fault(f"is more than {_FARTHEST_AHEAD_YEARS} years ahead", field=field))
    return faults


def _faults_of_place(uow: UnitOfWork, rental_input: RentalInput) -> list[Fault]:
    centre, radius_km = uow.scheme.centre, uow.settings.service_radius_km
    ends = ("origin", rental_input.origin), ("destination", rental_input.destination)
    return [
        Fault(fault, field=field)
        for field, place in ends
        if place and (fault := area_fault(place, centre, radius_km))
    ]


def area_fault(place: Place, centre: Place | None, radius_km: float) -> str | None:
    """Say what is wrong with a place that is far outside the service area."""
    radius_m = radius_km * 1000
    if place != (0, 0) and not (centre and great_circle_m(centre, place) > radius_m):
        return None
    swapped = centre and great_circle_m(centre, Place(place.lon, place.lat)) <= radius_m
    return "is far outside the service area" + (": lat and lon look swapped" if swapped else "")


def _duration_s(uow: UnitOfWork, rental_input: RentalInput, destination: Place, leaves: int) -> int:
    free_flow_s = uow.travel.drive_s(rental_input.origin, destination)
    for field, place in (("origin", rental_input.origin), ("destination", destination)):
        if fault := uow.travel.place_fault(place):
            raise invalid(field, fault)
    if free_flow_s >= IMPOSSIBLE_S:
        raise invalid("destination", "cannot be reached by road from the origin")
    drive_s = uow.travel.traffic.longest_drive_s(free_flow_s, leaves, rental_input.latest_arrival)
    duration_s = drive_s if rental_input.duration_s is None else rental_input.duration_s
    if duration_s < drive_s:
        message = worded("is shorter than the drive, which takes {drive_s} s", drive_s=drive_s)
        raise invalid("duration_s", message)
    if not duration_s:
        raise invalid(
            "duration_s", "is needed when the vehicle is handed back where it is delivered"
        )
    check_duration_limit(uow, duration_s)
    return duration_s


def check_duration_limit(uow: UnitOfWork, duration_s: int) -> None:
    """Raise an InputError if no rental may be this long."""
    if duration_s > (limit_s := uow.settings.max_rental_s):
        raise invalid("duration_s", worded("is above the limit of {limit_s} s", limit_s=limit_s))


def require_owner(uow: UnitOfWork, household_id: str | None, cluster_id: str) -> None:
    """Refuse unless the household is one of the owners of this cluster's vehicles."""
    state = uow.clusters.get(cluster_id)
    if state is None or household_id not in state.planned_households:
        raise RefusedError("no_cluster", "The household is not among a planned cluster's owners.")

"""Turning what a renter asks for into a request that could be served."""

import math
from typing import NamedTuple

from app.domain.errors import Fault, InputError
from app.domain.places import Place, great_circle_m
from app.domain.times import DAY_S, MINUTE_S
from app.domain.travel import IMPOSSIBLE_S
from app.domain.windows import Request
from app.service.draft import Draft
from app.service.errors import invalid

_FARTHEST_AHEAD_YEARS = 10
# A window that opened this lately was sound when it was sent.
_IN_TRANSIT_S = MINUTE_S


class Ask(NamedTuple):
    origin: Place
    # With its fraction of a second, as the rounding depends on the duration.
    earliest_departure: float
    latest_arrival: int
    destination: Place | None = None
    duration_s: int | None = None
    passengers: int = 1
    flexible: bool = False


def checked_request(draft: Draft, request_id: str, ask: Ask) -> Request:
    """Raises InputError, naming each field that is wrong."""
    if faults := [*_faults_of_time(draft.now, ask), *_faults_of_place(draft, ask)]:
        raise InputError(faults)
    destination = ask.destination or ask.origin
    opens = math.floor(ask.earliest_departure)
    duration_s = _duration_s(draft, ask, destination, max(opens, draft.now))
    left_s = ask.latest_arrival - (draft.now if opens < draft.now - _IN_TRANSIT_S else opens)
    if left_s < duration_s:
        message = f"leaves {left_s} s for a rental that takes {duration_s} s (duration_s)"
        raise invalid("latest_arrival", message)
    # A fraction is rounded into the window, unless the rental would then no longer fit.
    earliest = min(math.ceil(ask.earliest_departure), ask.latest_arrival - duration_s)
    window = earliest, ask.latest_arrival
    return Request(
        request_id, ask.origin, destination, *window, duration_s, ask.passengers, ask.flexible
    )


def _faults_of_time(now: int, ask: Ask) -> list[Fault]:
    faults = []
    # A window that opened a moment ago is a request for now.
    if ask.latest_arrival <= now or ask.earliest_departure < now - DAY_S:
        faults.append(Fault("is in the past", field="earliest_departure"))
    if ask.latest_arrival <= now:
        faults.append(Fault("is in the past", field="latest_arrival"))
    elif ask.latest_arrival <= ask.earliest_departure:
        faults.append(Fault("must be after earliest_departure", field="latest_arrival"))
    for field in ("earliest_departure", "latest_arrival"):
        if getattr(ask, field) > now + _FARTHEST_AHEAD_YEARS * 365 * DAY_S:
            faults.append(Fault(f"is more than {_FARTHEST_AHEAD_YEARS} years ahead", field=field))
    return faults


def _faults_of_place(draft: Draft, ask: Ask) -> list[Fault]:
    centre, radius_m = draft.scheme.centre, draft.settings.service_radius_km * 1000
    faults = []
    for field, place in (("origin", ask.origin), ("destination", ask.destination)):
        if place and (place == (0, 0) or (centre and great_circle_m(centre, place) > radius_m)):
            swapped = centre and great_circle_m(centre, Place(place.lon, place.lat)) <= radius_m
            hint = ": lat and lon look swapped" if swapped else ""
            faults.append(Fault(f"is far outside the service area{hint}", field=field))
    return faults


def _duration_s(draft: Draft, ask: Ask, destination: Place, leaves: int) -> int:
    free_flow_s = draft.travel.drive_s(ask.origin, destination)
    for field, place in (("origin", ask.origin), ("destination", destination)):
        if fault := draft.travel.place_fault(place):
            raise invalid(field, fault)
    if free_flow_s >= IMPOSSIBLE_S:
        raise invalid("destination", "cannot be reached by road from the origin")
    drive_s = draft.travel.traffic.longest_drive_s(free_flow_s, leaves, ask.latest_arrival)
    duration_s = drive_s if ask.duration_s is None else ask.duration_s
    if duration_s < drive_s:
        raise invalid("duration_s", f"is shorter than the drive, which takes {drive_s} s")
    if not duration_s:
        raise invalid(
            "duration_s", "is needed when the vehicle is handed back where it is delivered"
        )
    if duration_s > draft.settings.max_rental_s:
        raise invalid("duration_s", f"is above the limit of {draft.settings.max_rental_s} s")
    return duration_s

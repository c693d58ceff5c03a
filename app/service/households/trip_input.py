"""Turning what a household sends into a trip, under the same rules as a row of a file."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from app.domain.errors import InputError
from app.domain.recurrence.occurrences import overlaps_itself
from app.domain.times import DAY_S, end_of_day, to_iso
from app.domain.trips import Trip
from app.files.inputs import ReadOptions, Upload
from app.repositories.snapshot import Snapshot
from app.service.context import AppContext
from app.service.errors import invalid
from app.service.households.imports import read_zoned_trips
from app.service.households.places import HOME, Places
from app.service.households.views import trip_out
from app.service.views import place_out, to_json

MAX_TRIPS_PER_HOUSEHOLD = 500
MAX_EXCEPT_DATES = 1000
FARTHEST_AHEAD_DAYS = 366
# A recurring trip whose occurrences overlap ties the days together, which makes plans slow.
_LONGEST_OVERLAPPING_WINDOW_DAYS = 7

# Some of a trip's fields, by their names in the API. A time is in seconds, a place is a `Where`.
TripFields = Mapping[str, Any]

_WINDOW = ("earliest_departure", "latest_arrival")
_PREFERRED = ("preferred_departure", "preferred_arrival")
_ENDS = ("origin", "destination")


def new_trip_id(context: AppContext) -> str:
    """Make up the id of a trip that a household adds."""
    return f"t-{context.ids.short()}"


def new_trip(context: AppContext, places: Places, fields: TripFields) -> Trip:
    """Read a new essential trip. An end that is not given is the household's home."""
    if not fields.keys() & _ENDS:
        raise invalid("destination", "is required, unless the trip goes home from an origin")
    row = {"trip_id": new_trip_id(context), "household_id": places.household.id, "essential": True}
    given = _as_row(places, {**dict.fromkeys(_ENDS, HOME), **fields})
    return _read(context, places, row | given, ReadOptions())


def changed_trip(context: AppContext, places: Places, trip: Trip, fields: TripFields) -> Trip:
    """Read a trip with some fields changed. A recurring one keeps its time zone."""
    row: dict[str, Any] = {**trip_out(trip, None)}
    del row["origin_name"], row["destination_name"]
    if "rrule" in fields and not fields["rrule"]:
        row["except_dates"] = []
    given = _as_row(places, {**_preferred_inside_window(trip, fields), **fields})
    options = ReadOptions(timezone=trip.recurrence.zone if trip.recurrence else None)
    return _read(context, places, row | given, options)


def _preferred_inside_window(trip: Trip, fields: TripFields) -> dict[str, int]:
    """Return new values for preferred times that the new window leaves out: they move with it."""
    opens, closes = (fields.get(name, getattr(trip, name)) for name in _WINDOW)
    shifts = opens - trip.earliest_departure, closes - trip.latest_arrival
    return {
        name: min(max(at + shift_s, opens), closes)
        for name, shift_s in zip(_PREFERRED, shifts, strict=True)
        if (at := getattr(trip, name)) is not None and not opens <= at <= closes
    }


def _as_row(places: Places, fields: TripFields) -> dict[str, Any]:
    row = dict(fields)
    for name, value in fields.items():
        if name in _ENDS:
            row[name] = place_out(places.find(name, value))
        elif name in (*_WINDOW, *_PREFERRED) and value is not None:
            row[name] = to_iso(value)
    return row


def _read(context: AppContext, places: Places, row: dict[str, Any], options: ReadOptions) -> Trip:
    upload, household = Upload("body", to_json([row]).encode()), places.household
    try:
        return read_zoned_trips(context, upload, options, {household.id: household.home}).items[0]
    except InputError as error:
        raise InputError(replace(each, file=None, row=None) for each in error.faults) from None


def require_within_limits(context: AppContext, snapshot: Snapshot, trip: Trip) -> None:
    """Refuse a new or changed trip that is over, too far ahead, too loose, or one too many."""
    now = context.clock()
    if _is_over(trip, now):
        raise invalid("latest_arrival", "is in the past")
    # Every cluster's vehicles are for rent until the last trip, so a household may not set it.
    last_day_ends = end_of_day(snapshot.trips.last_arrival(), context.settings.timezone)
    if trip.latest_arrival >= max(last_day_ends, now + FARTHEST_AHEAD_DAYS * DAY_S):
        raise invalid("latest_arrival", f"is more than {FARTHEST_AHEAD_DAYS} days ahead")
    _require_short_window(context, trip, now)
    own = snapshot.trips.find(household_ids=[trip.household_id])
    if (
        sum(each.id != trip.id and not _is_over(each, now) for each in own)
        >= MAX_TRIPS_PER_HOUSEHOLD
    ):
        raise invalid("household_id", f"already has {MAX_TRIPS_PER_HOUSEHOLD} trips to come")


def _require_short_window(context: AppContext, trip: Trip, now: int) -> None:
    window_s = trip.latest_arrival - trip.earliest_departure
    if window_s <= _LONGEST_OVERLAPPING_WINDOW_DAYS * DAY_S:
        return
    start = max(now, trip.earliest_departure)
    if overlaps_itself(trip, context.settings.timezone, start, start + FARTHEST_AHEAD_DAYS * DAY_S):
        days, reason = _LONGEST_OVERLAPPING_WINDOW_DAYS, ", and the trip's occurrences overlap"
    else:
        days, reason = FARTHEST_AHEAD_DAYS, ""
    if window_s > days * DAY_S:
        raise invalid("earliest_departure", f"is over {days} days before latest_arrival{reason}")


def _is_over(trip: Trip, now: int) -> bool:
    return not trip.recurrence and trip.latest_arrival <= now

"""iCalendar feeds of trips, rentals and vehicles' commitments, and their links."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace

from sqlalchemy import Connection

from app.domain.commitments import Commitment
from app.domain.rentals import LIVE, member_renter_id
from app.domain.times import DAY_S
from app.domain.trips import Trip
from app.files.export.calendar import CalendarEntry, calendar_bytes
from app.service.context import AppContext
from app.service.errors import RefusedError, invalid, not_found
from app.service.households.itinerary import HouseholdItinerary, itinerary_of
from app.service.households.places import HOME, Places
from app.store import calendar_sequences, keys, vehicles
from app.store import households as household_store
from app.store import rentals as rental_store
from app.store.keys import Key, Role

LINK_ROLES: tuple[Role, ...] = ("household_calendar", "renter_calendar", "vehicle_calendar")
_LINK_ROLES_OF: dict[Role, tuple[Role, ...]] = {
    "admin": LINK_ROLES,
    "household": ("household_calendar",),
    "renter": ("renter_calendar",),
}
MAX_LINKS_EACH = 20
PAST_SHOWN_S = 30 * DAY_S
_MAX_RENTALS_SHOWN = 10_000
_AT_RISK = "At risk: "


def link_to_household(context: AppContext, household_id: str, label: str | None) -> tuple[Key, str]:
    """Create a link to a household's calendar, and return it with its secret."""
    with context.writing() as connection:
        if not household_store.hold_household(connection, household_id):
            raise invalid("household_id", "is unknown")
        _require_room(connection, "household_calendar", household_id, "household_id")
        return keys.issue(connection, "household_calendar", household_id, label, context.clock())


def link_to_vehicle(context: AppContext, vehicle_id: str, label: str | None) -> tuple[Key, str]:
    """Create a link to a vehicle's calendar, and return it with its secret."""
    with context.writing() as connection:
        if not vehicles.load(connection, [vehicle_id]):
            raise invalid("vehicle_id", "is unknown")
        _require_room(connection, "vehicle_calendar", vehicle_id, "vehicle_id")
        return keys.issue(connection, "vehicle_calendar", vehicle_id, label, context.clock())


def link_to_renter(context: AppContext, renter_id: str, label: str | None) -> tuple[Key, str]:
    """Create a link to a renter's calendar, and return it with its secret."""
    with context.writing() as connection:
        _require_room(connection, "renter_calendar", renter_id, "renter_id")
        return keys.issue(connection, "renter_calendar", renter_id, label, context.clock())


def find_links(context: AppContext, caller: Key, after: str, limit: int) -> list[Key]:
    """Return a page of the links that the caller may see."""
    roles = _roles_seen_by(caller)
    with context.reading() as connection:
        return keys.find(connection, roles, subject=caller.subject, after=after, limit=limit)


def revoke_link(context: AppContext, link_id: str, caller: Key) -> None:
    """Stop a link from working. Unless the caller is an admin, it must be their own."""
    roles = _roles_seen_by(caller)
    with context.writing() as connection:
        if not keys.find(connection, roles, key_id=link_id, subject=caller.subject):
            raise not_found("link")
        keys.revoke(connection, link_id, context.clock())


def _roles_seen_by(caller: Key) -> tuple[Role, ...]:
    if caller.role not in _LINK_ROLES_OF:
        raise RefusedError("forbidden", "This needs a renter's, a household's or an admin key.")
    return _LINK_ROLES_OF[caller.role]


def _require_room(connection: Connection, role: Role, subject: str, field: str) -> None:
    issued = keys.find(connection, [role], subject=subject)
    if sum(each.revoked_at is None for each in issued) >= MAX_LINKS_EACH:
        raise invalid(field, f"has {MAX_LINKS_EACH} links already: revoke one")


def feed(context: AppContext, link: Key) -> bytes:
    """Return the iCalendar file that a link stands for."""
    now, subject = context.clock(), link.subject or ""
    since = now - PAST_SHOWN_S
    if link.role == "household_calendar":
        itinerary = itinerary_of(context, subject, since)
        name, entries = f"Trips of {subject}", _trip_entries(itinerary)
        entries += _rental_entries(context, member_renter_id(subject), since, itinerary.places)
    elif link.role == "renter_calendar":
        name, entries = f"Rentals of {subject}", _rental_entries(context, subject, since)
    else:
        with context.reading() as connection:
            history = vehicles.history(connection, since, vehicle_id=subject)
        name = f"Vehicle {subject}"
        entries = [_vehicle_entry(each) for _, each in history if each.kind != "reposition"]
    return calendar_bytes(name, _numbered(context, entries), now)


def _numbered(context: AppContext, entries: Sequence[CalendarEntry]) -> list[CalendarEntry]:
    """Give each entry a sequence number, which is higher than before if the entry has changed."""
    versions = {
        each.uid: (hashlib.sha256(repr(each).encode()).hexdigest()[:16], each.end)
        for each in entries
    }
    with context.writing() as connection:
        sequences = calendar_sequences.advance(connection, versions)
    return [replace(each, sequence=sequences.get(each.uid, 0)) for each in entries]


def _rental_entries(
    context: AppContext, renter_id: str, since: int, places: Places | None = None
) -> list[CalendarEntry]:
    wanted = rental_store.RentalFilter(renter_id=renter_id, starts_from=since)
    with context.reading() as connection:
        rentals = rental_store.find(connection, wanted, "", _MAX_RENTALS_SHOWN)
        labels = vehicles.labels(connection, sorted({each.vehicle_id for each in rentals}))
    return [
        CalendarEntry(
            uid=f"booking/{each.id}@cofleet",
            start=each.start,
            end=each.returned_at or each.end,
            summary=_AT_RISK * each.at_risk
            + ("Held rental" if each.status == "held" else "Rental")
            + f" of {labels.get(each.vehicle_id) or each.vehicle_id}",
            place=each.request.origin,
            place_name=places.name_of(each.request.origin) if places else None,
        )
        for each in rentals
        if each.status in (*LIVE, "returned")
    ]


def _trip_entries(itinerary: HouseholdItinerary) -> list[CalendarEntry]:
    """Return an entry for each trip. Its uid outlasts re-plans, so calendars do not copy it."""
    entries, name_of = {}, itinerary.places.name_of
    for pickup, dropoff in itinerary.journeys():
        trip_id, vehicle_id = pickup.stop.trip_id, pickup.vehicle_id
        title = _title(itinerary.trip_of(trip_id), name_of(dropoff.stop.place))
        vehicle = itinerary.labels.get(vehicle_id) or vehicle_id
        entries[trip_id] = CalendarEntry(
            uid=f"trip/{trip_id}@cofleet",
            start=pickup.stop.at,
            end=dropoff.stop.at,
            summary=f"{_AT_RISK * dropoff.at_risk}{title} in {vehicle}",
            place=pickup.stop.place,
            place_name=name_of(pickup.stop.place),
        )
    return list(entries.values())


def _title(trip: Trip | None, destination: str | None) -> str:
    """Say who goes where, as in "Ana: Trip to School". The purpose does for an unnamed place."""
    person, purpose = (trip.person_id, trip.purpose) if trip else (None, None)
    title = "Trip"
    if (destination or purpose) == HOME:
        title = "Trip home"
    elif destination:
        title = f"Trip to {destination}"
    elif purpose:
        title = f"Trip ({purpose})"
    return f"{person}: {title}" if person else title


def _vehicle_entry(commitment: Commitment) -> CalendarEntry:
    if ride := commitment.ride:
        trip_ids = dict.fromkeys(stop.trip_id for stop in ride.stops)
        summary = f"Owners' trips: {', '.join(trip_ids)}"
    else:
        summary = "Rental" if commitment.request else "Withdrawn"
    return CalendarEntry(
        f"{commitment.kind}/{commitment.id}@cofleet",
        commitment.start,
        commitment.end,
        _AT_RISK * commitment.at_risk + summary,
        commitment.origin,
    )

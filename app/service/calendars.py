"""iCalendar feeds of a household's trips and of a vehicle's commitments, and their links."""

from collections.abc import Iterator

from sqlalchemy import Connection

from app.domain.commitments import Commitment
from app.domain.times import DAY_S
from app.files.export.calendar import CalendarEntry, calendar_bytes
from app.service.context import AppContext
from app.service.errors import invalid, not_found
from app.service.schedule.queries import household_stops
from app.store import households as household_store
from app.store import keys, vehicles
from app.store.keys import Key, Role

LINK_ROLES: tuple[Role, ...] = ("household_calendar", "vehicle_calendar")
MAX_LINKS_EACH = 20
_PAST_SHOWN_S = 30 * DAY_S
_AT_RISK = "At risk: "


def link_to_household(context: AppContext, household_id: str, label: str | None) -> tuple[Key, str]:
    """Create a link to a household's calendar, and return it with its secret."""
    with context.engine.begin() as connection:
        if not household_store.hold_household(connection, household_id):
            raise invalid("household_id", "is unknown")
        _require_room(connection, "household_calendar", household_id, "household_id")
        return keys.issue(connection, "household_calendar", household_id, label, context.clock())


def link_to_vehicle(context: AppContext, vehicle_id: str, label: str | None) -> tuple[Key, str]:
    """Create a link to a vehicle's calendar, and return it with its secret."""
    with context.engine.begin() as connection:
        if not vehicles.load(connection, [vehicle_id]):
            raise invalid("vehicle_id", "is unknown")
        _require_room(connection, "vehicle_calendar", vehicle_id, "vehicle_id")
        return keys.issue(connection, "vehicle_calendar", vehicle_id, label, context.clock())


def find_links(context: AppContext, household_id: str | None, after: str, limit: int) -> list[Key]:
    """Return a page of one household's links, or of all links if no household is given."""
    with context.reading() as connection:
        roles = _roles_seen_by(household_id)
        return keys.find(connection, roles, subject=household_id, after=after, limit=limit)


def revoke_link(context: AppContext, link_id: str, household_id: str | None) -> None:
    """Stop a link from working. If a household is given, the link must be its own."""
    with context.engine.begin() as connection:
        roles = _roles_seen_by(household_id)
        if not keys.find(connection, roles, key_id=link_id, subject=household_id):
            raise not_found("link")
        keys.revoke(connection, link_id, context.clock())


def _roles_seen_by(household_id: str | None) -> tuple[Role, ...]:
    return LINK_ROLES if household_id is None else ("household_calendar",)


def _require_room(connection: Connection, role: Role, subject: str, field: str) -> None:
    issued = keys.find(connection, [role], subject=subject)
    if sum(each.revoked_at is None for each in issued) >= MAX_LINKS_EACH:
        raise invalid(field, f"has {MAX_LINKS_EACH} links already: revoke one")


def feed(context: AppContext, link: Key) -> bytes:
    """Return the iCalendar file that a link stands for."""
    now, subject = context.clock(), link.subject or ""
    if link.role == "household_calendar":
        entries = list(_household_entries(context, subject, now - _PAST_SHOWN_S))
        return calendar_bytes(f"Trips of {subject}", entries, now)
    with context.reading() as connection:
        history = vehicles.history(connection, now - _PAST_SHOWN_S, vehicle_id=subject)
    entries = [_vehicle_entry(each) for _, each in history if each.kind != "reposition"]
    return calendar_bytes(f"Vehicle {subject}", entries, now)


def _household_entries(
    context: AppContext, household_id: str, since: int
) -> Iterator[CalendarEntry]:
    """A trip keeps its uid through re-plans, so a calendar moves the entry and does not copy it."""
    pickups, entries = {}, {}
    for each in household_stops(context, household_id, since):
        stop, vehicle_id = each.stop, each.vehicle_id
        if stop.kind == "pickup":
            pickups[vehicle_id, stop.trip_id] = stop
            continue
        pickup = pickups[vehicle_id, stop.trip_id]
        summary = f"{_AT_RISK * each.at_risk}Trip {stop.trip_id} in {vehicle_id}"
        uid = f"trip/{stop.trip_id}@cofleet"
        entries[uid] = CalendarEntry(uid, pickup.at, stop.at, summary, pickup.place)
    yield from entries.values()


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

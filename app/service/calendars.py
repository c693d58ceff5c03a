"""iCalendar feeds of trips, rentals and vehicles' commitments, and their links."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace

from app.domain.commitments import Commitment
from app.domain.principals import Principal, Role
from app.domain.rentals import LIVE, member_renter_id
from app.domain.times import DAY_S
from app.domain.trips import Trip
from app.files.export.calendar import CalendarEntry, calendar_bytes
from app.repositories.calendars import Version
from app.repositories.keys import Key
from app.repositories.rentals import RentalFilter
from app.service.context import AppContext
from app.service.errors import forbidden, invalid, not_found
from app.service.households.itinerary import HouseholdItinerary, itinerary_of
from app.service.households.places import HOME, Places
from app.service.keys import Unseal, issue_key
from app.service.transaction.attempts import REQUEST_PATIENCE_S
from app.service.transaction.unit_of_work import UnitOfWork

LINK_ROLES: tuple[Role, ...] = ("household_calendar", "renter_calendar", "vehicle_calendar")
_LINK_ROLES_OF: dict[Role, tuple[Role, ...]] = {
    "admin": LINK_ROLES,
    "treasurer": LINK_ROLES,
    "household": ("household_calendar",),
    "renter": ("renter_calendar",),
}
MAX_LINKS_EACH = 20
PAST_SHOWN_S = 30 * DAY_S
_MAX_RENTALS_SHOWN = 10_000
_AT_RISK = "At risk: "


def issue_link(
    uow: UnitOfWork, whose: Principal, label: str | None, unseal: Unseal, maker: Principal
) -> tuple[Key, str]:
    """Create a link to a household's, renter's or vehicle's calendar, as `issue_key` does."""
    subject, field = whose.subject or "", f"{whose.role}_id"
    (role,) = (each for each in LINK_ROLES if each.startswith(whose.role))
    if whose.role == "vehicle" and not uow.vehicles.states([subject]):
        raise invalid(field, "is unknown")
    uow.mark_changed(f"links:{role}:{subject}")
    if (
        sum(it.revoked_at is None for it in uow.keys.find([role], subject=subject))
        >= MAX_LINKS_EACH
    ):
        raise invalid(field, f"has {MAX_LINKS_EACH} links already: revoke one")
    return issue_key(uow, role, subject, label, unseal, maker.key_id)


def find_links(context: AppContext, caller: Principal, after: str, limit: int) -> list[Key]:
    """Return a page of the links that the caller may see."""
    roles = _roles_seen_by(caller)
    with context.reading() as snapshot:
        return snapshot.keys.find(roles, subject=caller.subject, after=after, limit=limit)


def revoke_link(uow: UnitOfWork, link_id: str, caller: Principal) -> None:
    """Stop a link from working. Unless the caller is an admin, it must be their own."""
    if not uow.keys.find(_roles_seen_by(caller), key_id=link_id, subject=caller.subject):
        raise not_found("link")
    uow.keys.revoke(link_id, uow.now)


def _roles_seen_by(caller: Principal) -> tuple[Role, ...]:
    if caller.role not in _LINK_ROLES_OF:
        raise forbidden("a renter's, a household's or an admin")
    return _LINK_ROLES_OF[caller.role]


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
        with context.reading() as snapshot:
            history = snapshot.vehicles.history(since, vehicle_id=subject)
        name = f"Vehicle {subject}"
        entries = [_vehicle_entry(each) for _, each in history if each.kind != "reposition"]
    return calendar_bytes(name, _numbered(context, entries))


def _numbered(context: AppContext, entries: Sequence[CalendarEntry]) -> list[CalendarEntry]:
    """Give each entry a sequence number, which is higher than before if the entry has changed."""
    versions = {
        each.uid: (hashlib.sha256(repr(each).encode()).hexdigest()[:16], each.end)
        for each in entries
    }
    stored = context.transactions.write(
        lambda uow: uow.calendars.advance(versions, uow.scheme.id, uow.now),
        REQUEST_PATIENCE_S,
        fleet=False,
    )
    return [_at_version(each, stored[each.uid]) for each in entries]


def _at_version(entry: CalendarEntry, version: Version) -> CalendarEntry:
    """Trips of two schemes may have the same id, and one calendar app may show both."""
    uid = f"{version.scheme_id}/{entry.uid}" if version.scheme_id else entry.uid
    return replace(entry, uid=uid, sequence=version.sequence, changed_at=version.changed_at)


def _rental_entries(
    context: AppContext, renter_id: str, since: int, places: Places | None = None
) -> list[CalendarEntry]:
    wanted = RentalFilter(renter_id=renter_id, starts_from=since)
    with context.reading() as snapshot:
        rentals = snapshot.rentals.find(wanted, "", _MAX_RENTALS_SHOWN)
        labels = snapshot.vehicles.labels(sorted({each.vehicle_id for each in rentals}))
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

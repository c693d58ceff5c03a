"""Reading the event feed as one caller may see it."""

from datetime import tzinfo
from typing import Any, NamedTuple

from typing_extensions import TypedDict

from app.domain.events import Event, EventType
from app.domain.rentals import member_renter_id
from app.domain.times import to_iso
from app.service.context import AppContext
from app.service.errors import RefusedError, invalid
from app.store import events
from app.store import households as household_store
from app.store.keys import Key


class EventOut(TypedDict):
    """Something that happened. The members of `data` depend on `type`."""

    id: str
    type: EventType
    at: str
    data: dict[str, Any]


class EventPage(TypedDict):
    """A page of events. Send `next` as `after` to get those that follow, now or later."""

    events: list[EventOut]
    next: str


class Reader(NamedTuple):
    """Whose events are read: those that name this renter or household, or with neither, all."""

    renter_id: str | None = None
    household_id: str | None = None


def reader_of(key: Key) -> Reader:
    """Return whose events a key may read, or refuse a key that may read none."""
    if key.role == "admin":
        return Reader()
    if key.role == "renter" and key.subject:
        return Reader(renter_id=key.subject)
    if key.role == "household" and key.subject:
        return Reader(renter_id=member_renter_id(key.subject), household_id=key.subject)
    raise RefusedError("forbidden", "This needs a renter's, a household's or an admin key.")


def read_events(context: AppContext, reader: Reader, after: str, limit: int) -> EventPage:
    """Return the reader's events after a cursor, which is an event's id, 0 or "latest"."""
    with context.reading() as connection:
        latest = events.last_id(connection)
        cursor = latest if after == "latest" else int(after)
        if cursor > latest:
            raise invalid(
                "after",
                "is past the last event, as happens after a restore: read the feed again from 0",
            )
        if reader.household_id:
            cursor = max(cursor, household_store.added(connection, reader.household_id).after_event)
        found = events.after(
            connection, cursor, limit, renter_id=reader.renter_id, household_id=reader.household_id
        )
    shown = [event_out(number, event, context.settings.timezone) for number, event in found]
    return EventPage(events=shown, next=shown[-1]["id"] if shown else str(cursor))


def event_out(number: int, event: Event, zone: tzinfo | None) -> EventOut:
    """Convert an event to JSON, as the feed, the stream and webhooks all give it."""
    return {"id": str(number), "type": event.type, "at": to_iso(event.at, zone), "data": event.data}

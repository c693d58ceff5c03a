"""Reading the event feed as one caller may see it."""

from datetime import tzinfo
from typing import Any, NamedTuple, NotRequired

from typing_extensions import TypedDict

from app.domain.events import Event, EventType
from app.domain.principals import Principal
from app.domain.rentals import household_of_renter
from app.domain.times import to_iso
from app.service.context import AppContext
from app.service.errors import forbidden, invalid


class EventOut(TypedDict):
    """Something that happened. The members of `data` depend on `type`."""

    id: str
    type: EventType
    at: str
    data: dict[str, Any]
    # For admins and webhooks: the renter and the households that it concerns.
    renter_id: NotRequired[str | None]
    household_ids: NotRequired[list[str]]


class EventPage(TypedDict):
    """A page of events. Send `next` as `after` to get those that follow, now or later."""

    events: list[EventOut]
    next: str


class Reader(NamedTuple):
    """Whose events are read: those that name this renter or household, or with neither, all."""

    renter_id: str | None = None
    household_id: str | None = None


def reader_of(caller: Principal) -> Reader:
    """Return whose events a caller may read, or refuse one who may read none."""
    if not (caller.is_admin or caller.renter_id):
        raise forbidden("a renter's, a household's or an admin")
    return Reader(caller.renter_id, caller.household_id)


def read_events(context: AppContext, reader: Reader, after: str, limit: int) -> EventPage:
    """Return the reader's events after a cursor, which is an event's id, 0 or "latest"."""
    with context.reading() as snapshot:
        latest = snapshot.feed.last_id()
        cursor = latest if after == "latest" else int(after)
        if cursor > latest:
            raise invalid(
                "after",
                "is past the last event, as happens after a restore: read the feed again from 0",
            )
        if reader.household_id:
            cursor = max(cursor, snapshot.households.added(reader.household_id).after_event)
        found = snapshot.feed.after(
            cursor, limit, renter_id=reader.renter_id, household_id=reader.household_id
        )
    shown = [
        event_out(number, event, context.settings.timezone, names_parties=not any(reader))
        for number, event in found
    ]
    return EventPage(events=shown, next=shown[-1]["id"] if shown else str(cursor))


def event_out(
    number: int, event: Event, zone: tzinfo | None, *, names_parties: bool = True
) -> EventOut:
    """Convert an event to JSON, as the feed, the stream and webhooks all give it."""
    at = to_iso(event.at, zone)
    shown: EventOut = {"id": str(number), "type": event.type, "at": at, "data": event.data}
    if names_parties:
        renting = filter(None, [household_of_renter(event.renter_id)])
        shown["renter_id"] = event.renter_id
        shown["household_ids"] = [*event.household_ids, *renting]
    return shown

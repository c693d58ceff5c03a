"""The event feed."""

from collections.abc import Sequence

from sqlalchemy import Connection, func, select

from app.domain.events import Event
from app.store import tables
from app.store.bulk_write import Writes

_events = tables.events


def save(writes: Writes, events: Sequence[Event]) -> None:
    """Add events to the writes. Only `lock_scheme` calls it, since it needs the scheme's lock."""
    rows = [{**event._asdict(), "household_ids": event.household_ids or None} for event in events]
    writes.insert(_events, rows)


def after(
    connection: Connection,
    cursor: int,
    limit: int,
    *,
    renter_id: str | None = None,
    household_id: str | None = None,
) -> list[tuple[int, Event]]:
    """Return the events after a cursor with their ids, for everyone or one renter or household."""
    query = select(_events).where(_events.c.id > cursor).order_by("id").limit(limit)
    if renter_id is not None:
        query = query.where(_events.c.renter_id == renter_id)
    if household_id is not None:
        query = query.where(_events.c.household_ids.contains([household_id]))
    return [
        (row.id, Event(type=row.type, at=row.at, data=row.data))
        for row in connection.execute(query)
    ]


def last_id(connection: Connection) -> int:
    """Return the id of the latest event, or 0 if there is none."""
    return connection.scalar(select(func.max(_events.c.id))) or 0

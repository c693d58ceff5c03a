"""The event feed."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection, func, or_, select

from app.domain.events import Event
from app.store import tables
from app.store.bulk_write import Writes

_events = tables.events


class Named(NamedTuple):
    """The renters and households that some events are for."""

    renter_ids: set[str]
    household_ids: set[str]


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
    """Return the events after a cursor with their ids, all or only those that name someone."""
    query = select(_events).where(_events.c.id > cursor).order_by("id").limit(limit)
    names = []
    if renter_id is not None:
        names.append(_events.c.renter_id == renter_id)
    if household_id is not None:
        names.append(_events.c.household_ids.contains([household_id]))
    if names:
        query = query.where(or_(*names))
    return [
        (row.id, Event(type=row.type, at=row.at, data=row.data))
        for row in connection.execute(query)
    ]


def named_after(connection: Connection, cursor: int) -> Named:
    """Return whom the events after a cursor are for."""
    query = select(_events.c.renter_id, _events.c.household_ids).where(_events.c.id > cursor)
    rows = connection.execute(query.distinct()).all()
    return Named(
        renter_ids={row.renter_id for row in rows if row.renter_id},
        household_ids={each for row in rows for each in row.household_ids or ()},
    )


def last_id(connection: Connection) -> int:
    """Return the id of the latest event, or 0 if there is none."""
    return connection.scalar(select(func.max(_events.c.id))) or 0

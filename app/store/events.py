"""The event feed."""

from collections.abc import Sequence
from typing import NamedTuple

import msgspec
from sqlalchemy import Connection, func, or_, select

from app.domain.events import Event
from app.store import tables
from app.store.bulk_write import Rows, Stage, Writes
from app.store.database import to_json

_events, _outbox = tables.events, tables.outbox
_NUMBERED_AT_ONCE = 200
_TAKE_FROM_OUTBOX = """
    DELETE FROM outbox USING json_to_recordset(%s::json) AS taken(id bigint)
    WHERE outbox.id = taken.id
"""


class Named(NamedTuple):
    """The renters and households that some events are for."""

    renter_ids: set[str]
    household_ids: set[str]


def save(writes: Writes, events: Sequence[Event]) -> None:
    """Add events to the feed. They are numbered under the scheme's lock, in order of commit."""
    _add_to_feed(writes, _rows(events))


def would_queue(events: Sequence[Event]) -> bool:
    """Return whether these are too many events to number while other writers wait."""
    return len(events) > _NUMBERED_AT_ONCE


def save_or_queue(writes: Writes, events: Sequence[Event]) -> None:
    """Add events to the feed, or if they are many to the outbox, for `release_some`."""
    if not would_queue(events):
        save(writes, events)
        return
    firsts = range(0, len(events), _NUMBERED_AT_ONCE)
    bundles = (_rows(events[first : first + _NUMBERED_AT_ONCE]) for first in firsts)
    writes.insert(_outbox, [{"events": to_json(each)} for each in bundles])


def has_queued(connection: Connection) -> bool:
    """Return whether the outbox holds any events."""
    return connection.scalar(select(func.min(_outbox.c.id))) is not None


def release_some(connection: Connection, writes: Writes) -> bool:
    """Move the outbox's oldest events to the feed. Return False if it is empty."""
    bundle = connection.execute(select(_outbox).order_by("id").limit(1)).first()
    if bundle:
        writes.add(_TAKE_FROM_OUTBOX, [{"id": bundle.id}])
        _add_to_feed(writes, msgspec.json.decode(bundle.events))
    return bundle is not None


def _rows(events: Sequence[Event]) -> Rows:
    return [{**event._asdict(), "household_ids": event.household_ids or None} for event in events]


def _add_to_feed(writes: Writes, rows: Rows) -> None:
    with writes.at(Stage.ORDERED):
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

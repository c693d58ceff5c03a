"""How often each calendar event has changed, which iCalendar calls its SEQUENCE."""

from collections.abc import Mapping

from sqlalchemy import Connection, delete, select
from sqlalchemy.dialects.postgresql import insert

from app.store import tables
from app.store.database import among

_sequences = tables.calendar_sequences
_new = insert(_sequences)
_RECORD = _new.on_conflict_do_update(
    index_elements=["uid"],
    set_={
        "digest": _new.excluded.digest,
        "ends_at": _new.excluded.ends_at,
        "sequence": _sequences.c.sequence + 1,
    },
    where=_sequences.c.digest != _new.excluded.digest,
)


def advance(connection: Connection, events: Mapping[str, tuple[str, int]]) -> dict[str, int]:
    """Return each event's sequence number, after raising it for those that have changed.

    `events` gives, for each uid, a digest of the event as it is now, and when it ends.
    """
    query = select(_sequences).where(among(_sequences.c.uid, list(events)))
    known = {row.uid: row.digest for row in connection.execute(query)}
    changed = [
        {"uid": uid, "digest": digest, "ends_at": ends_at, "sequence": 0}
        for uid, (digest, ends_at) in sorted(events.items())
        if known.get(uid) != digest
    ]
    if changed:
        connection.execute(_RECORD, changed)
    return {row.uid: row.sequence for row in connection.execute(query)}


def forget_before(connection: Connection, before: int) -> None:
    """Delete the numbers of events that ended before this time."""
    connection.execute(delete(_sequences).where(_sequences.c.ends_at < before))

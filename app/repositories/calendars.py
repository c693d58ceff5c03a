"""How often each calendar event has changed, which iCalendar calls its SEQUENCE."""

from collections.abc import Mapping

from app.repositories.tables import Repository, among, below

_TABLE = "calendar_sequences"


class CalendarSequences(Repository):
    """The sequence numbers of the events that calendars have shown."""

    def advance(self, events: Mapping[str, tuple[str, int]]) -> dict[str, int]:
        """Return each event's sequence number, after raising it for those that have changed.

        `events` gives, for each uid, a digest of the event as it is now, and when it ends.
        """
        known = {row.uid: row for row in self._find(_TABLE, uid=among(events))}
        sequences = {uid: row.sequence for uid, row in known.items()}
        new, changed = [], []
        for uid, (digest, ends_at) in sorted(events.items()):
            row = {"uid": uid, "digest": digest, "ends_at": ends_at}
            if uid not in known:
                new.append(row | {"sequence": sequences.setdefault(uid, 0)})
            elif known[uid].digest != digest:
                sequences[uid] += 1
                changed.append(row | {"sequence": sequences[uid], "was_digest": known[uid].digest})
        self._writes.insert(_TABLE, new)
        self._writes.update(_TABLE, changed, by="uid", expect="digest")
        return sequences

    def forget_before(self, before: int) -> None:
        """Delete the numbers of events that ended before this time."""
        self._writes.delete_all(_TABLE, ends_at=below(before))

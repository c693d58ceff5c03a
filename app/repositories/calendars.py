"""How often each calendar event has changed, which iCalendar calls its SEQUENCE."""

from collections.abc import Mapping
from typing import NamedTuple

from app.repositories.columns import record_of
from app.repositories.tables import Repository, among, below

_TABLE = "calendar_sequences"


class Version(NamedTuple):
    """How often and when a calendar event has changed, and the scheme that first showed it."""

    sequence: int
    changed_at: int
    scheme_id: str | None


class CalendarSequences(Repository):
    """The versions of the events that calendars have shown."""

    def advance(
        self, events: Mapping[str, tuple[str, int]], scheme_id: str, now: int
    ) -> dict[str, Version]:
        """Return each event's version, which is a new one for those that have changed.

        `events` gives, for each uid, a digest of the event as it is now, and when it ends.
        """
        known = {row.uid: row for row in self._find(_TABLE, uid=among(events))}
        versions = {uid: record_of(Version, row) for uid, row in known.items()}
        new, changed = [], []
        for uid, (digest, ends_at) in sorted(events.items()):
            row = {"uid": uid, "digest": digest, "ends_at": ends_at}
            if (old := known.get(uid)) is None:
                versions[uid] = Version(0, now, scheme_id)
                new.append(row | versions[uid]._asdict())
            elif old.digest != digest:
                versions[uid] = Version(old.sequence + 1, now, old.scheme_id)
                changed.append(row | versions[uid]._asdict() | {"was_digest": old.digest})
        self._writes.insert(_TABLE, new)
        self._writes.update(_TABLE, changed, by="uid", expect="digest")
        return versions

    def forget_before(self, before: int) -> None:
        """Delete the numbers of events that ended before this time."""
        self._writes.delete_all(_TABLE, ends_at=below(before))

"""A change that is being decided: what it has read, and the rows and events that it will write."""

from collections.abc import Callable, Sequence
from typing import Any

from sqlalchemy import Connection

from app.domain.events import Event, EventType
from app.store import events as event_store
from app.store import scheme as scheme_store
from app.store.bulk_write import Writes
from app.store.commit import Changes, Name

Clock = Callable[[], int]

# The name of what `Scheme` holds: the tariff, the service area and so on.
SCHEME = "scheme"
# The name of who the households are, where they live, and which clusters they are in.
HOUSEHOLDS = "households"


class Transaction:
    """One attempt at a change. It reads a snapshot, and writes nothing until it is committed.

    `connection` is read-only, and does not show what has been added to `writes`.
    """

    def __init__(self, connection: Connection, now: int) -> None:
        self.connection, self.now = connection, now
        self.scheme = scheme_store.read(connection, now)
        self.events: list[Event] = []
        self.writes = Writes()
        self.locks_households = False
        self._required: set[str] = set()
        self._marked: list[str] = []

    def emit(
        self,
        event: EventType,
        data: dict[str, Any],
        *,
        renter_id: str | None = None,
        household_ids: Sequence[str] = (),
    ) -> None:
        """Add an event to the feed, for admins and for the renter or households named."""
        self.events.append(
            Event(
                type=event,
                at=self.now,
                data=data,
                renter_id=renter_id,
                household_ids=tuple(household_ids),
            )
        )

    def require_unchanged(self, name: str) -> None:
        """Make the commit a conflict if another has called `mark_changed(name)` meanwhile."""
        self._required.add(name)

    def mark_changed(self, name: str) -> None:
        """Record that this commit changes the thing of this name, for those who depend on it."""
        self._marked.append(name)

    def times_marked(self, name: str) -> int:
        """Count this transaction's own changes to the thing, which `connection` does not show."""
        return self._marked.count(name)

    def lock_households(self) -> None:
        """Have the commit take turns with others that write households, trips or clusters.

        It may then wait for a large upload, so a command, which shares its commit, must not.
        """
        self.locks_households = True

    def changes(self) -> Changes:
        """Return what is to be committed, as one part. Call it once, at the end."""
        event_store.save_or_queue(self.writes, self.events)
        return Changes(
            read_at=self.scheme.head,
            parts=[0],
            statements=[(each, ()) for each in self.writes.statements],
            vehicles=(),
            required=[Name(each, 0) for each in self._required],
            marked=[Name(each, 0) for each in self._marked],
            locks_households=self.locks_households,
        )

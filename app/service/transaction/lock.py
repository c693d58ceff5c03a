"""The only way to take the scheme's lock, and the only way to emit an event.

The two go together. Events are numbered as they are written, so one that was written without the
lock could be committed after a later one, and a reader of the feed would never see it.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from sqlalchemy import Connection

from app.domain.events import Event, EventType
from app.store import events as event_store
from app.store import scheme as scheme_store
from app.store.bulk_write import Writes

Clock = Callable[[], int]


class Transaction:
    """The scheme as one transaction sees it, with the events and rows that it is yet to write."""

    def __init__(self, connection: Connection, now: int) -> None:
        self.connection, self.now = connection, now
        self.scheme = scheme_store.read(connection, now)
        self.events: list[Event] = []
        self.writes = Writes()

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


@contextmanager
def lock_scheme(connection: Connection, clock: Clock) -> Iterator[Transaction]:
    """Take the scheme's lock, and write the block's events and rows when it ends without error.

    Bookings wait from here until the caller commits, so take it as late as possible. To change a
    vehicle's schedule, use `TransactionManager.write`, which is built on this.
    """
    scheme_store.lock(connection)
    transaction = Transaction(connection, clock())
    yield transaction
    event_store.save(transaction.writes, transaction.events)
    transaction.writes.send(connection)

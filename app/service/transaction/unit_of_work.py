"""The changes of one transaction, made in memory and written together at its end."""

import secrets
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

from app.domain.events import EventType
from app.domain.rentals import Rental
from app.domain.times import to_iso
from app.domain.travel import Travel
from app.domain.vehicles import Vehicle
from app.service.settings import ServiceSettings
from app.service.transaction.fleet_cache import FleetCache
from app.service.transaction.lock import Transaction
from app.store import idempotency as idempotency_store
from app.store import rentals as rental_store
from app.store import scheme as scheme_store
from app.store import vehicles as vehicle_store
from app.store.idempotency import IdempotencyRecord
from app.store.scheme import Head

T = TypeVar("T")


def _random_texts() -> Iterator[str]:
    """Drawn many at a time: each call to the system lets another thread take the interpreter."""
    while True:
        drawn = secrets.token_hex(8 * 64)
        yield from (drawn[at : at + 16] for at in range(0, len(drawn), 16))


class UnitOfWork:
    """The changes of one transaction to vehicles, rentals, events and idempotency records.

    Vehicles are changed in the fleet cache itself, so that the allocator sees them at once. Each
    change is logged, so that it can be undone.
    """

    def __init__(
        self, transaction: Transaction, cache: FleetCache, settings: ServiceSettings, travel: Travel
    ) -> None:
        self.transaction, self.connection = transaction, transaction.connection
        self.scheme, self.now = transaction.scheme, transaction.now
        self.events, self.emit = transaction.events, transaction.emit
        self.settings, self.zone, self.travel = settings, settings.timezone, travel
        self.allocator, self.vehicles = cache.allocator, cache.vehicles
        self._cache = cache
        self._vehicles_read: dict[str, Vehicle | None] = {}
        self._rentals: dict[str, Rental] = {}
        self._records_read: dict[str, IdempotencyRecord] = {}
        self._records: dict[str, IdempotencyRecord] = {}
        self._undo: list[Callable[[], object]] = []
        self._ids_made, self._randoms = 0, _random_texts()

    def new_id(self) -> str:
        """Make an id that sorts in order of commit and cannot be guessed."""
        self._ids_made += 1
        return f"{self.scheme.head.revision + 1:010x}{self._ids_made:06x}{next(self._randoms)}"

    def iso(self, seconds: int) -> str:
        """Format a time as ISO 8601 in the scheme's time zone."""
        return to_iso(seconds, self.zone)

    def put(self, vehicle: Vehicle) -> None:
        """Add or replace a vehicle."""
        cache, before = self._cache, self.vehicles.get(vehicle.id)
        self._vehicles_read.setdefault(vehicle.id, before)
        self._undo.append(
            partial(cache.put, before) if before else partial(cache.remove, vehicle.id)
        )
        cache.put(vehicle._replace(version=self.scheme.head.revision + 1))

    def changed_vehicle_ids(self) -> list[str]:
        """Return the ids of the vehicles that this unit of work has put."""
        return [each for each in self._vehicles_read if each in self.vehicles]

    def rental(self, rental_id: str) -> Rental | None:
        """Return a rental as this unit of work has left it, or None if there is no such rental."""
        return self._rentals.get(rental_id) or rental_store.load(self.connection, rental_id)

    def save_rental(self, rental: Rental, event: EventType | None) -> Rental:
        """Save a rental, and emit the event. The caller must change its vehicle's schedule."""
        if rental.cause and not rental.at_risk and rental.status != "displaced":
            rental = rental._replace(cause=None)
        self._set(self._rentals, rental.id, rental)
        if event:
            data = {
                "rental_id": rental.id,
                "status": rental.status,
                "vehicle_id": rental.vehicle_id,
                "start": self.iso(rental.start),
                "end": self.iso(rental.end),
                "at_risk": rental.at_risk,
                "cause": rental.cause,
            }
            self.emit(event, data, renter_id=rental.renter_id)
        return rental

    def open_holds(self, renter_id: str) -> int:
        """Count the renter's holds, including those that are not yet committed."""
        stored = rental_store.held_ids(self.connection, renter_id) - self._rentals.keys()
        pending = self._rentals.values()
        return len(stored) + sum(
            each.status == "held" and each.renter_id == renter_id for each in pending
        )

    def load_idempotency_records(self, ids: Sequence[str]) -> None:
        """Read the records of a whole group of commands in one query."""
        self._records_read = idempotency_store.load(self.connection, ids)

    def idempotency_record(self, idempotency_id: str) -> IdempotencyRecord | None:
        """Return a record that was loaded or saved in this unit of work, if there is one."""
        return self._records.get(idempotency_id) or self._records_read.get(idempotency_id)

    def save_idempotency_record(self, idempotency_record: IdempotencyRecord) -> None:
        """Save a record, to be committed with the other changes."""
        self._set(self._records, idempotency_record.id, idempotency_record)

    def _set(self, pending: dict[str, T], key: str, value: T) -> None:
        before = pending.get(key)
        self._undo.append(
            partial(pending.__setitem__, key, before) if before else partial(pending.pop, key)
        )
        pending[key] = value

    @contextmanager
    def savepoint(self) -> Iterator[None]:
        """Undo the block's changes and events if it raises."""
        steps, events = len(self._undo), len(self.events)
        try:
            yield
        except BaseException:
            self.undo(steps)
            del self.events[events:]
            raise

    def undo(self, steps_kept: int = 0) -> None:
        """Undo the changes, except for the first `steps_kept`."""
        while len(self._undo) > steps_kept:
            self._undo.pop()()

    def flush(self) -> tuple[Head, list[str]]:
        """Add the changes to the transaction's writes. Return the new head and the changed
        vehicles' ids.
        """
        changes = [
            (before, after)
            for vehicle_id, before in self._vehicles_read.items()
            if (after := self.vehicles.get(vehicle_id)) and after is not before
        ]
        writes, head = self.transaction.writes, self.scheme.head
        changed_ids = [after.id for _, after in changes]
        vehicle_store.save(self.connection, writes, changes)
        rental_store.save(writes, self._rentals.values())
        idempotency_store.save(writes, self._records.values())
        if changed_ids:
            head = scheme_store.advance(writes, head, changed_ids)
        return head, changed_ids

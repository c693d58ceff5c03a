"""The changes of one transaction, made in memory and written together at its end."""

import secrets
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from sqlalchemy import Connection

from app.domain.events import Event, EventType
from app.domain.rentals import Rental
from app.domain.times import to_iso
from app.domain.travel import Travel
from app.domain.vehicles import Vehicle
from app.service.mirror import Mirror
from app.service.settings import ServiceSettings
from app.store import events as event_store
from app.store import receipts as receipt_store
from app.store import rentals as rental_store
from app.store import scheme as scheme_store
from app.store import vehicles as vehicle_store
from app.store.receipts import Receipt
from app.store.scheme import Head, Scheme
from app.store.writes import Writes

T = TypeVar("T")


def _random_texts() -> Iterator[str]:
    """Drawn many at a time: each call to the system lets another thread take the interpreter."""
    while True:
        drawn = secrets.token_hex(8 * 64)
        yield from (drawn[at : at + 16] for at in range(0, len(drawn), 16))


class Draft:
    """Vehicles change in the mirror itself, so that the allocator sees them, and can be undone."""

    def __init__(
        self,
        connection: Connection,
        scheme: Scheme,
        mirror: Mirror,
        settings: ServiceSettings,
        travel: Travel,
        now: int,
    ) -> None:
        self.connection, self.scheme, self.now = connection, scheme, now
        self.settings, self.travel = settings, travel
        self.allocator, self.vehicles = mirror.allocator, mirror.vehicles
        self.events: list[Event] = []
        self._mirror = mirror
        self._vehicles_read: dict[str, Vehicle | None] = {}
        self._rentals: dict[str, Rental] = {}
        self._receipts_read: dict[str, Receipt] = {}
        self._receipts: dict[str, Receipt] = {}
        self._undo: list[Callable[[], object]] = []
        self._ids_made, self._randoms = 0, _random_texts()

    def new_id(self) -> str:
        """Ids sort in order of commit, and cannot be guessed."""
        self._ids_made += 1
        return f"{self.scheme.head.revision + 1:010x}{self._ids_made:06x}{next(self._randoms)}"

    def iso(self, seconds: int) -> str:
        return to_iso(seconds, self.settings.timezone)

    def put(self, vehicle: Vehicle) -> None:
        mirror, before = self._mirror, self.vehicles.get(vehicle.id)
        self._vehicles_read.setdefault(vehicle.id, before)
        self._undo.append(
            partial(mirror.put, before) if before else partial(mirror.remove, vehicle.id)
        )
        mirror.put(vehicle._replace(version=self.scheme.head.revision + 1))

    def changed_vehicle_ids(self) -> list[str]:
        return [each for each in self._vehicles_read if each in self.vehicles]

    def rental(self, rental_id: str) -> Rental | None:
        return self._rentals.get(rental_id) or rental_store.load(self.connection, rental_id)

    def record(self, rental: Rental, event: EventType | None) -> Rental:
        """Save the rental, and tell of it. Its vehicle's schedule is the caller's to change."""
        self._set(self._rentals, rental.id, rental)
        if event:
            data = {
                "rental_id": rental.id,
                "status": rental.status,
                "vehicle_id": rental.vehicle_id,
                "start": self.iso(rental.start),
                "end": self.iso(rental.end),
                "at_risk": rental.at_risk,
            }
            self.tell(event, data, renter_id=rental.renter_id)
        return rental

    def tell(
        self,
        event: EventType,
        data: dict[str, Any],
        *,
        renter_id: str | None = None,
        household_ids: Sequence[str] = (),
    ) -> None:
        self.events.append(Event(event, self.now, data, renter_id, tuple(household_ids)))
        self._undo.append(self.events.pop)

    def open_holds(self, renter_id: str) -> int:
        stored = rental_store.held_ids(self.connection, renter_id) - self._rentals.keys()
        drafted = self._rentals.values()
        return len(stored) + sum(
            each.status == "held" and each.renter_id == renter_id for each in drafted
        )

    def read_receipts(self, ids: Sequence[str]) -> None:
        self._receipts_read = receipt_store.load(self.connection, ids)

    def receipt(self, receipt_id: str) -> Receipt | None:
        return self._receipts.get(receipt_id) or self._receipts_read.get(receipt_id)

    def keep_receipt(self, receipt: Receipt) -> None:
        self._set(self._receipts, receipt.id, receipt)

    def _set(self, drafted: dict[str, T], key: str, value: T) -> None:
        before = drafted.get(key)
        self._undo.append(
            partial(drafted.__setitem__, key, before) if before else partial(drafted.pop, key)
        )
        drafted[key] = value

    @contextmanager
    def savepoint(self) -> Iterator[None]:
        """If the block raises, its changes to the draft are undone."""
        steps = len(self._undo)
        try:
            yield
        except BaseException:
            self.undo(steps)
            raise

    def undo(self, steps_kept: int = 0) -> None:
        while len(self._undo) > steps_kept:
            self._undo.pop()()

    def flush(self) -> tuple[Head, list[str]]:
        """Write it all, and return the new head with the ids of the vehicles that changed."""
        changes = [
            (before, after)
            for vehicle_id, before in self._vehicles_read.items()
            if (after := self.vehicles.get(vehicle_id)) and after is not before
        ]
        writes, head, changed_ids = Writes(), self.scheme.head, [after.id for _, after in changes]
        vehicle_store.save(self.connection, writes, changes)
        rental_store.save(writes, self._rentals.values())
        receipt_store.save(writes, self._receipts.values())
        event_store.save(writes, self.events)
        if changed_ids:
            head = scheme_store.advance(writes, head, changed_ids)
        writes.send(self.connection)
        return head, changed_ids

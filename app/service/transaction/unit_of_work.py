"""A change to schedules, made in the fleet cache and committed if its vehicles are as they were."""

import secrets
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from sqlalchemy import Connection

from app.domain.charges import balanced, posted
from app.domain.events import EventType
from app.domain.rentals import Rental
from app.domain.times import start_of_day, to_datetime, to_iso
from app.domain.travel import Travel
from app.domain.vehicles import Vehicle
from app.service.errors import RefusedError, SettingsChangedError
from app.service.settings import ServiceSettings
from app.service.transaction.fleet_cache import FleetCache
from app.service.transaction.known_legs import LegsMissingError, require_no_guesses
from app.service.transaction.steps import Steps
from app.service.transaction.transaction import SCHEME, Clock, Transaction
from app.store import events as event_store
from app.store import idempotency as idempotency_store
from app.store import rentals as rental_store
from app.store import vehicles as vehicle_store
from app.store.bulk_write import Row, Stage, Statement, Writes
from app.store.commit import Changes, Name, VehicleRead
from app.store.idempotency import IdempotencyRecord

T = TypeVar("T")

# Marked by any commit that does more to a vehicle than add bookings, and so may free its time.
_FREE_TIME = "free time"


def _random_texts() -> Iterator[str]:
    """Drawn many at a time: each call to the system lets another thread take the interpreter."""
    while True:
        drawn = secrets.token_hex(8 * 64)
        yield from (drawn[at : at + 16] for at in range(0, len(drawn), 16))


class UnitOfWork(Transaction):
    """A transaction that may also change vehicles, rentals and idempotency records.

    Vehicles are changed in the fleet cache itself, so that the allocator sees them at once. Each
    change is logged, so that it can be undone.
    """

    def __init__(
        self,
        connection: Connection,
        clock: Clock,
        cache: FleetCache,
        settings: ServiceSettings,
        travel: Travel,
    ) -> None:
        super().__init__(connection, clock())
        if self.scheme.settings_version != settings.version:
            raise SettingsChangedError
        cache.catch_up(connection, self.scheme)
        # The clock is read again, since catching up may have taken long.
        self.now = clock()
        self.settings, self.zone, self.travel = settings, settings.timezone, travel
        self.allocator, self.vehicles = cache.allocator, cache.vehicles
        self.quota_allowances = cache.quota_allowances
        self.steps = Steps()
        # What kept a deadline from being acted on, and so perhaps a vehicle from being freed.
        self.unsettled: LegsMissingError | None = None
        self._cache = cache
        self._vehicles_read: dict[str, Vehicle | None] = {}
        self._vehicles_required: set[str] = set()
        self._rentals: dict[str, Rental] = {}
        self._records_read: dict[str, IdempotencyRecord] = {}
        self._records: dict[str, IdempotencyRecord] = {}
        self._undo: list[Callable[[], object]] = []
        self._new_ids: set[str] = set()
        self._randoms = _random_texts()
        # The step that added each event, statement and marked name, up to the current step's.
        self._added_by: tuple[list[int], list[int], list[int]] = [], [], []
        self._freed_by: set[int] = set()
        self._needs_no_time_freed = False

    def new_id(self) -> str:
        """Make an id that cannot be guessed, and that sorts after those of earlier snapshots."""
        made = f"{self.scheme.head.revision + 1:010x}{len(self._new_ids) + 1:06x}"
        self._new_ids.add(made := made + next(self._randoms))
        return made

    def iso(self, seconds: int) -> str:
        """Format a time as ISO 8601 in the scheme's time zone."""
        return to_iso(seconds, self.zone)

    def put(self, vehicle: Vehicle) -> None:
        """Add or replace a vehicle. The commit is a conflict if another has changed it first."""
        cache, before = self._cache, self.vehicles.get(vehicle.id)
        read = self._read(vehicle.id)
        if before is None or not _only_gains_a_booking(before, vehicle):
            self._freed_by.add(self.steps.current)
        self._undo.append(
            partial(cache.put, before) if before else partial(cache.remove, vehicle.id)
        )
        cache.put(vehicle._replace(version=read.version + 1 if read else 1))

    def require_vehicle_unchanged(self, vehicle_id: str) -> None:
        """Make the commit a conflict if another changes this vehicle, though this one does not."""
        self._read(vehicle_id)
        self._vehicles_required.add(vehicle_id)

    def _read(self, vehicle_id: str) -> Vehicle | None:
        self.steps.touch(("vehicle", vehicle_id))
        return self._vehicles_read.setdefault(vehicle_id, self.vehicles.get(vehicle_id))

    def require_unchanged(self, name: str) -> None:
        """Make the commit a conflict if another has called `mark_changed(name)` meanwhile."""
        self.steps.touch(name)
        super().require_unchanged(name)

    def mark_changed(self, name: str) -> None:
        """Record that this commit changes the thing of this name, for those who depend on it."""
        self.steps.touch(name)
        super().mark_changed(name)

    def require_no_time_freed(self) -> None:
        """Commit this step only if no vehicle has gained free time since the snapshot."""
        self.steps.depend_on_all()
        self._needs_no_time_freed = True

    def changed_vehicle_ids(self) -> list[str]:
        """Return the ids of the vehicles that this unit of work has changed."""
        read = self._vehicles_read
        return [each for each in read if self.vehicles.get(each) is not read[each]]

    def rental(self, rental_id: str) -> Rental | None:
        """Return a rental as this unit of work has left it, or None if there is no such rental."""
        self.require_unchanged(f"rental:{rental_id}")
        rental = self._rentals.get(rental_id) or rental_store.load(self.connection, rental_id)
        today = start_of_day(to_datetime(self.now, self.zone).date(), self.zone)
        return posted(rental) if rental and rental.start < today else rental

    def save_rental(self, rental: Rental, event: EventType | None, **more: object) -> Rental:
        """Save a rental, and emit the event, with `more` in its data.

        The caller must change its vehicle's schedule.
        """
        if rental.cause and not rental.at_risk and rental.status != "displaced":
            rental = rental._replace(cause=None)
        rental = balanced(rental, self.now)
        if rental.id not in self._new_ids:
            self.require_unchanged(f"rental:{rental.id}")
            self.mark_changed(f"rental:{rental.id}")
        self.steps.touch(f"rental:{rental.id}")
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
            self.emit(event, data | more, renter_id=rental.renter_id)
        return rental

    def open_holds(self, renter_id: str) -> int:
        """Count the renter's holds, including those not yet committed, in order to add one."""
        self.require_unchanged(f"holds:{renter_id}")
        self.mark_changed(f"holds:{renter_id}")
        stored = rental_store.held_ids(self.connection, renter_id) - self._rentals.keys()
        pending = self._rentals.values()
        return len(stored) + sum(
            each.status == "held" and each.renter_id == renter_id for each in pending
        )

    def booked_s(self, renter_id: str, but_id: str) -> int:
        """Return how much of the future a renter has booked or held, apart from one rental."""
        pending = [each for each in self._rentals.values() if each.renter_id == renter_id]
        skipped = [but_id, *(each.id for each in pending)]
        return rental_store.booked_s(self.connection, renter_id, self.now, skipped) + sum(
            each.left_s(self.now) for each in pending if each.id != but_id
        )

    def load_idempotency_records(self, ids: Sequence[str]) -> None:
        """Read the records of a whole group of commands in one query."""
        self._records_read |= idempotency_store.load(self.connection, ids)

    def idempotency_record(self, idempotency_id: str) -> IdempotencyRecord | None:
        """Return a record that was loaded or saved in this unit of work, if there is one."""
        self.steps.touch(("key", idempotency_id))
        return self._records.get(idempotency_id) or self._records_read.get(idempotency_id)

    def save_idempotency_record(self, idempotency_record: IdempotencyRecord) -> None:
        """Save a record. The commit is a conflict if another has answered its key first."""
        self.steps.touch(("key", idempotency_record.id))
        self._set(self._records, idempotency_record.id, idempotency_record)

    def _set(self, pending: dict[str, T], key: str, value: T) -> None:
        before = pending.get(key)
        self._undo.append(
            partial(pending.__setitem__, key, before) if before else partial(pending.pop, key)
        )
        pending[key] = value

    def run(self, decide: Callable[["UnitOfWork"], T]) -> T:
        """Run a decision, and undo its changes if it raises.

        If it rested on a guessed drive time, it raises LegsMissingError whatever it came to.
        """
        with self.savepoint():
            try:
                return decide(self)
            except RefusedError as error:
                self._keep_true(error)
                raise
            finally:
                require_no_guesses(self.travel)

    def _keep_true(self, refusal: RefusedError) -> None:
        """Let a refusal stand only if all that it may rest on does."""
        self.steps.depend_on_all()
        if refusal.code == "no_vehicle" and self.unsettled:
            raise self.unsettled from None
        if refusal.code == "no_vehicle" and self.changed_vehicle_ids():
            # The schedule that refused it is not yet committed, and must not be overtaken first.
            self.require_no_time_freed()

    @contextmanager
    def savepoint(self, *, is_kept: bool = True) -> Iterator[None]:
        """Undo the block's changes, events and writes if it raises, or if they are not kept."""
        undos, lengths = len(self._undo), [len(each) for each in self._lists()]
        try:
            yield
        except BaseException:
            is_kept = False
            raise
        finally:
            if not is_kept:
                self.undo(undos)
                for each, length in zip(self._lists(), lengths, strict=True):
                    del each[length:]

    def undo(self, kept: int = 0) -> None:
        """Undo the changes to the fleet cache and to records, except for the first `kept`."""
        while len(self._undo) > kept:
            self._undo.pop()()

    def undo_vehicles(self, vehicle_ids: Iterable[str]) -> None:
        """Put these vehicles back as they were read, since their part was not committed."""
        for vehicle_id in vehicle_ids:
            if read := self._vehicles_read[vehicle_id]:
                self._cache.put(read)
            else:
                self._cache.remove(vehicle_id)

    def begin_step(self) -> int:
        """Start on the next command of a group, and return the number of its step."""
        self._end_step()
        return self.steps.begin()

    def steps_in(self, parts: Collection[int]) -> set[int]:
        """Return the steps that belong to these parts."""
        return {step for step in range(len(self.steps)) if self.steps.part_of(step) in parts}

    def _lists(self) -> list[list[Any]]:
        return [self.events, self.writes.statements, self._marked]

    def _end_step(self) -> None:
        for steps, added in zip(self._added_by, self._lists(), strict=True):
            steps += [self.steps.current] * (len(added) - len(steps))
        # Such a step may have moved or flagged something for want of what the others took.
        if self.steps.current in self._freed_by:
            self.steps.depend_on_all()

    def changes(self) -> Changes:
        """Return what is to be committed, in parts that can each fail alone. Call it at the end."""
        self._end_step()
        steps, changed = self.steps, self.changed_vehicle_ids()
        event_parts, statement_parts, name_parts = (
            list(map(steps.part_of, each)) for each in self._added_by
        )
        parts = sorted(set(map(steps.part_of, range(len(steps)))))
        statements = [
            *(
                (each, [part] * len(each.rows))
                for each, part in zip(self.writes.statements, statement_parts, strict=True)
            ),
            *self._statements(changed),
        ]
        events = Writes()
        event_store.save(events, self.events)
        statements += [(each, event_parts) for each in events.statements]
        required = [Name(each, steps.part_touching(each)) for each in self._required]
        required += [Name(SCHEME, part) for part in parts]
        marked = set(map(Name, self._marked, name_parts))
        if self._needs_no_time_freed:
            required.append(Name(_FREE_TIME, 0))
        if self._freed_by and changed:
            marked.add(Name(_FREE_TIME, 0))
        return Changes(
            read_at=self.scheme.head,
            parts=parts,
            statements=statements,
            vehicles=self._versions_read(set(changed)),
            required=required,
            marked=list(marked),
            locks_households=self.locks_households,
        )

    def _versions_read(self, changed: Collection[str]) -> list[VehicleRead]:
        return [
            VehicleRead(
                id=vehicle_id,
                version=read.version if read else None,
                is_changed=vehicle_id in changed,
                part=self.steps.part_touching(("vehicle", vehicle_id)),
            )
            for vehicle_id, read in self._vehicles_read.items()
            if vehicle_id in changed or vehicle_id in self._vehicles_required
        ]

    def _statements(self, changed: Sequence[str]) -> Iterator[tuple[Statement, list[int]]]:
        """Yield the statements for all steps' vehicles, records and rentals, with rows' parts."""
        vehicles, records, rentals = Writes(), Writes(), Writes()
        with vehicles.at(Stage.VEHICLES):
            pairs = [(self._vehicles_read[each], self.vehicles[each]) for each in changed]
            vehicle_store.save(vehicles, pairs)
        idempotency_store.save(records, self._records.values())
        rental_store.save(rentals, self._rentals.values())
        owners: list[tuple[Writes, Callable[[Row], object]]] = [
            (vehicles, lambda row: ("vehicle", row.get("vehicle_id") or row["id"])),
            (records, lambda row: ("key", row["id"])),
            (rentals, lambda row: f"rental:{row['id']}"),
        ]
        for writes, owner in owners:
            for each in writes.statements:
                yield each, [self.steps.part_touching(owner(row)) for row in each.rows]


def _only_gains_a_booking(before: Vehicle, after: Vehicle) -> bool:
    old, new = before.timetable.bookings, after.timetable.bookings
    is_same = before.fixed is after.fixed and before.state is after.state
    return is_same and len(new) > len(old) and set(map(id, old)) <= set(map(id, new))

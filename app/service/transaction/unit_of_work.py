"""A transaction that may also change the schedule and rentals."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Concatenate, ParamSpec, TypeVar

from app.domain.charges import balanced, posted
from app.domain.events import EventType
from app.domain.rentals import Rental
from app.domain.times import start_of_day, to_datetime
from app.domain.travel import Travel
from app.domain.vehicles import Vehicle
from app.repositories.store import Changes, Name, VehicleRead
from app.repositories.tables import Tables, Values
from app.schedule.charging import recharge_short
from app.schedule.fleet import Fleet
from app.schedule.schedule import Schedule
from app.service.errors import RefusedError, SettingsChangedError
from app.service.ports import Clock, Ids
from app.service.settings import ServiceSettings
from app.service.transaction.consequences import follow
from app.service.transaction.fleet_cache import FleetCache
from app.service.transaction.known_legs import LegsMissingError, require_no_guesses
from app.service.transaction.known_plans import KnownPlans
from app.service.transaction.names import FREE_TIME, SCHEME
from app.service.transaction.replanner import Replanner
from app.service.transaction.transaction import Transaction

T = TypeVar("T")
P = ParamSpec("P")


class UnitOfWork(Transaction):
    """What a use case works with. Only one that was opened with the fleet may touch vehicles.

    They are changed in the fleet cache itself, so that the allocator sees them at once. Each change
    is logged, so that it can be undone.
    """

    def __init__(
        self,
        tables: Tables,
        settings: ServiceSettings,
        clock: Clock,
        ids: Ids,
        travel: Travel,
        cache: FleetCache | None,
        plans: KnownPlans,
    ) -> None:
        super().__init__(tables, settings, 0, ids)
        if cache:
            if self.scheme.settings_version != settings.version:
                raise SettingsChangedError
            cache.catch_up(self)
        # The clock is read last, since catching up may have taken long.
        self.now, self.elapsed, self.travel, self._cache = clock(), clock.elapsed, travel, cache
        # What kept a deadline from being acted on, and so perhaps a vehicle from being freed.
        self.unsettled: LegsMissingError | None = None
        # Whether work that can be done in parts may go on, or should let other callers have a turn.
        self.has_time: Callable[[], bool] = lambda: True
        self._vehicles_read: dict[str, Vehicle | None] = {}
        self._vehicles_required: set[str] = set()
        self._rentals: dict[str, Rental] = {}
        self._freed_by: set[int] = set()
        self._needs_no_time_freed = False
        self.planner = Replanner(self, plans)

    @property
    def cache(self) -> FleetCache:
        """This process's copy of the vehicles, and what it keeps beside them."""
        if self._cache is None:
            raise RuntimeError("this unit of work was opened without the fleet")
        return self._cache

    @property
    def fleet(self) -> Fleet:
        """Every vehicle, as this unit of work has left it. Only `change` may change one."""
        return self.cache.fleet

    def change(
        self, operation: Callable[Concatenate[Schedule, P], T], *args: P.args, **named: P.kwargs
    ) -> T:
        """Run an operation of `app/schedule`, and save the rentals and events that follow."""
        rules = self.settings.schedule_rules
        schedule = Schedule(
            self.fleet, self.now, self.travel, rules, self.new_id, self._put, self.planner
        )
        result = operation(schedule, *args, **named)
        if schedule.short_ids:
            recharge_short(schedule)
        for effect in schedule.effects:
            follow(self, effect)
        return result

    def _put(self, vehicle: Vehicle) -> None:
        fleet, read = self.fleet, self._read(vehicle.id)
        before = fleet.get(vehicle.id)
        if before is None or not _only_gains_a_booking(before, vehicle):
            self._freed_by.add(self.steps.current)
        if vehicle.energy and fleet.stations.token:
            # Another commit may have given the same plug to another vehicle.
            had = before.energy.sessions if before and before.energy else ()
            for charger_id in {
                it.charger_id for it in set(vehicle.energy.sessions).difference(had)
            }:
                self.mark_changed(f"charger:{charger_id}")
        self._undo.append(
            partial(fleet.put, before) if before else partial(fleet.remove, vehicle.id)
        )
        # One that ends up as it was read is not written, and keeps its version.
        if read and vehicle._replace(version=read.version) == read:
            fleet.put(read)
        else:
            fleet.put(vehicle._replace(version=read.version + 1 if read else 1))

    def _read(self, vehicle_id: str) -> Vehicle | None:
        self.steps.touch(("vehicle", vehicle_id))
        return self._vehicles_read.setdefault(vehicle_id, self.fleet.get(vehicle_id))

    def require_vehicle_unchanged(self, vehicle_id: str) -> None:
        """Make the commit a conflict if another changes this vehicle, though this one does not."""
        self._read(vehicle_id)
        self._vehicles_required.add(vehicle_id)

    def require_no_time_freed(self) -> None:
        """Commit this step only if no vehicle has gained free time since the snapshot."""
        self.steps.depend_on_all()
        self._needs_no_time_freed = True

    def changed_vehicle_ids(self) -> list[str]:
        """Return the ids of the vehicles that this unit of work has changed."""
        return [key for key, it in self._vehicles_read.items() if self.fleet.get(key) is not it]

    def undo_vehicles(self, vehicle_ids: Iterable[str]) -> None:
        """Put these vehicles back as they were read, since their part was not committed."""
        # The index breaks ties by the order in which it was filled, and a replay must repeat that.
        for vehicle_id in sorted(vehicle_ids):
            if read := self._vehicles_read[vehicle_id]:
                self.fleet.put(read)
            else:
                self.fleet.remove(vehicle_id)

    def find_rental(self, rental_id: str) -> Rental | None:
        """Return a rental as this unit of work has left it, or None if there is no such rental."""
        self.require_unchanged(f"rental:{rental_id}")
        rental = self._rentals.get(rental_id) or self.rentals.get(rental_id)
        return posted(rental) if rental and rental.start < self._midnight() else rental

    def _midnight(self) -> int:
        return start_of_day(to_datetime(self.now, self.zone).date(), self.zone)

    def rental(self, rental_id: str) -> Rental:
        """Return a rental that must exist, because a schedule or a deadline names it."""
        if (rental := self.find_rental(rental_id)) is None:
            raise LookupError(f"rental {rental_id} is in a schedule but is not stored")
        return rental

    def save_rental(self, rental: Rental, event: EventType | None, **more: object) -> Rental:
        """Save a rental, and emit the event, with `more` in its data."""
        if rental.cause and not rental.at_risk and rental.status != "displaced":
            rental = rental._replace(cause=None)
        rental = balanced(rental, self.now)
        self.steps.touch(f"rental:{rental.id}")
        if rental.id not in self._new_ids:
            self.mark_changed(f"rental:{rental.id}")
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

    def unsaved_rentals(self, renter_id: str) -> dict[str, Rental]:
        """Return a renter's rentals that this unit of work has changed, which reads do not show."""
        return {key: each for key, each in self._rentals.items() if each.renter_id == renter_id}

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

    def _end_step(self) -> None:
        super()._end_step()
        # Such a step may have moved or flagged something for want of what the others took.
        if self.steps.current in self._freed_by:
            self.steps.depend_on_all()

    def changes(self) -> Changes:
        """Return what is to be committed, in parts that can each fail alone. Call it at the end."""
        changes, changed = super().changes(), set(self.changed_vehicle_ids())
        pairs = [(self._vehicles_read[each], self.fleet[each]) for each in sorted(changed)]
        rentals = sorted(self._rentals.values(), key=lambda each: each.id)
        new, save = self._new_ids, partial(self.vehicles.save, now=self.now, today=self._midnight())
        writes = [
            *self._written(save, pairs, _vehicle_of),
            *self._written(self.rentals.add, [it for it in rentals if it.id in new], _rental_of),
            *self._written(
                self.rentals.save, [it for it in rentals if it.id not in new], _rental_of
            ),
            *changes.writes,
        ]
        if self._cache is None:
            return changes._replace(writes=writes)
        required = [*changes.required, *(Name(SCHEME, part) for part in changes.parts)]
        return changes._replace(
            read_at=self.scheme.head,
            writes=writes,
            vehicles=[
                VehicleRead(
                    id=key,
                    version=read.version if read else None,
                    is_changed=key in changed,
                    part=self.steps.part_touching(("vehicle", key)),
                )
                for key, read in self._vehicles_read.items()
                if key in changed or key in self._vehicles_required
            ],
            required=required + [Name(FREE_TIME, 0)] * self._needs_no_time_freed,
            marked=[*changes.marked, *[Name(FREE_TIME, 0)] * bool(self._freed_by and changed)],
        )


def _vehicle_of(row: Values) -> object:
    return "vehicle", row.get("vehicle_id") or row["id"]


def _rental_of(row: Values) -> object:
    return f"rental:{row['id']}"


def _only_gains_a_booking(before: Vehicle, after: Vehicle) -> bool:
    old, new = before.timetable.bookings, after.timetable.bookings
    is_same = before.fixed is after.fixed and before.state is after.state
    return is_same and len(new) > len(old) and set(map(id, old)) <= set(map(id, new))

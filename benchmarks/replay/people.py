"""What renters, members and the operator do in a replay. To add an operation, add a method."""

from collections.abc import Callable, Sequence
from random import Random
from typing import Any, TypeVar

from app.domain.money import Tariff
from app.domain.places import Place
from app.domain.principals import OPERATOR, Principal
from app.domain.rentals import Rental
from app.domain.times import DAY_S, HOUR_S, MINUTE_S, to_datetime
from app.domain.trips import Household
from app.domain.vehicles import Vehicle
from app.files.inputs import ReadOptions, Upload
from app.repositories.plans import PlanRequest
from app.repositories.snapshot import Snapshot
from app.service.commands import Command, Plain
from app.service.dispatch.breakdowns import RecordBreakdown, WithdrawVehicle
from app.service.households.absences import ComeBack, GoAway, absences_to_come
from app.service.households.imports import ImportHouseholds
from app.service.households.joining import JoinCluster
from app.service.households.leaving import RemoveHousehold
from app.service.households.own_trips import AddTrip, ChangeTrip, DropTrip, RideSoon
from app.service.households.reservations import KeepVehicle
from app.service.plans.jobs import request_plan
from app.service.rentals.adjustments import AdjustRental
from app.service.rentals.booking import BookRental
from app.service.rentals.changes import AmendRental, CancelRental, ConfirmRental
from app.service.rentals.pickup_return import ReportDelay, ReportPickup, ReportReturn
from app.service.rentals.validation import RentalInput
from app.service.rentals.waiting_list import JoinWaitingList, LeaveWaitingList
from app.service.schedule.withdrawals import RestoreVehicle
from app.service.tariff import set_prices
from app.service.vehicles.chargers import ChangeCharger, ImportChargers
from app.service.vehicles.register import ChangeVehicle, ImportVehicles
from app.service.views import to_json
from benchmarks.replay.processes import Processes

T = TypeVar("T")

_WEIGHTS: dict[str, float] = {}
_RENTERS = 12


def _does(weight: float) -> Callable[[Callable[["People"], None]], Callable[["People"], None]]:
    """Mark a method as an operation, which is chosen this often in proportion to the others."""

    def note(method: Callable[["People"], None]) -> Callable[["People"], None]:
        _WEIGHTS[method.__name__] = weight
        return method

    return note


class _NothingToDoError(Exception):
    pass


class People:
    """Chooses operations by the seed, and remembers the rentals that they were answered with."""

    def __init__(self, processes: Processes, places: Sequence[Place], rng: Random) -> None:
        self.rental_ids: list[str] = []
        self._processes, self._places, self._rng = processes, places, rng

    def act(self) -> None:
        """Do one operation."""
        while True:
            (name,) = self._rng.choices(list(_WEIGHTS), list(_WEIGHTS.values()))
            try:
                return getattr(self, name)()
            except _NothingToDoError:
                continue

    def bring_back_overdue(self) -> None:
        """Return most of the vehicles that are out past their time."""
        for rental in self._read(lambda it: it.rentals.in_trouble(self._now)):
            if rental.picked_up_at and rental.end <= self._now and self._rng.random() < 0.7:
                self._processes.send(ReportReturn(rental.id, OPERATOR))

    def add_few_plugs(self) -> None:
        """Register a shared plug at some of the bases: about one for every four vehicles."""
        states = self._read(lambda it: it.vehicles.states(retired=False))
        bases = {each.cluster_id: each.base for each in states[::4]}
        rows = ({"charger_id": f"at {key}", **it._asdict(), "kw": 11} for key, it in bases.items())
        self._processes.send_alone(ImportChargers(_file(*rows), ReadOptions()))

    @property
    def _now(self) -> int:
        return self._processes.clock()

    def _read(self, query: Callable[[Snapshot], T]) -> T:
        with self._processes.onlooker.reading() as snapshot:
            return query(snapshot)

    def _any(self, choices: Sequence[T]) -> T:
        if not choices:
            raise _NothingToDoError
        return self._rng.choice(choices)

    def _soon(self, within_s: int = 2 * DAY_S) -> int:
        return self._now + int(within_s * self._rng.random() ** 3)

    def _household(self) -> Household:
        return self._any(self._read(lambda it: it.households.find()))

    def _vehicle(self) -> Vehicle:
        state = self._any(self._read(lambda it: it.vehicles.states(retired=False)))
        return self._read(lambda it: it.vehicles.load([state.id]))[0]

    def _renter(self) -> Principal:
        if self._rng.random() < 0.2:
            return Principal("household", self._household().id)
        return Principal("renter", f"r{self._rng.randrange(_RENTERS)}")

    def _rental(
        self, wanted: Callable[[Rental], bool] = lambda _: True
    ) -> tuple[Rental, Principal]:
        lately = self._read(lambda it: it.rentals.load(self.rental_ids[-40:]))
        rental = self._any([each for _, each in sorted(lately.items()) if wanted(each)])
        return rental, Principal.renting_as(rental.renter_id)

    def _wanted(self) -> RentalInput:
        rng, start = self._rng, self._soon()
        duration_s = rng.choice([30, 45, 60, 120, 240]) * MINUTE_S
        return RentalInput(
            origin=rng.choice(self._places),
            destination=rng.choice([None, rng.choice(self._places)]),
            earliest_departure=start,
            latest_arrival=start + duration_s + rng.choice([0, 20, 120]) * MINUTE_S,
            duration_s=duration_s,
            passengers=rng.choice([1, 1, 2, 4]),
            flexible=rng.random() < 0.4,
            distance_km=rng.choice([None, None, 20, 60]),
        )

    def _window(self) -> dict[str, Any]:
        start = self._soon(3 * DAY_S) + 10 * MINUTE_S
        return {
            "earliest_departure": start,
            "latest_arrival": start + self._rng.choice([1, 2]) * HOUR_S,
        }

    def _book(self, *commands: Command) -> None:
        results = self._processes.send(*commands)
        self.rental_ids += [each.body["id"] for each in results if each.status == 201]

    @_does(22)
    def book(self) -> None:
        count = self._rng.choice([1, 1, 1, 2, 4])
        self._book(
            *(
                BookRental(self._wanted(), self._renter(), self._rng.random() < 0.2)
                for _ in range(count)
            )
        )

    @_does(4)
    def confirm(self) -> None:
        rental, renter = self._rental(lambda it: it.status == "held")
        self._processes.send(ConfirmRental(rental.id, renter))

    @_does(6)
    def amend(self) -> None:
        (rental, renter), wanted = self._rental(), self._wanted()
        names = self._rng.choice([["passengers"], ["duration_s"], wanted._fields[:5]])
        changes = {name: getattr(wanted, name) for name in names}
        self._processes.send(AmendRental(rental.id, renter, changes))

    @_does(8)
    def cancel(self) -> None:
        """A booking shares its commit, since it may get the time that is freed."""
        rental, renter = self._rental(lambda it: it.status in ("held", "confirmed"))
        self._book(CancelRental(rental.id, renter), BookRental(self._wanted(), self._renter()))

    @_does(6)
    def use_a_rental(self) -> None:
        rental, renter = self._rental(
            lambda it: it.status == "confirmed" and it.start <= self._now < it.end
        )
        longer = {"duration_s": rental.request.duration_s + 30 * MINUTE_S}
        commands = [
            ReportPickup(rental.id, renter),
            ReportReturn(rental.id, renter),
            ReportDelay(rental.id, rental.end + self._rng.choice([10, 90]) * MINUTE_S),
            AmendRental(rental.id, renter, longer),
        ]
        self._processes.send(self._rng.choice(commands))

    @_does(1)
    def adjust(self) -> None:
        amount_minor = self._rng.choice([-300, 200])
        self._processes.send(AdjustRental(self._rental()[0].id, amount_minor, "Agreed."))

    @_does(2)
    def wait_for_a_vehicle(self) -> None:
        self._processes.send(JoinWaitingList(self._wanted(), self._renter()))

    @_does(0.5)
    def stop_waiting(self) -> None:
        waiting = self._any(self._read(lambda it: it.waiting.find(None, "waiting")))
        self._processes.send(LeaveWaitingList(waiting.request.id, OPERATOR))

    @_does(3)
    def keep_a_vehicle(self) -> None:
        key, start = self._household().id, self._soon()
        # Some are for days, or beyond the horizon.
        start += self._rng.choice([0, 0, 0, 9 * 24]) * HOUR_S
        duration_s = self._rng.choice([2, 2, 5, 40]) * HOUR_S
        self._book(KeepVehicle(key, "home", None, start, 900, duration_s, 1, frozenset()))

    @_does(1)
    def add_a_trip(self) -> None:
        key, to = self._household().id, {"destination": self._rng.choice(self._places)}
        soon = self._rng.random() < 0.3
        self._processes.send_alone(
            RideSoon(key, to, 1800) if soon else AddTrip(key, to | self._window())
        )

    @_does(1)
    def change_or_drop_a_trip(self) -> None:
        key = self._household().id
        trip = self._any(self._read(lambda it: it.trips.find(household_ids=[key])))
        day = to_datetime(self._soon(), self._processes.onlooker.settings.timezone).date()
        commands: list[Command] = [DropTrip(key, f"{trip.id}@{day}")]
        if not trip.recurrence:
            commands = [DropTrip(key, trip.id), ChangeTrip(key, self._window(), trip.id)]
        self._processes.send_alone(self._rng.choice(commands))

    @_does(0.4)
    def go_away_or_come_back(self) -> None:
        key, start = self._household().id, self._soon()
        away = self._read(lambda it: absences_to_come(it, key, self._now))
        self._processes.send_alone(
            ComeBack(key, away[0].id) if away else GoAway(key, start, start + 4 * DAY_S)
        )

    @_does(0.6)
    def withdraw_or_restore(self) -> None:
        vehicle, start = self._vehicle(), self._soon()
        commands = [
            WithdrawVehicle(vehicle.id, start, start + self._rng.choice([2, 9]) * HOUR_S)
        ] * 3
        away = [
            each for each in vehicle.fixed if each.kind == "withdrawal" and each.end > self._now
        ]
        restoring = [RestoreVehicle(vehicle.id, each.id) for each in away]
        self._processes.send(
            self._rng.choice(restoring or [*commands, RecordBreakdown(vehicle.id)])
        )

    @_does(0.3)
    def add_chargers(self) -> None:
        rng, bases = self._rng, self._read(lambda it: it.vehicles.states(retired=False))
        rows = [
            {"charger_id": f"at {it.cluster_id}", **it.base._asdict(), "kw": rng.choice([11, 22])}
            | {"cluster_id": rng.choice([None, it.cluster_id]), "plugs": rng.choice([1, 2, 3])}
            for it in {each.cluster_id: each for each in bases}.values()
        ]
        self._processes.send_alone(ImportChargers(_file(*rows), ReadOptions()))

    @_does(0.3)
    def change_charger(self) -> None:
        charger, is_out = self._any(self._read(lambda it: it.chargers.all()))
        self._processes.send_alone(
            ChangeCharger(charger.id, self._rng.choice([not is_out] * 4 + [None]))
        )

    @_does(0.2)
    def change_the_register(self) -> None:
        vehicle, other = self._vehicle(), self._vehicle().state.cluster_id
        row = {"vehicle_id": f"v{self._processes.operations}", "cluster_id": other}
        changes = [{"seats": self._rng.choice([4, 7])}, {"cluster_id": other}, {"is_sold": True}]
        commands = [
            ImportVehicles(_file(row), ReadOptions()),
            *(ChangeVehicle(vehicle.id, it) for it in changes),
        ]
        self._processes.send_alone(self._rng.choice(commands))

    @_does(0.15)
    def replace_a_household(self) -> None:
        old = self._household()
        row = {"household_id": f"n{self._processes.operations}", **old.home._asdict()}
        self._processes.send_alone(RemoveHousehold(old.id))
        self._processes.send_alone(ImportHouseholds(_file(row), ReadOptions()))
        self._processes.send_alone(JoinCluster(old.cluster_id or "", row["household_id"]))

    @_does(0.2)
    def plan(self) -> None:
        request = PlanRequest(dry_run=self._rng.random() < 0.3)
        self._processes.send_alone(Plain(lambda uow: request_plan(uow, request).id))

    @_does(0.2)
    def set_a_tariff(self) -> None:
        tariff = Tariff(100, self._rng.choice([500, 700]), 20, late_per_hour_minor=900)
        self._processes.send_alone(Plain(lambda uow: set_prices(uow, "EUR", tariff, 2000).since))

    @_does(0.2)
    def lose_the_copy(self) -> None:
        """As when Redis restarts."""
        self._processes.store.copy.clear()


def _file(*rows: dict[str, Any]) -> Upload:
    return Upload("body", to_json(rows).encode())

"""The vehicles of a replay, which drive their tasks through noisy traffic and report."""

from app.demo.battery import SimulatedBattery
from app.demo.driver import Driver, Order, Roads
from app.domain.dispatch.progress import Report
from app.domain.times import HOUR_S
from app.service.context import AppContext
from app.service.dispatch.reports import Receipt, ReportHandler
from app.service.dispatch.tracking import tracking_of
from app.service.transaction.unit_of_work import UnitOfWork
from benchmarks.replay.processes import Processes

# A vehicle reads its tasks this far ahead, and again when they change or half of that has passed.
_AHEAD_S = 12 * HOUR_S


class Vehicles:
    """A driver for every third vehicle. The others never report."""

    def __init__(self, processes: Processes, seed: int) -> None:
        context = self._context = processes.onlooker
        self._processes = processes
        self._roads = Roads(context.travel.arrival, 0.3, seed, context.settings.boarding_s)
        self._drivers: dict[str, Driver] = {}
        self._handlers: dict[int, ReportHandler] = {}
        self._numbers: dict[str, int] = {}
        self._read: dict[str, tuple[int, int]] = {}

    def wakes_at(self) -> int | None:
        """Return when any of them next has something to do."""
        return min(filter(None, (each.wakes_at for each in self._drivers.values())), default=None)

    def drive(self) -> None:
        """Move on to now, report each task done on the way, and read any new tasks."""
        now, processes = self._context.clock(), self._processes
        reports = [
            Report(key, *it) for key, each in self._drivers.items() for it in each.drive_until(now)
        ]
        if reports:
            processes.operations += len(reports)
            receipts = processes.until_done(lambda context: self._handler(context)(reports))
            if failures := [each for each in receipts if not isinstance(each, Receipt)]:
                raise failures[0]
            if commands := [
                it.command for it in receipts if isinstance(it, Receipt) and it.command
            ]:
                processes.send(*commands)
        self._context.transactions.dry_run(self._read_tasks)

    def _handler(self, context: AppContext) -> ReportHandler:
        return self._handlers.setdefault(id(context), ReportHandler(context))

    def _read_tasks(self, uow: UnitOfWork) -> None:
        for key, vehicle in sorted(uow.fleet.items()):
            read = vehicle.version, uow.now * 2 // _AHEAD_S
            if self._numbers.setdefault(key, len(self._numbers)) % 3 or self._read.get(key) == read:
                continue
            self._read[key], progress = read, uow.reports.load([key])[key].progress
            departures = tracking_of(
                self._context, vehicle, progress, uow.now + _AHEAD_S
            ).departures
            driver = self._drivers.setdefault(
                key, Driver(self._roads, vehicle.state.place, uow.now)
            )
            if (energy := vehicle.energy) and not driver.battery:
                driver.battery = SimulatedBattery(energy.battery.kwh, energy.battery.kwh_per_km)
            driver.follow(Order.of(task, leave_at) for task, leave_at, _ in departures)

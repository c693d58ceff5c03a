"""The vehicles of a replay, which drive their tasks through noisy traffic and report."""

from app.demo.driver import Driver, Order, Roads
from app.domain.dispatch.progress import Report
from app.domain.times import HOUR_S
from app.service.dispatch.reports import Receipt, ReportHandler
from app.service.dispatch.tracking import track
from benchmarks.replay.processes import Processes

# A vehicle reads its tasks this far ahead, and again when they change or half of that has passed.
_AHEAD_S = 12 * HOUR_S


class Vehicles:
    """A driver for each vehicle that the scheme has had."""

    def __init__(self, processes: Processes, seed: int) -> None:
        context = self._context = processes.onlooker
        self._processes = processes
        self._roads = Roads(context.travel.arrival, 0.3, seed, context.settings.boarding_s)
        self._drivers: dict[str, Driver] = {}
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
            receipts = processes.until_done(lambda context: ReportHandler(context)(reports))
            if failures := [each for each in receipts if not isinstance(each, Receipt)]:
                raise failures[0]
            if commands := [
                it.command for it in receipts if isinstance(it, Receipt) and it.command
            ]:
                processes.send(*commands)
        with self._context.reading() as snapshot:
            for key, version in snapshot.tables.find("vehicles", "id version", "id"):
                if self._read.get(key) != (read := (version, now * 2 // _AHEAD_S)):
                    agenda, _, _, departures = track(self._context, snapshot, key, now + _AHEAD_S)
                    self._read[key] = read
                    driver = self._drivers.setdefault(
                        key, Driver(self._roads, agenda.state.place, now)
                    )
                    driver.follow(
                        Order(it.id, it.kind, it.place, at, it.at) for it, at, _ in departures
                    )

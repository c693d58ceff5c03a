"""A simulated day in Santiago: who is late or lost, with vehicles' reports acted on and ignored.

python -m benchmarks.dispatch_day DATA
"""

import argparse
import math
import multiprocessing
import secrets
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from random import Random
from typing import NamedTuple, TypeVar

from app.audit.run import audit
from app.bootstrap import open_context
from app.cli.drive import roads_for
from app.demo.driver import Driver, Order, Roads, Sighting
from app.domain.dispatch.progress import Report
from app.domain.dispatch.tasks import Task, tasks_of
from app.domain.places import Place
from app.domain.times import DAY_S, HOUR_S, MINUTE_S
from app.domain.trips import Trip
from app.domain.vehicles import Vehicle
from app.service.commands import carry_out
from app.service.context import AppContext
from app.service.dispatch.reports import ReportHandler
from app.service.dispatch.tracking import track_to_the_end
from app.service.dispatch.watch import watch_fleet
from app.service.group_commit import sync_and_settle
from app.service.settings import ServiceSettings
from app.service.upkeep import retry_at_risk
from benchmarks import live_scheme
from benchmarks.http_bookings import copy_of
from benchmarks.live_scheme import Clock

T = TypeVar("T")

_TICK_S = 30
# A vehicle that stands still sends nothing, and is trusted to be there until it moves again.
_SILENT_AFTER_S = 2 * DAY_S


class Conditions(NamedTuple):
    """One day's seed, the share of vehicles that break down, and how often they report."""

    seed: int
    breakdowns: float
    report_s: int


class Promise(NamedTuple):
    """An owner's trip or a rental: the tasks by which it is judged, and when each is due."""

    kind: str
    due: dict[str, int]
    # Where and when it could start at the earliest, and the task that ends it.
    origin: Place
    leaves: int
    last: Task


def promises(trips: Mapping[str, Trip], vehicles: list[Vehicle]) -> list[Promise]:
    """A trip must arrive in its window. A rental must also be handed over at its booked start."""
    found = []
    for each in (each for vehicle in vehicles for each in vehicle.commitments()):
        tasks = tasks_of(each)
        if each.request:
            due = {tasks[0].id: each.start, tasks[1].id: each.request.latest_arrival}
            found.append(Promise("rentals", due, each.origin, each.start, tasks[1]))
        for task in (it for it in tasks if it.kind == "dropoff"):
            trip = trips[task.trips[0][0]]
            # A trip that is planned again has new tasks, so its drop-off goes by the trip's id.
            due, last = {trip.id: trip.latest_arrival}, task._replace(id=trip.id)
            found.append(Promise("owners' trips", due, trip.origin, trip.earliest_departure, last))
    return found


def floor(promised: list[Promise], roads: Roads) -> dict[str, int]:
    """Return when tasks are done if each trip and rental has a sound vehicle of its own."""
    done = {}
    for _, due, origin, leaves, last in promised:
        order = Order(last.id, last.kind, last.place, leaves, last.at)
        done |= dict.fromkeys(due, leaves) | {last.id: roads.noisy_arrival(origin, order, leaves)}
    return done


def breakdowns(vehicles: list[Vehicle], share: float, seed: int) -> dict[str, int]:
    """Draw which vehicles break down, each at some time between its first and last task."""
    rng = Random(seed)
    days = {it.id: it.commitments() for it in rng.sample(vehicles, round(share * len(vehicles)))}
    return {key: rng.randint(day[0].start, day[-1].end) for key, day in days.items() if day}


def orders(context: AppContext, vehicle_id: str) -> tuple[int, list[Order], dict[str, str]]:
    """Return the version of a vehicle's tasks, the tasks, and the trip of each drop-off."""
    agenda, _, _, departures = track_to_the_end(context, vehicle_id)
    listed = [Order(it.id, it.kind, it.place, leaves, it.at) for it, leaves, _ in departures]
    trip_ids = {it.id: it.trips[0][0] for it, _, _ in departures if it.kind == "dropoff"}
    return agenda.version, listed, trip_ids


class Day:
    """The fleet's drivers, and when each task was done.

    It calls what the endpoints call, with no HTTP in between, so that a day takes minutes.
    """

    def __init__(self, context: AppContext, vehicles: list[Vehicle], chosen: Conditions) -> None:
        self.done: dict[str, int] = {}
        self._context, self._clock, self._report_s = context, context.clock, chosen.report_s
        roads = roads_for(self._context.settings, chosen.seed)
        broken = breakdowns(vehicles, chosen.breakdowns, chosen.seed)
        self._drivers = {
            it.id: Driver(roads, it.state.place, self._clock(), broken.get(it.id))
            for it in vehicles
        }
        self._end = max(each.end for it in vehicles for each in it.commitments()) + 3 * HOUR_S
        self._versions: dict[str, int] = {}
        self._reported_at: dict[str, int] = {}
        self._trip_ids: dict[str, str] = {}
        self._read_changed_tasks()

    def drive_unheard(self) -> None:
        """Drive the morning's tasks as they are, whatever happens."""
        self._drive_until(self._end)

    def drive_and_report(self) -> None:
        """Drive with every report acted on, and with the worker's routine tasks."""
        context, take = self._context, ReportHandler(self._context)
        for now in range(self._clock(), self._end, _TICK_S):
            self._clock.now = now
            if not (reports := self._drive_until(now)):
                continue
            for receipt in succeeded(take(reports)):
                if receipt.command:
                    carry_out(context, receipt.command)
            if now % MINUTE_S == 0:
                watch_fleet(context)
                retry_at_risk(context)
            self._read_changed_tasks()

    def _drive_until(self, now: int) -> list[Report]:
        reports = []
        for key, driver in self._drivers.items():
            news, was_at = list(driver.drive_until(now)), self._reported_at.get(key)
            if not news and (not was_at or (driver.is_moving and now - was_at >= self._report_s)):
                news = [Sighting(now, driver.place)]
            for each in news:
                self._reported_at[key] = now
                reports.append(Report(key, *each))
        self.done |= {self._trip_ids.get(it.done, it.done): it.at for it in reports if it.done}
        return reports

    def _read_changed_tasks(self) -> None:
        with self._context.reading(is_brief=True) as snapshot:
            versions = snapshot.vehicles.versions(list(self._drivers))
        for key, driver in self._drivers.items():
            if self._versions.get(key) != versions[key]:
                self._versions[key], listed, trip_ids = orders(self._context, key)
                self._trip_ids |= trip_ids
                driver.follow(listed)


def succeeded(outcomes: Sequence[T | Exception]) -> Sequence[T]:
    """Return the outcomes, or raise the first that is an error."""
    for each in outcomes:
        if isinstance(each, Exception):
            raise each
    return outcomes


def tally(promised: list[Promise], done: dict[str, int]) -> dict[str, Counter[str]]:
    """Count the trips and rentals that were late, or never finished."""
    counts: dict[str, Counter[str]] = {each.kind: Counter() for each in promised}
    for kind, due, *_ in promised:
        late_s = max(done.get(task_id, math.inf) - at for task_id, at in due.items())
        is_lost = late_s == math.inf
        counts[kind].update({"all": 1, "lost": is_lost})
        for minutes in (0, 5, 15):
            counts[kind][f"over {minutes} min"] += not is_lost and late_s > minutes * MINUTE_S
    return counts


def measure(settings: ServiceSettings, chosen: Conditions) -> dict[str, Counter[str]]:
    """Drive a day twice in the same traffic, audit what is left, and return the counts."""
    with open_context(settings, Clock()) as context:
        with context.reading() as snapshot:
            vehicles = snapshot.vehicles.load()
            trips = {each.id: each for each in snapshot.trips.find()}
        promised = promises(trips, vehicles)
        ignored, acted_on = (Day(context, vehicles, chosen) for _ in range(2))
        ignored.drive_unheard()
        acted_on.drive_and_report()
        sync_and_settle(context)
        if faults := audit(context).faults:
            raise AssertionError(faults)
    alone = floor(promised, roads_for(settings, chosen.seed))
    done = {"ignored": ignored.done, "acted on": acted_on.done, "floor": alone}
    counts = {
        f"{name}, {kind}": each
        for name, times in done.items()
        for kind, each in tally(promised, times).items()
    }
    report(f"Seed {chosen.seed}, {len(vehicles):,} vehicles", counts)
    return counts


def report(title: str, counts: Mapping[str, Counter[str]]) -> None:
    """Print the counts, and the totals of the worst outcomes."""
    lines, worst = [title], Counter[str]()
    for name, each in counts.items():
        lines.append(f"  {name:25}" + ", ".join(f"{key} {it:,}" for key, it in each.items()))
        worst[name.partition(",")[0]] += each["over 15 min"] + each["lost"]
    totals = ", ".join(f"{name} {count}" for name, count in worst.items())
    print(*lines, f"  Over 15 minutes late or lost: {totals}", sep="\n", flush=True)


def main() -> None:
    """Plan Santiago, book its rentals, and drive a day for each seed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--clusters", type=int, help="only the first so many")
    parser.add_argument("--seeds", type=int, nargs="*", default=[0, 1])
    parser.add_argument("--breakdowns", type=float, default=0.01)
    parser.add_argument("--report-s", type=int, default=180, help="while a vehicle moves")
    parser.add_argument("--keep", type=Path, help="keeps the planned scheme here, for other seeds")
    arguments = parser.parse_args()
    with live_scheme.servers(arguments.keep, silent_after_s=_SILENT_AFTER_S) as settings:
        with live_scheme.service(settings) as running:
            if not running.http.get("/v1/rentals").json()["rentals"]:
                chosen = live_scheme.cluster_ids(arguments.data)[: arguments.clusters]
                live_scheme.plan_clusters(running, arguments.data, chosen)
                booked, asked = live_scheme.post_requests(running, arguments.data)
                print(f"{booked} of {asked} rentals booked")
        days = [
            (
                copy_of(settings, f"day_{secrets.token_hex(4)}"),
                Conditions(seed, arguments.breakdowns, arguments.report_s),
            )
            for seed in arguments.seeds
        ]
        totals: dict[str, Counter[str]] = defaultdict(Counter)
        with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
            for day in [pool.submit(measure, *each) for each in days]:
                for name, counts in day.result().items():
                    totals[name].update(counts)
    if len(days) > 1:
        report("All days", totals)


if __name__ == "__main__":
    main()

"""One replay, from founding the scheme to its last audit."""

import logging
import traceback
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from random import Random
from typing import NamedTuple
from zoneinfo import ZoneInfo

from app.audit.run import audit
from app.demo.town import generate_town
from app.domain.places import Place
from app.domain.times import DAY_S, HOUR_S, start_of_day
from app.domain.trips import Recurrence
from app.in_memory import SimulatedClock
from app.repositories.plans import PlanRequest
from app.service.households.imports import save_households
from app.service.plans.jobs import request_plan
from app.service.settings import ServiceSettings
from app.service.transaction.unit_of_work import UnitOfWork
from app.service.webhooks.subscriptions import add_webhook
from benchmarks.replay.checks import history_faults
from benchmarks.replay.people import People
from benchmarks.replay.processes import Processes
from benchmarks.replay.vehicles import Vehicles

_ZONE = ZoneInfo("Europe/Zurich")
# A Monday. The clocks go forward thirteen days later.
_FIRST_DAY = date(2030, 3, 18)
# People act more often while a run has had fewer operations than this.
_ACTS_A_DAY, _BUSY_ACTS_A_DAY, _OPERATIONS_A_DAY = 12, 60, 175


class History(NamedTuple):
    """What a replay came to."""

    # Of every answer and event.
    digest: str
    operations: int
    faults: list[str]
    seen: Counter[str]


def replay(
    seed: int,
    days: int,
    households: int = 30,
    plant: str | None = None,
    battery_kwh: float | None = None,
) -> History:
    """Run a scheme for some days, or until the first fault. With `battery_kwh`, plugs are few."""
    rng, clock = Random(seed), SimulatedClock(start_of_day(_FIRST_DAY, _ZONE))
    # Nothing is taken from the environment, so that a seed means the same everywhere.
    settings = ServiceSettings.model_construct(
        timezone=_ZONE,
        horizon_days=2,
        improve_every_s=300,
        # Every third seed is electric, with batteries small enough to matter in a small town.
        battery_kwh=battery_kwh or (None if seed % 3 else 26),
    )
    processes = Processes(settings, clock, rng)
    with _errors_noted(processes.faults):
        try:
            people = People(processes, _found(processes, seed, households), rng)
            if battery_kwh:
                people.add_few_plugs()
            processes.meanwhile = people.act
            processes.link.is_rough, processes.link.plant = True, plant or ""
            _live(processes, people, Vehicles(processes, seed), days, rng)
        except Exception:
            processes.faults.append(traceback.format_exc())
    with processes.onlooker.reading() as snapshot:
        processes.digest.update(repr(snapshot.tables.find("events")).encode())
    digest = processes.digest.hexdigest()
    return History(digest, processes.operations, processes.faults, processes.seen)


def _found(processes: Processes, seed: int, size: int) -> list[Place]:
    """Load and plan a town whose trips recur on weekdays, and return the places in it."""
    households, trips = generate_town(size, _FIRST_DAY, _ZONE, seed)
    weekdays = Recurrence("FREQ=WEEKLY;BYDAY=MO,TU,WE,TH,FR", (), _ZONE)

    def found(uow: UnitOfWork) -> None:
        add_webhook(uow, "https://example.com/events")
        save_households(uow, households)
        uow.trips.save([replace(each, recurrence=weekdays) for each in trips], uow.now)
        request_plan(uow, PlanRequest())

    processes.until_done(lambda context: context.transactions.write(found, fleet=False))
    processes.work()
    return sorted({each.destination for each in trips})


def _live(processes: Processes, people: People, vehicles: Vehicles, days: int, rng: Random) -> None:
    clock, context = processes.clock, processes.onlooker
    end, acts_at, audits_at = clock.now + days * DAY_S, clock.now, clock.now
    while clock.now < end and not processes.faults:
        vehicles.drive()
        if clock.now >= acts_at:
            people.bring_back_overdue()
            people.act()
            processes.work()
            vehicles.drive()
            due = _OPERATIONS_A_DAY * (days - (end - clock.now) / DAY_S)
            acts = _BUSY_ACTS_A_DAY if processes.operations < due else _ACTS_A_DAY
            acts_at = clock.now + rng.expovariate(acts / DAY_S)
        if clock.now >= audits_at:
            processes.faults += audit(context).faults
            # History is audited too, so a long run is audited less often.
            audits_at = clock.now + min(3 * days, 24) * HOUR_S
        clock.now = max(min(acts_at, vehicles.wakes_at() or end, end), clock.now + 1)
    processes.link.is_rough = False
    processes.faults += [*audit(context).faults, *history_faults(context, people.rental_ids)]
    if not processes.faults:
        processes.faults += _undelivered(processes)


def _undelivered(processes: Processes) -> list[str]:
    """Once nothing goes wrong any more, every event so far must reach the webhook."""
    with processes.onlooker.reading() as snapshot:
        event_ids = set(snapshot.feed.ids_after(0, 10**9))
    for _ in range(24):
        if not (missing := event_ids - processes.delivered):
            return []
        processes.clock.now += HOUR_S
        processes.work(is_urgent=True)
    return [f"the events {sorted(missing)[:5]} never reached the webhook"]


@contextmanager
def _errors_noted(faults: list[str]) -> Iterator[None]:
    """The service logs what it survives, and only an outage is expected."""
    handler, log = logging.Handler(logging.ERROR), logging.getLogger("app")
    handler.emit = lambda record: faults.append(handler.format(record))  # type: ignore[method-assign]
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)

"""The latency of bookings with and without 600 vehicles that report every 5 seconds.

python -m benchmarks.dispatch_load
"""

import argparse
import asyncio
import json
import multiprocessing
import re
import statistics
import time
from collections.abc import Callable
from multiprocessing.sharedctypes import Synchronized
from multiprocessing.synchronize import Event
from operator import length_hint
from random import Random
from typing import NamedTuple

import uvloop

from app.bootstrap import open_context
from app.cli.drive import roads_for
from app.demo.driver import Driver, Order, Sighting
from app.domain.dispatch.tasks import tasks_of
from app.domain.times import DAY_S, HOUR_S, to_iso
from app.schedule.schedule import Schedule
from app.service.context import AppContext
from app.service.plans.horizon import rolling_end, widen_scheme_horizon
from benchmarks.http_bookings import body, commuter
from benchmarks.http_load import Load, post, send_all, send_steadily
from benchmarks.http_service import Service, booking, empty_stores, new_key, running

_EVERY_S = 5
_DAYS = 28
_STEADY_PER_S = 100
_LENGTH = re.compile(rb"content-length: (\d+)", re.IGNORECASE)


class Reporters(NamedTuple):
    """The vehicles, the switch for their reports, and the counts of answers."""

    drivers: dict[str, tuple[str, Driver]]
    is_on: Event
    accepted: Synchronized
    refused: Synchronized

    def run(self, port: int) -> None:
        """Report from every vehicle, evenly spread in time, whenever the switch is on."""

        async def report_from_all() -> None:
            await asyncio.gather(*(self._report(port, *each) for each in enumerate(self.drivers)))

        uvloop.run(report_from_all())

    async def _report(self, port: int, number: int, vehicle_id: str) -> None:
        key, driver = self.drivers[vehicle_id]
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        while True:
            await asyncio.sleep((number / len(self.drivers) * _EVERY_S - time.time()) % _EVERY_S)
            if not self.is_on.is_set():
                continue
            now = int(time.time())
            for each in list(driver.drive_until(now)) or [Sighting(now, driver.place)]:
                report = {"at": to_iso(each.at), **each.place._asdict(), "done": each.done}
                path, headers = f"/v1/vehicles/{vehicle_id}/reports", {"Authorization": key}
                writer.write(post(path, json.dumps(report).encode(), headers))
                head = await reader.readuntil(b"\r\n\r\n")
                await reader.readexactly(int(_LENGTH.findall(head)[0]))
                (self.accepted if head.startswith(b"HTTP/1.1 200") else self.refused).value += 1
            await asyncio.sleep(0.1)


def fill(context: AppContext, count: int, midnight: int) -> dict[str, tuple[str, Driver]]:
    """Store the vehicles, and return a key and a driver for each, in the middle of its day."""
    rng, roads = Random(0), roads_for(context.settings, seed=0)
    vehicles = [commuter(context, number, midnight, rng) for number in range(count)]
    widen_scheme_horizon(context)
    horizon = rolling_end(context.settings, context.clock())
    vehicles = [it.of(it.state._replace(horizon=horizon), it.fixed) for it in vehicles]
    context.transactions.write(
        lambda uow: [uow.change(Schedule.set, it.state, it.commitments()) for it in vehicles]
    )
    drivers = {}
    for each in vehicles:
        secret = new_key(context, "vehicle", each.id)
        driver = Driver(roads, each.state.place, midnight)
        driver.follow(
            Order(task.id, task.kind, task.place, commitment.start, task.at)
            for commitment in each.fixed
            for task in tasks_of(commitment)
        )
        list(driver.drive_until(context.clock()))
        drivers[each.id] = f"Bearer {secret}", driver
    return drivers


def compare(reporters: Reporters, send: Callable[[], Load], rounds: int) -> None:
    """Send one kind of load in alternating rounds, and print their medians."""
    runs: dict[bool, list[Load]] = {False: [], True: []}
    reports = 0
    for _ in range(rounds):
        for is_on, loads in runs.items():
            (reporters.is_on.set if is_on else reporters.is_on.clear)()
            time.sleep(0.1)
            before = reporters.accepted.value
            loads.append(send())
            reports += (reporters.accepted.value - before) * is_on
    rate = reports / sum(each.elapsed_s for each in runs[True])
    print(f"  {rate:.0f} reports a second, {reporters.refused.value} refused")
    p99s = []
    for is_on, loads in runs.items():
        per_second, p50, p99 = (
            statistics.median(getattr(each, figure) for each in loads)
            for figure in ("per_second", "p50_ms", "p99_ms")
        )
        p99s.append(p99)
        not_booked = sum(each.not_booked for each in loads)
        print(
            f"  reports {'on ' if is_on else 'off'} {per_second:5.0f}/s  p50 {p50:5.1f} ms  "
            f"p99 {p99:5.1f} ms  {not_booked} not booked; by round:",
            *(f"{each.p99_ms:.1f}" for each in loads),
        )
    print(f"  p99 with reports / without: {p99s[1] / p99s[0]:.2f}", flush=True)


def measure(service: Service, reporters: Reporters, midnight: int, rounds: int, size: int) -> None:
    """Compare at a steady rate of bookings, and at the most that 32 connections can send."""
    port, rng = service.server.port, Random(0)
    renters = [service.renter() for _ in range(100)]

    def bookings(count: int) -> list[bytes]:
        days = (midnight + rng.randint(1, _DAYS) * DAY_S for _ in range(count))
        return [booking(body(day, rng), rng.choice(renters)) for day in days]

    def steadily() -> Load:
        left = iter(bookings(size // 4))
        return send_steadily(port, left, _STEADY_PER_S, lambda: not length_hint(left))

    reporters.is_on.set()
    send_all(port, bookings(size // 8), 8)
    time.sleep(_EVERY_S + 1)
    print(f"{_STEADY_PER_S} bookings a second")
    compare(reporters, steadily, rounds)
    print("32 connections")
    compare(reporters, lambda: send_all(port, bookings(size), 32), rounds)


def main() -> None:
    """Start the service and the vehicles, and measure."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vehicles", type=int, default=600)
    parser.add_argument("--requests", type=int, default=1600, help="in a round of 32 connections")
    parser.add_argument("--rounds", type=int, default=5)
    arguments, fork = parser.parse_args(), multiprocessing.get_context("fork")
    with empty_stores() as settings:
        with open_context(settings.model_copy(update={"horizon_days": _DAYS + 1})) as context:
            # So that the run falls in the vehicles' morning rush.
            midnight = context.clock() - 8 * HOUR_S
            drivers = fill(context, arguments.vehicles, midnight)
        reporters = Reporters(drivers, fork.Event(), fork.Value("i"), fork.Value("i"))
        # The worker's improvements would fall in only some of the rounds, so they are off.
        variables = {"COFLEET_IMPROVE_EVERY_S": "0", "COFLEET_HORIZON_DAYS": str(_DAYS + 1)}
        with running(settings, **variables, COFLEET_JOBS="1") as service:
            process = fork.Process(target=reporters.run, args=[service.server.port], daemon=True)
            process.start()
            measure(service, reporters, midnight, arguments.rounds, arguments.requests)
            process.kill()


if __name__ == "__main__":
    main()

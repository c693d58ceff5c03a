"""The latency of bookings with and without 600 vehicles that report every 5 seconds.

python -m benchmarks.dispatch_load
"""

import argparse
import asyncio
import json
import multiprocessing
import os
import re
import secrets
import socket
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from multiprocessing.sharedctypes import Synchronized
from multiprocessing.synchronize import Event
from random import Random
from typing import NamedTuple

import uvloop

from app.cli.drive import roads_for
from app.demo.driver import Driver, Order, Sighting
from app.domain.dispatch.tasks import tasks_of
from app.domain.times import DAY_S, HOUR_S, to_iso
from app.embedded.children import Child
from app.service.context import AppContext, open_context
from app.service.settings import ServiceSettings
from app.store import keys
from benchmarks import live_scheme
from benchmarks.http_bookings import commuter, somewhere
from benchmarks.http_load import Load, post, send_all

_EVERY_S = 5
_DAYS = 28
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
    horizon = midnight + (_DAYS + 1) * DAY_S
    vehicles = [it.of(it.state._replace(horizon=horizon), it.fixed) for it in vehicles]
    context.transactions.write(lambda uow: list(map(uow.put, vehicles)))
    drivers = {}
    for each in vehicles:
        with context.engine.begin() as connection:
            _, secret = keys.issue(connection, "vehicle", each.id, None, 0)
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
        print(
            f"  reports {'on ' if is_on else 'off'} {per_second:5.0f}/s  p50 {p50:5.1f} ms  "
            f"p99 {p99:5.1f} ms  {sum(each.others for each in loads)} not booked; by round:",
            *(f"{each.p99_ms:.1f}" for each in loads),
        )
    print(f"  p99 with reports / without: {p99s[1] / p99s[0]:.2f}", flush=True)


def booking(midnight: int, key: str, rng: Random) -> bytes:
    """Encode a booking of an hour, somewhere in town on one of the coming days."""
    opens = midnight + rng.randint(1, _DAYS) * DAY_S + rng.randrange(6 * HOUR_S, 21 * HOUR_S)
    wanted = {
        "origin": somewhere(rng)._asdict(),
        "duration_s": HOUR_S,
        "earliest_departure": to_iso(opens),
        "latest_arrival": to_iso(opens + 2 * HOUR_S),
    }
    headers = {"Authorization": f"Bearer {key}", "Idempotency-Key": secrets.token_hex(16)}
    return post("/v1/rentals", json.dumps(wanted).encode(), headers)


@contextmanager
def api_and_worker(settings: ServiceSettings) -> Iterator[int]:
    """Run one API process and a worker, and yield the port. Early requests wait for the API."""
    environment = os.environ | {
        "COFLEET_DATABASE_URL": settings.database_url or "",
        "COFLEET_REDIS_URL": settings.redis_url or "",
        "COFLEET_JOBS": "1",
        # An improvement would fall in only some of the rounds.
        "COFLEET_IMPROVE_EVERY_S": "0",
    }
    with ExitStack() as stack:
        listener = stack.enter_context(socket.create_server(("127.0.0.1", 0), backlog=1024))
        log = stack.enter_context((settings.data_dir / "service.log").open("a"))
        for module in (["app.api.process", str(listener.fileno())], ["app", "worker"]):
            options = {"env": environment, "stderr": log, "pass_fds": [listener.fileno()]}
            stack.callback(Child([sys.executable, "-m", *module], **options).kill)
        yield listener.getsockname()[1]


def main() -> None:
    """Start the service and the vehicles, and compare with one renter at a time and with many."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vehicles", type=int, default=600)
    parser.add_argument("--requests", type=int, default=1500, help="in a round of 32 connections")
    parser.add_argument("--rounds", type=int, default=5)
    arguments, rng, fork = parser.parse_args(), Random(0), multiprocessing.get_context("fork")
    with live_scheme.servers() as settings:
        with open_context(settings) as context:
            # So that the run falls in the vehicles' morning rush.
            midnight = context.clock() - 8 * HOUR_S
            drivers = fill(context, arguments.vehicles, midnight)
            with context.engine.begin() as connection:
                renters = [keys.issue(connection, "renter", None, None, 0)[1] for _ in range(100)]
        reporters = Reporters(drivers, fork.Event(), fork.Value("i"), fork.Value("i"))

        def send(port: int, count: int, connections: int) -> Load:
            requests = [booking(midnight, rng.choice(renters), rng) for _ in range(count)]
            return send_all(port, requests, connections)

        with api_and_worker(settings) as port:
            send(port, arguments.requests // 10, 8)
            reporters.is_on.set()
            process = fork.Process(target=reporters.run, args=[port], daemon=True)
            process.start()
            time.sleep(_EVERY_S + 1)
            for count, connections in ((arguments.requests // 3, 1), (arguments.requests, 32)):
                print(f"{connections} connection(s)")
                compare(reporters, partial(send, port, count, connections), arguments.rounds)
            process.kill()


if __name__ == "__main__":
    main()

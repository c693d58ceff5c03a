"""Committed bookings a second over HTTP, against a plain endpoint in the same run.

python -m benchmarks.http_bookings
"""

import argparse
import re
import statistics
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from random import Random
from typing import Any

import httpx
import numpy as np
from sqlalchemy import URL, func, make_url, select

from app.bootstrap import open_context
from app.domain.commitments import Commitment, Ride
from app.domain.places import Place
from app.domain.plans import Stop
from app.domain.times import DAY_S, HOUR_S, end_of_day, to_iso
from app.domain.vehicles import Vehicle, VehicleSpec, VehicleState
from app.schedule.schedule import Schedule
from app.service.context import AppContext
from app.service.plans.horizon import widen_scheme_horizon
from app.service.settings import ServiceSettings
from app.store import tables
from app.store.postgres.database import autocommitting, connected
from benchmarks import http_plain
from benchmarks.http_load import Load, send_all
from benchmarks.http_service import TOKEN, booking, empty_stores, new_key, serving

CONNECTIONS = 32
PEER, OURS = "async peer", "cofleet"
RIDE_HOURS = (8, 13, 18)
CITY_DEGREES = 0.4


def somewhere(random: Random, near: Place | None = None) -> Place:
    """Pick a random place in the city, or near another place."""
    lat, lon, spread = (*near, 0.05) if near else (48, 11, CITY_DEGREES / 2)
    return Place(lat + random.uniform(-spread, spread), lon + random.uniform(-spread, spread))


def commuter(context: AppContext, number: int, midnight: int, random: Random) -> Vehicle:
    """Make a vehicle with a day of owners' rides."""
    vehicle_id, base = f"c{number}-1", somewhere(random)
    rides, place = [], base
    for hour in RIDE_HOURS:
        start, goal = (
            midnight + hour * HOUR_S + random.randrange(-5400, 5400),
            somewhere(random, base),
        )
        end, trip_id = context.travel.arrival(place, goal, start), f"t{number}-{hour}"
        stops = Stop(trip_id, "pickup", start, place), Stop(trip_id, "dropoff", end, goal)
        ride = Ride(
            cluster_id=f"c{number}",
            planned_for=vehicle_id,
            stops=stops,
            household_ids=(f"h{number}",) * 2,
        )
        rides.append(
            Commitment(
                id=trip_id,
                kind="ride",
                origin=place,
                destination=goal,
                start=start,
                end=end,
                ride=ride,
            )
        )
        place = goal
    vehicle_state = VehicleState(
        id=vehicle_id,
        cluster_id=f"c{number}",
        spec=VehicleSpec(seats=4),
        base=base,
        place=base,
        since=midnight,
        horizon=midnight + DAY_S,
        owner_buffer_s=300,
    )
    return Vehicle.of(vehicle_state, rides)


def fill(context: AppContext, windows: int, midnight: int) -> int:
    """Store vehicles with about this many free windows, and return the exact number."""
    random, stored = Random(0), 0
    for first in range(0, windows // (len(RIDE_HOURS) + 1), 1000):
        vehicles = [commuter(context, at, midnight, random) for at in range(first, first + 1000)]
        stored += sum(len(each.timetable.idle) for each in vehicles)
        context.transactions.write(
            lambda uow, some=vehicles: [uow.change(Schedule.set, it.state, it.fixed) for it in some]
        )
    widen_scheme_horizon(context)
    context.transactions.sync()
    # What autovacuum would otherwise do during the rounds.
    with autocommitting(context.engine) as connection:
        connection.exec_driver_sql("VACUUM ANALYZE vehicles, commitments")
    return stored


def body(midnight: int, random: Random) -> dict[str, Any]:
    """Make the body of a random booking."""
    origin, opens = somewhere(random), midnight + random.randrange(6 * HOUR_S, 21 * HOUR_S)
    duration_s = random.randrange(1200, 3600)
    return {
        "origin": origin._asdict(),
        "destination": somewhere(random, origin)._asdict(),
        "duration_s": duration_s,
        "earliest_departure": to_iso(opens),
        "latest_arrival": to_iso(opens + duration_s + 1200),
    }


def copy_of(settings: ServiceSettings, name: str) -> ServiceSettings:
    """Copy the database as another scheme, so that each service books from the same start."""
    url = make_url(settings.database_url or "")
    execute(url.set(database="template1"), f"CREATE DATABASE {name} TEMPLATE {url.database}")
    execute(url := url.set(database=name), f"UPDATE scheme SET id = '{name}'", "CHECKPOINT")
    return settings.model_copy(update={"database_url": url.render_as_string(hide_password=False)})


def execute(url: URL, *statements: str) -> None:
    """Run statements in a database, outside any transaction."""
    with (
        connected(url.render_as_string(hide_password=False)) as engine,
        autocommitting(engine) as connection,
    ):
        for statement in statements:
            connection.exec_driver_sql(statement)


def compare(
    settings: ServiceSettings,
    requests: Callable[[str, int], list[bytes]],
    count: int,
    rounds: int,
    processes: Sequence[int],
) -> None:
    """Send the same load to cofleet and to the plain service, in turns, and report on both."""
    peer = "uvicorn", "--factory", "benchmarks.http_plain:create_app", "--no-access-log"
    copies = {str(number): copy_of(settings, f"with_{number}") for number in processes}
    with ExitStack() as stack:
        targets = {}
        for number, copy in copies.items():
            plain = stack.enter_context(serving(copy, *peer, "--workers", number))
            ours = stack.enter_context(
                serving(copy, "app", "serve", "--no-worker", "--workers", number)
            )
            targets[number, PEER] = plain.port, "/async"
            targets[number, OURS] = ours.port, "/v1/rentals"
        time.sleep(3)  # For a second process to finish starting.
        runs: dict[tuple[str, str], list[Load]] = {name: [] for name in targets}
        for size in (count // 5, *[count] * rounds):
            for name, (port, path) in targets.items():
                runs[name].append(send_all(port, requests(path, size), CONNECTIONS))
        report({name: loads[1:] for name, loads in runs.items()})
        for number, copy in copies.items():
            check_committed(copy, sum(each.created for each in runs[number, OURS]))
        port, path = targets[str(processes[0]), OURS]
        report_lock(port, requests(path, count // 5), 1)
        report_lock(port, requests(path, count), CONNECTIONS)


def report(runs: dict[tuple[str, str], list[Load]]) -> None:
    """Print the figures of the runs."""

    def median(loads: list[Load], figure: str) -> float:
        return statistics.median(getattr(load, figure) for load in loads)

    print(f"{CONNECTIONS} connections, medians of the rounds")
    for (processes, name), loads in runs.items():
        rate, p50, p99 = (median(loads, figure) for figure in ("per_second", "p50_ms", "p99_ms"))
        others = sum(each.not_booked for each in loads)
        peer = median(runs[processes, PEER], "per_second")
        print(
            f"{processes} process(es), {name:12}{rate:7.0f}/s {rate / peer:5.2f}x"
            f"  p50 {p50:5.1f} ms  p99 {p99:6.1f} ms  {others} not booked"
        )


def report_lock(port: int, requests: list[bytes], connections: int) -> None:
    """Print how much of the time the lock that all writers share was held."""

    def held() -> np.ndarray:
        url, headers = f"http://127.0.0.1:{port}/metrics", {"Authorization": f"Bearer {TOKEN}"}
        shown = httpx.get(url, headers=headers, trust_env=False).text
        return np.array(re.findall(r"lock_held_seconds_(?:count|sum) (\S+)", shown), dtype=float)

    before = held()
    load = send_all(port, requests, connections)
    commits, held_s = held() - before
    print(
        f"{connections:2} connection(s), {load.created / commits:4.1f} bookings a commit:"
        f" the lock is held {1000 * held_s / commits:.2f} ms of a booking's {load.p50_ms:.1f} ms,"
        f" {held_s / load.elapsed_s:.1%} of the time. Ceiling {load.created / held_s:,.0f}/s"
    )


def check_committed(settings: ServiceSettings, acknowledged: int) -> None:
    """Check that the acknowledged bookings are in Postgres."""
    with connected(settings.database_url or "") as engine, engine.connect() as connection:
        stored = connection.scalar(select(func.count()).select_from(tables.rentals))
    if stored != acknowledged:
        sys.exit(f"{acknowledged} bookings were acknowledged, but {stored} are stored")


def main() -> None:
    """Start the stores, fill them, and run the comparison."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--windows", type=int, default=100_000)
    parser.add_argument("--requests", type=int, default=2000, help="in each round")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--processes", type=int, nargs="+", default=[1, 2])
    arguments, random = parser.parse_args(), Random(0)
    with empty_stores() as settings:
        with open_context(settings) as context, context.engine.connect() as connection:
            http_plain.metadata.create_all(context.engine)
            midnight = end_of_day(context.clock(), None)
            print(f"{fill(context, arguments.windows, midnight):,} free windows")
            renters = [new_key(context, "renter") for _ in range(100)]
            connection.commit()

        def requests(path: str, count: int) -> list[bytes]:
            callers = ({"Authorization": f"Bearer {it}"} for it in random.choices(renters, k=count))
            return [booking(body(midnight, random), each, path) for each in callers]

        compare(settings, requests, arguments.requests, arguments.rounds, arguments.processes)


if __name__ == "__main__":
    main()

"""Committed bookings a second over HTTP, against a plain endpoint in the same run.

python -m benchmarks.http_bookings
"""

import argparse
import json
import os
import secrets
import socket
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from random import Random
from subprocess import DEVNULL

import httpx
from sqlalchemy import func, select

from app.cli.connections import migrate_database, with_servers
from app.domain.commitments import Commitment, Ride
from app.domain.places import Place
from app.domain.plans import Stop
from app.domain.times import DAY_S, HOUR_S, end_of_day, to_iso
from app.domain.vehicles import Vehicle, VehicleSpec, VehicleState
from app.embedded.children import Child
from app.service.context import AppContext, open_context
from app.service.settings import ServiceSettings
from app.store import keys, tables
from app.store.database import autocommitting
from benchmarks import http_plain
from benchmarks.http_load import Load, post, send_all

CONNECTIONS = 32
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
        context.transactions.write(lambda uow, some=vehicles: list(map(uow.put, some)))
    context.transactions.sync()
    # What autovacuum would otherwise do during the rounds.
    with autocommitting(context.engine) as connection:
        connection.exec_driver_sql("VACUUM ANALYZE vehicles, commitments")
    return stored


def body(midnight: int, random: Random) -> bytes:
    """Make the body of a random booking."""
    origin, opens = somewhere(random), midnight + random.randrange(6 * HOUR_S, 21 * HOUR_S)
    duration_s = random.randrange(1200, 3600)
    request = {
        "origin": origin._asdict(),
        "destination": somewhere(random, origin)._asdict(),
        "duration_s": duration_s,
        "earliest_departure": to_iso(opens),
        "latest_arrival": to_iso(opens + duration_s + 1200),
    }
    return json.dumps(request).encode()


@contextmanager
def serving(arguments: list[str], environment: dict[str, str], log: Path) -> Iterator[int]:
    """Yields the port once the server answers. It is given the port as its last argument."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", *arguments, "--port", str(port)]
    with log.open("a") as file, Child(command, env=environment, stdout=DEVNULL, stderr=file):
        for _ in range(1200):
            with suppress(httpx.TransportError):
                httpx.get(f"http://127.0.0.1:{port}/healthz", trust_env=False, timeout=60)
                break
            time.sleep(0.1)
        time.sleep(3)  # For a second process to finish starting.
        yield port


def compare(context: AppContext, processes: int, midnight: int, count: int, rounds: int) -> None:
    """Send the same load to cofleet and to the plain service, and report on both."""
    settings, token, random = context.settings, secrets.token_hex(), Random(processes)
    environment = os.environ | {
        "COFLEET_DATABASE_URL": settings.database_url or "",
        "COFLEET_REDIS_URL": settings.redis_url or "",
        "COFLEET_ADMIN_TOKEN": token,
    }
    with context.engine.begin() as connection:
        renters = [keys.issue(connection, "renter", None, None, 0)[1] for _ in range(100)]

    def as_admin() -> dict[str, str]:
        return {"Authorization": f"Bearer {token}"}

    def as_renter() -> dict[str, str]:
        key = random.choice(renters)
        return {"Authorization": f"Bearer {key}", "Idempotency-Key": secrets.token_hex(16)}

    workers, log = ["--workers", str(processes)], settings.data_dir / "servers.log"
    peer = ["uvicorn", "--factory", "benchmarks.http_plain:create_app", "--no-access-log"]
    with ExitStack() as stack:
        plain = stack.enter_context(serving([*peer, *workers], environment, log))
        ours = stack.enter_context(
            serving(["app", "serve", "--no-worker", *workers], environment, log)
        )
        targets = {
            "plain, on threads": (plain, "/threads", as_admin),
            "plain, async": (plain, "/async", as_admin),
            "cofleet, admin token": (ours, "/v1/rentals", as_admin),
            "cofleet, renters' keys, Idempotency-Key": (ours, "/v1/rentals", as_renter),
        }
        runs: dict[str, list[Load]] = {name: [] for name in targets}
        for size in (count // 10, *[count] * rounds):
            for name, (port, path, headers) in targets.items():
                requests = [post(path, body(midnight, random), headers()) for _ in range(size)]
                runs[name].append(send_all(port, requests, CONNECTIONS))
    report(processes, {name: loads[1:] for name, loads in runs.items()})
    check_committed(context, sum(it.created for name in list(runs)[2:] for it in runs[name]))


def report(processes: int, runs: dict[str, list[Load]]) -> None:
    """Print the figures of the runs."""

    def median(loads: list[Load], figure: str) -> float:
        return statistics.median(getattr(load, figure) for load in loads)

    peer = max(median(loads, "per_second") for name, loads in runs.items() if "plain" in name)
    print(f"\n{processes} API process(es), {CONNECTIONS} connections, medians of the rounds")
    for name, loads in runs.items():
        rate, p50, p99 = (median(loads, figure) for figure in ("per_second", "p50_ms", "p99_ms"))
        others = sum(load.others for load in loads)
        print(
            f"{name:42}{rate:7.0f}/s {rate / peer:5.2f}x  p50 {p50:5.1f} ms  p99 {p99:6.1f} ms"
            f"  {others} not booked"
        )


def check_committed(context: AppContext, acknowledged: int) -> None:
    """Check that the acknowledged bookings are in Postgres."""
    with context.engine.begin() as connection:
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
    arguments = parser.parse_args()
    for processes in arguments.processes:
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            unset = ServiceSettings(data_dir=folder, database_url=None, redis_url=None)
            settings = stack.enter_context(with_servers(unset))
            migrate_database(settings)
            context = stack.enter_context(open_context(settings))
            http_plain.metadata.create_all(context.engine)
            midnight = end_of_day(context.clock(), None)
            print(f"\n{fill(context, arguments.windows, midnight):,} free windows")
            compare(context, processes, midnight, arguments.requests, arguments.rounds)


if __name__ == "__main__":
    main()

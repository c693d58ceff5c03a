"""A running service for the benchmarks, on embedded servers in a temporary folder."""

import json
import math
import os
import secrets
import socket
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from random import Random
from subprocess import DEVNULL
from typing import Any, NamedTuple

import httpx
from sqlalchemy import text

from app.children import Child
from app.cli.connections import migrate_database, with_servers
from app.domain.places import Place
from app.domain.principals import Role
from app.domain.times import HOUR_S, to_iso
from app.service.context import AppContext
from app.service.keys import issue_key
from app.service.settings import ServiceSettings
from app.store.postgres import database
from benchmarks.http_load import post

TOKEN = secrets.token_hex()
CENTRE = Place(48, 11)
_HOUSEHOLDS_PER_SQUARE_DEGREE = 1_000_000


class Server(NamedTuple):
    """A process that answers HTTP on loopback."""

    port: int
    pid: int


@contextmanager
def empty_stores() -> Iterator[ServiceSettings]:
    """Run Postgres, with fsync on, and Redis. Yield the settings that name them."""
    with tempfile.TemporaryDirectory() as folder:
        unset = ServiceSettings(data_dir=Path(folder), database_url=None, redis_url=None)
        with with_servers(unset) as settings:
            migrate_database(settings)
            yield settings


@contextmanager
def serving(settings: ServiceSettings, *arguments: str, **variables: str) -> Iterator[Server]:
    """Run a module on these stores, with `--port` as its last argument, until it answers."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    environment = (
        os.environ
        | variables
        | {
            "COFLEET_DATABASE_URL": settings.database_url or "",
            "COFLEET_REDIS_URL": settings.redis_url or "",
            "COFLEET_DATA_DIR": str(settings.data_dir),
            "COFLEET_ADMIN_TOKEN": TOKEN,
        }
    )
    command = [sys.executable, "-m", *arguments, "--port", str(port)]
    with (
        (settings.data_dir / "servers.log").open("a") as log,
        Child(command, env=environment, stdout=DEVNULL, stderr=log) as child,
    ):
        while child.alive:
            with suppress(httpx.ConnectError):
                httpx.get(f"http://127.0.0.1:{port}/healthz", trust_env=False, timeout=300)
                break
            time.sleep(0.05)
        else:
            sys.exit(Path(log.name).read_text())
        yield Server(port, child.pid)


class Service:
    """`cofleet serve`, with its worker, as an admin uses it."""

    def __init__(self, settings: ServiceSettings, server: Server, stack: ExitStack) -> None:
        self.server = server
        self.http = stack.enter_context(
            httpx.Client(
                base_url=f"http://127.0.0.1:{server.port}/v1",
                headers={"Authorization": f"Bearer {TOKEN}"},
                timeout=900,
                trust_env=False,
            )
        )
        self._engine = database.connect(settings.database_url or "")
        stack.callback(self._engine.dispose)

    def post(self, path: str, **options: Any) -> Any:
        """Send a request that must succeed, and return its JSON."""
        response = self.http.post(path, **options)
        if response.is_error:
            sys.exit(f"{path}: {response.text[:1000]}")
        return response.json()

    def renter(self) -> dict[str, str]:
        """Return the headers that carry a new renter's key."""
        key = self.post("/admin/keys", json={"role": "renter"})["key"]
        return {"Authorization": f"Bearer {key}"}

    def load(self, households: bytes, trips: bytes) -> None:
        """Upload both files."""
        self.post("/admin/households", content=households)
        self.post("/admin/trips", content=trips)

    def solve(self) -> str:
        """Start a plan job, and return its id once every cluster is solved."""
        plan_id: str = self.post("/admin/plans")["id"]
        self._wait_for(
            """SELECT status <> 'queued' AND NOT EXISTS (
                SELECT FROM plan_parts WHERE plan_id = :id AND status = 'pending'
            ) FROM plans WHERE id = :id""",
            plan_id,
        )
        return plan_id

    def finish(self, plan_id: str) -> None:
        """Wait until a plan job has been applied."""
        if error := self._wait_for(
            "SELECT ARRAY[error] FROM plans WHERE id = :id AND finished_at > 0", plan_id
        )[0]:
            sys.exit(f"the plan failed: {error}")

    def _wait_for(self, query: str, plan_id: str) -> Any:
        """Ask Postgres, since reading a large plan job again and again would itself be a load."""
        for _ in range(36_000):
            with database.autocommitting(self._engine) as connection:
                if found := connection.scalar(text(query), {"id": plan_id}):
                    return found
            time.sleep(0.1)
        sys.exit("the plan job did not end")


@contextmanager
def running(settings: ServiceSettings, **variables: str) -> Iterator[Service]:
    """Run `cofleet serve` on these stores."""
    with ExitStack() as stack:
        server = stack.enter_context(serving(settings, "app", "serve", **variables))
        yield Service(settings, server, stack)


def near(place: Place, degrees: float, rng: Random) -> Place:
    """Pick a place at most this far north or south, and east or west, of another."""
    return Place(*(round(each + rng.uniform(-degrees, degrees), 6) for each in place))


def booking(body: dict[str, Any], key: dict[str, str], path: str = "/v1/rentals") -> bytes:
    """Encode a booking with a new Idempotency-Key."""
    headers = {**key, "Idempotency-Key": secrets.token_hex(16)}
    return post(path, json.dumps(body).encode(), headers)


class Town:
    """Households at one density whatever their number, each of which drives to work and back."""

    def __init__(self, households: int, midnight: int) -> None:
        self.midnight, rng = midnight, Random(0)
        self.degrees = math.sqrt(households / _HOUSEHOLDS_PER_SQUARE_DEGREE) / 2
        self.homes = [near(CENTRE, self.degrees, rng) for _ in range(households)]

    def households(self, *, sharing: bool = True) -> bytes:
        """Return the file of households. Without `sharing`, each is a cluster by itself."""
        rows = (
            f"h{at},{home.lat},{home.lon},{'' if sharing else f'c{at}'}\n"
            for at, home in enumerate(self.homes)
        )
        return "".join(["household_id,lat,lon,cluster_id\n", *rows]).encode()

    def trips(self, days: range = range(1), seed: int = 0, each: int = 2) -> bytes:
        """Return a file with each household's trip out, or with 2 out and back, on these days."""
        rng, rows = Random(seed), []
        for at, home in enumerate(self.homes):
            work = near(home, 0.04, rng)
            for day in days:
                for hour, origin, destination in ((8, home, work), (17, work, home))[:each]:
                    leaves = (
                        self.midnight + (24 * day + hour) * HOUR_S + 60 * rng.randrange(-60, 60)
                    )
                    rows.append(
                        f"t{at}-{day}-{hour},h{at},{origin.lat},{origin.lon},"
                        f"{destination.lat},{destination.lon},"
                        f"{to_iso(leaves)},{to_iso(leaves + 2400)}\n"
                    )
        header = (
            "trip_id,household_id,origin_lat,origin_lon,destination_lat,destination_lon,"
            "earliest_departure,latest_arrival\n"
        )
        return "".join([header, *rows]).encode()

    def request(self, rng: Random, days: range, duration_s: int, slack_s: int) -> dict[str, Any]:
        """Return the body of a booking that begins near a home, by day on one of these days."""
        origin = near(rng.choice(self.homes), 0.005, rng)
        opens = (
            self.midnight + 24 * HOUR_S * rng.choice(days) + rng.randrange(6 * HOUR_S, 20 * HOUR_S)
        )
        return {
            "origin": origin._asdict(),
            "destination": near(origin, 0.01, rng)._asdict(),
            "duration_s": duration_s,
            "earliest_departure": to_iso(opens),
            "latest_arrival": to_iso(opens + duration_s + slack_s),
        }


def new_key(context: AppContext, role: Role, subject: str | None = None) -> str:
    """Issue a key, and return its secret."""
    issue = partial(issue_key, role=role, subject=subject, label=None, unseal=str)
    return context.transactions.write(issue, fleet=False)[1]

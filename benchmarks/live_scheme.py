"""Santiago in a real service with a clock that is set, for benchmarks that need a live schedule."""

import csv
import tempfile
import time
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

from fastapi.testclient import TestClient

from app.api.main import create_app
from app.bootstrap import open_context
from app.cli.connections import migrate_database, with_servers
from app.domain.travel import Travel
from app.in_memory import memory_context
from app.service.context import AppContext
from app.service.jobs import do_jobs
from app.service.plans.jobs import PLAN_STEP, run_job
from app.service.ports import Ids
from app.service.settings import ServiceSettings
from app.store.memory.store import MemoryStore
from app.store.postgres.clock import MachineClock

_TOKEN = "benchmark"
# Its clock stands still, and its callers wait as long as a busy machine needs.
_USUAL = {
    "admin_token": _TOKEN,
    "timezone": "America/Santiago",
    "jobs": 1,
    "request_timeout_s": 120,
}
# The evening before the data's day.
_EVE = int(datetime.fromisoformat("2030-04-09T20:00:00-04:00").timestamp())


@dataclass
class Clock(MachineClock):
    """A clock that moves only when it is set."""

    now: int = _EVE

    def __call__(self) -> int:
        """Return the time."""
        return self.now


class Service(NamedTuple):
    """One API process, with an admin's client."""

    context: AppContext
    http: TestClient
    clock: Clock

    def post(self, path: str, body: Any) -> Any:
        """Send a request that must succeed, and return its answer."""
        return self.http.post(path, json=body).raise_for_status().json()

    def plan(self) -> None:
        """Run a plan job to its end."""
        self.post("/v1/admin/plans", {})
        do_jobs(self.context, PLAN_STEP, run_job)


@contextmanager
def servers(folder: Path | None = None, **chosen: Any) -> Iterator[ServiceSettings]:
    """Run Postgres and Redis in a folder, by default a temporary one."""
    with ExitStack() as stack:
        folder = folder or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        unset = ServiceSettings(
            data_dir=folder, database_url=None, redis_url=None, **_USUAL | chosen
        )
        settings = stack.enter_context(with_servers(unset))
        migrate_database(settings)
        yield settings


@contextmanager
def service(settings: ServiceSettings, travel: Travel | None = None) -> Iterator[Service]:
    """Run the API in this process."""
    clock = Clock()
    with (
        open_context(settings, clock, travel) as context,
        TestClient(create_app(context), headers={"Authorization": f"Bearer {_TOKEN}"}) as http,
    ):
        yield Service(context, http, clock)


@contextmanager
def in_memory(**chosen: Any) -> Iterator[Service]:
    """Run the API with no servers, for benchmarks that count rather than time."""
    settings = ServiceSettings(**_USUAL | chosen)
    context = memory_context(settings, MemoryStore(time.time), clock := Clock(), Ids(Random(0)))
    with TestClient(create_app(context), headers={"Authorization": f"Bearer {_TOKEN}"}) as http:
        yield Service(context, http, clock)


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def cluster_ids(data: Path, size: int = 6) -> list[str]:
    """Return the ids of Santiago's clusters of 6 or 25, in the file's order."""
    rows = _rows(data / "santiago" / f"households-clusters-of-{size}.csv")
    return list(dict.fromkeys(row["cluster_id"] for row in rows if row["cluster_id"]))


def plan_clusters(running: Service, data: Path, chosen: Collection[str], size: int = 6) -> None:
    """Load these clusters with their trips, and plan them."""
    households = _rows(data / "santiago" / f"households-clusters-of-{size}.csv")
    households = [row for row in households if row["cluster_id"] in chosen]
    members = {row["household_id"] for row in households}
    trips = [
        row for row in _rows(data / "santiago" / "trips.csv") if row["household_id"] in members
    ]
    running.post("/v1/admin/households", households)
    running.post("/v1/admin/trips", trips)
    running.plan()


def post_requests(running: Service, data: Path) -> tuple[int, int]:
    """Post every rental request in turn. Return how many were booked, and how many there are."""
    rows, booked = _rows(data / "rentals-santiago" / "requests.csv"), 0
    for row in rows:
        body = {
            **{
                end: {axis: float(row[f"{end}_{axis}"]) for axis in ("lat", "lon")}
                for end in ("origin", "destination")
            },
            "earliest_departure": row["earliest_departure"],
            "latest_arrival": row["latest_arrival"],
            "duration_s": int(row["duration_s"]),
        }
        response = running.http.post("/v1/rentals", json=body)
        if response.status_code != 409:
            booked += response.raise_for_status().is_success
    return booked, len(rows)

"""Building a process's context: the one place where the service meets real servers."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial

from redis import Redis
from sqlalchemy import Engine

from app.domain.errors import CofleetError
from app.domain.travel import Travel
from app.outgoing.messenger import NetworkMessenger
from app.outgoing.webhooks import send_all
from app.repositories.snapshot import Snapshot
from app.service.context import AppContext
from app.service.ports import Clock, Ids
from app.service.scheme_settings import with_scheme_settings
from app.service.settings import ServiceSettings
from app.solver_pool.pool import SolverPool
from app.solver_pool.shared import SharedSolvers
from app.store.postgres import database
from app.store.postgres.clock import DatabaseClock
from app.store.postgres.startup import explaining, wait_for
from app.store.postgres.store import PostgresStore
from app.store.redis import vehicles as redis_vehicles
from app.store.redis.copy import RedisCopy
from app.travel.choose import travel_for
from app.travel.straight import StraightLine


@dataclass(frozen=True, kw_only=True)
class ServerContext(AppContext):
    """A context on Postgres and Redis, which commands and the audit may also use directly."""

    solvers: SharedSolvers
    engine: Engine
    redis: Redis


@contextmanager
def open_context(
    settings: ServiceSettings,
    clock: Clock | None = None,
    travel: Travel | None = None,
    *,
    as_given: bool = False,
) -> Iterator[ServerContext]:
    """Build a process's context, with the scheme's own settings and clock, and close it after.

    One that keeps the settings `as_given` is only for reading and changing the scheme's.
    """
    if not settings.database_url or not settings.redis_url:
        raise CofleetError("COFLEET_DATABASE_URL and COFLEET_REDIS_URL must both be set")
    with (
        database.connected(settings.database_url) as engine,
        redis_vehicles.connect(settings.redis_url) as redis,
    ):
        wait_for(engine)
        store = PostgresStore(engine, RedisCopy(redis))
        with explaining():
            clock = clock or DatabaseClock(engine)
            if not as_given:
                with store.snapshot() as tables:
                    settings = with_scheme_settings(Snapshot(tables), settings)
        if as_given:
            travel = StraightLine(settings.speed_kmh, settings.detour)
        travel = travel or travel_for(settings)
        pool = partial(SolverPool, travel, memory_mb=settings.solve_memory_mb)
        with closing(SharedSolvers(pool(settings.jobs), pool(1))) as solvers:
            yield ServerContext(
                settings=settings,
                store=store,
                travel=travel,
                clock=clock,
                ids=Ids(),
                solvers=solvers,
                send_webhook=partial(send_all, allowed=settings.allowed_webhook_networks),
                messenger=NetworkMessenger(settings),
                engine=engine,
                redis=redis,
            )

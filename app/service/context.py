"""The settings, connections and solvers that every use case works with."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from redis import Redis
from sqlalchemy import Connection, Engine

from app.domain.errors import CofleetError
from app.domain.travel import Travel
from app.service.settings import ServiceSettings
from app.service.transaction.manager import TransactionManager
from app.service.transaction.transaction import Clock
from app.solver_pool.pool import SolverPool
from app.store import database, redis_windows
from app.travel.choose import travel_for


def system_clock() -> int:
    """Return the time in whole Unix seconds."""
    return int(time.time())


@dataclass(frozen=True)
class AppContext:
    """Everything that one process needs to run use cases. All its threads share it."""

    settings: ServiceSettings
    engine: Engine
    redis: Redis
    travel: Travel
    clock: Clock
    transactions: TransactionManager
    solvers: SolverPool
    # The pool serves one caller at a time.
    solving: threading.Lock = field(default_factory=threading.Lock)
    stopping: threading.Event = field(default_factory=threading.Event)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """Open a read-only transaction whose queries all see the same moment."""
        with database.snapshot(self.engine) as connection:
            yield connection


@contextmanager
def open_context(
    settings: ServiceSettings, clock: Clock = system_clock, travel: Travel | None = None
) -> Iterator[AppContext]:
    """Build a process's context, and close it afterwards. Connections open on first use."""
    if not settings.database_url or not settings.redis_url:
        raise CofleetError("COFLEET_DATABASE_URL and COFLEET_REDIS_URL must both be set")
    travel = travel or travel_for(settings)
    engine = database.connect(settings.database_url)
    try:
        with (
            redis_windows.connect(settings.redis_url) as redis,
            SolverPool(travel, settings.jobs) as solvers,
        ):
            transactions = TransactionManager(engine, redis, settings, travel, clock)
            yield AppContext(settings, engine, redis, travel, clock, transactions, solvers)
    finally:
        engine.dispose()

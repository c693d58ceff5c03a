"""The settings, connections and solvers that every use case works with."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from redis import Redis
from sqlalchemy import Connection, Engine

from app.domain.errors import CofleetError
from app.domain.travel import Travel
from app.service.scheme_settings import with_scheme_settings
from app.service.settings import ServiceSettings
from app.service.transaction.manager import TransactionManager
from app.service.transaction.transaction import Clock
from app.solver_pool.pool import SolverPool
from app.store import database, redis_windows, scheme
from app.store.clock import DatabaseClock
from app.store.postgres.startup import explaining, wait_for
from app.travel.choose import travel_for

_SOLVER_PATIENCE_S = 1.0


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
    # A pool serves one caller at a time. This one starts only if two solves ever overlap for long.
    spare_solvers: SolverPool
    solving: threading.Lock = field(default_factory=threading.Lock)
    spare_solving: threading.Lock = field(default_factory=threading.Lock)
    stopping: threading.Event = field(default_factory=threading.Event)
    # Set once the scheme's settings have changed. The process then starts again, with the new ones.
    outdated: threading.Event = field(default_factory=threading.Event)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """Open a read-only transaction whose queries all see the same moment."""
        with database.snapshot(self.engine) as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """Open a short transaction, for rows that are no part of any schedule and emit no event."""
        with database.writing(self.engine) as connection:
            yield connection

    @contextmanager
    def free_solvers(self) -> Iterator[SolverPool]:
        """Take the solver pool, or the spare one if another caller's solve goes on and on."""
        if self.solving.acquire(timeout=_SOLVER_PATIENCE_S):
            try:
                yield self.solvers
            finally:
                self.solving.release()
        else:
            with self.spare_solving:
                yield self.spare_solvers

    def follow_scheme(self) -> None:
        """Adjust the clock to the scheme's, and notice if its settings have changed."""
        with database.autocommitting(self.engine) as connection:
            if isinstance(self.clock, DatabaseClock):
                self.clock.adjust(connection)
            version, _ = scheme.read_settings(connection)
        if version != self.settings.version:
            self.outdated.set()


@contextmanager
def open_context(
    settings: ServiceSettings, clock: Clock | None = None, travel: Travel | None = None
) -> Iterator[AppContext]:
    """Build a process's context, with the scheme's own settings and clock, and close it after."""
    redis_url = settings.redis_url
    if not settings.database_url or not redis_url:
        raise CofleetError("COFLEET_DATABASE_URL and COFLEET_REDIS_URL must both be set")
    with database.connected(settings.database_url) as engine:
        wait_for(engine)
        with explaining(), database.snapshot(engine) as connection:
            settings = with_scheme_settings(connection, settings)
            clock = clock or DatabaseClock(connection)
        travel = travel or travel_for(settings)
        with (
            redis_windows.connect(redis_url) as redis,
            SolverPool(travel, settings.jobs, memory_mb=settings.solve_memory_mb) as solvers,
            SolverPool(travel, 1, memory_mb=settings.solve_memory_mb) as spare,
        ):
            transactions = TransactionManager(engine, redis, settings, travel, clock)
            yield AppContext(settings, engine, redis, travel, clock, transactions, solvers, spare)

"""Connecting to Postgres, and the ways of using a connection."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import msgspec
import psycopg
from sqlalchemy import (
    Connection,
    Engine,
    create_engine,
    event,
    exc,
)
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.pool import PoolProxiedConnection, QueuePool

from app.metrics import WAITING
from app.store.postgres.address import engine_url, parameters_of
from app.store.postgres.dialer import Dialer
from app.store.postgres.failures import UNAVAILABLE as UNAVAILABLE
from app.store.postgres.watchdog import QUERY_LIMIT_S, QUIET_S, WatchedConnection, has_input

# For one statement of a migration, a backup or a large upload.
LONG_LIMIT_S = 3600.0

_WAITING_FOR_CONNECTION = WAITING.labels("connection")


class _TimedPool(QueuePool):
    # SQLAlchemy would log under this module's name, and so at the level set for cofleet's own.
    _sqla_logger_namespace = "sqlalchemy.pool.impl.QueuePool"

    def connect(self) -> PoolProxiedConnection:
        began = time.perf_counter()
        try:
            return super().connect()
        finally:
            _WAITING_FOR_CONNECTION.observe(time.perf_counter() - began)


def connect(url: str) -> Engine:
    """Create a pool of connections, which opens them as they are needed.

    Nothing on them waits without a limit: see `postgres/watchdog.py`. They may lead through a
    pooler, so a transaction must leave nothing in its session, such as a setting or a lock.
    """
    engine = create_engine(
        engine_url(parameters_of(url)),
        # Under this level a statement sees all that was committed before the lock it waited for.
        isolation_level="READ COMMITTED",
        poolclass=_TimedPool,
        pool_size=8,
        max_overflow=8,
        pool_timeout=5,
        # The connection used last has its statements prepared and its caches warm.
        pool_use_lifo=True,
        # Parameters hold homes' coordinates, and would reach logs by way of exceptions.
        hide_parameters=True,
        json_serializer=to_json,
        json_deserializer=msgspec.json.decode,
    )
    dialer = Dialer()
    event.listen(engine, "do_connect", lambda *given: dialer.open(given[-1]))
    event.listen(engine, "checkout", _check_alive)
    event.listen(engine, "handle_error", _as_outage)
    return engine


@contextmanager
def connected(url: str | None) -> Iterator[Engine]:
    """Create a pool of connections, and close them after the block."""
    engine = connect(url or "")
    try:
        yield engine
    finally:
        engine.dispose()


def _check_alive(connection: WatchedConnection, *_: object) -> None:
    """Have the pool replace a dead connection. One that was just in use is spared a round trip."""
    try:
        if time.monotonic() - connection.used_at > QUIET_S or has_input(connection):
            connection.ping()
    except psycopg.Error:
        raise exc.InvalidatePoolError from None
    connection.limit_s, connection.used_at = QUERY_LIMIT_S, time.monotonic()


def _as_outage(context: ExceptionContext) -> Exception | None:
    """Class as an outage those errors that psycopg blames on the statement, but that are not."""
    error = context.original_exception
    if not isinstance(error, psycopg.Error) or isinstance(error, psycopg.OperationalError):
        return None
    # After a failover the old primary may live on as a standby, and must be left.
    context.is_disconnect |= isinstance(error, psycopg.errors.ReadOnlySqlTransaction)
    if context.is_disconnect or isinstance(error, psycopg.errors.InsufficientPrivilege):
        return exc.OperationalError(None, None, error, connection_invalidated=context.is_disconnect)
    return None


def allow(connection: Connection, deadline_s: float | None) -> Connection:
    """Let each statement take this long, until the connection goes back to the pool."""
    if deadline_s is not None:
        driver: Any = connection.connection.driver_connection
        driver.limit_s = deadline_s
    return connection


@contextmanager
def snapshot(engine: Engine, deadline_s: float | None = None) -> Iterator[Connection]:
    """A read-only transaction whose statements all see one moment."""
    with engine.connect() as connection:
        yield allow(connection, deadline_s).execution_options(
            isolation_level="REPEATABLE READ", postgresql_readonly=True
        )
        # On a rollback psycopg forgets the connection's prepared statements.
        connection.commit()


def autocommitting(engine: Engine, deadline_s: float | None = None) -> Connection:
    """Open a connection without a transaction, which saves a lone statement two round trips."""
    return allow(engine.connect(), deadline_s).execution_options(isolation_level="AUTOCOMMIT")


def to_json(value: Any) -> str:
    """Encode a value as JSON text."""
    return msgspec.json.encode(value).decode()

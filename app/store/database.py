"""Connecting to Postgres, and the ways of using a connection."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import msgspec
from sqlalchemy import (
    URL,
    ColumnElement,
    Connection,
    Engine,
    Text,
    any_,
    create_engine,
    event,
    exc,
    literal,
    make_url,
)
from sqlalchemy.dialects.postgresql import ARRAY

from app.domain.errors import CofleetError

# Failures of the server or of the way to it, not of a statement.
UNAVAILABLE = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError)

_SESSION_SETTINGS = """
    SET synchronous_commit = on;
    SET lock_timeout = '20s';
    SET idle_in_transaction_session_timeout = '10min';
    SET jit = off;
"""


def psycopg_url(url: str) -> URL:
    """Check a Postgres URL, and return it with psycopg as its driver."""
    try:
        parsed = make_url(url)
    except (exc.ArgumentError, ValueError):
        parsed = None
    if parsed is None or parsed.get_backend_name() not in ("postgres", "postgresql"):
        raise CofleetError("COFLEET_DATABASE_URL must look like postgresql://user@host/database")
    return parsed.set(drivername="postgresql+psycopg")


def connect(url: str) -> Engine:
    """Create a pool of connections, which opens them as they are needed."""
    engine = create_engine(
        psycopg_url(url),
        # Under this level a statement sees all that was committed before the lock it waited for.
        isolation_level="READ COMMITTED",
        pool_size=8,
        max_overflow=8,
        pool_timeout=5,
        pool_pre_ping=True,
        # The connection used last has its statements prepared and its caches warm.
        pool_use_lifo=True,
        connect_args={"connect_timeout": 5, "keepalives_idle": 10, "tcp_user_timeout": 15_000},
        # Parameters hold homes' coordinates, and would reach logs by way of exceptions.
        hide_parameters=True,
        json_serializer=to_json,
        json_deserializer=msgspec.json.decode,
    )

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: Any) -> None:
        connection.execute(_SESSION_SETTINGS)
        connection.commit()

    return engine


@contextmanager
def snapshot(engine: Engine) -> Iterator[Connection]:
    """A read-only transaction whose statements all see one moment."""
    with engine.connect() as connection:
        yield connection.execution_options(
            isolation_level="REPEATABLE READ", postgresql_readonly=True
        )
        # On a rollback psycopg forgets the connection's prepared statements.
        connection.commit()


def autocommitting(engine: Engine) -> Connection:
    """Open a connection without a transaction, which saves a lone statement two round trips."""
    return engine.connect().execution_options(isolation_level="AUTOCOMMIT")


def to_json(value: Any) -> str:
    """Encode a value as JSON text."""
    return msgspec.json.encode(value).decode()


def among(column: ColumnElement[Any], ids: Sequence[str]) -> ColumnElement[bool]:
    """Build a condition like IN, but with one parameter: a statement can hold only 65,535."""
    return column == any_(literal(list(ids), ARRAY(Text)))

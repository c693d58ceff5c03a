"""Connecting to Postgres, and the ways of using a connection."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import msgspec
from sqlalchemy import (
    URL,
    ColumnElement,
    Connection,
    Engine,
    Table,
    Text,
    TextClause,
    any_,
    create_engine,
    event,
    exc,
    literal,
    make_url,
    text,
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
    try:
        parsed = make_url(url)
    except (exc.ArgumentError, ValueError):
        parsed = None
    if parsed is None or parsed.get_backend_name() not in ("postgres", "postgresql"):
        raise CofleetError("COFLEET_DATABASE_URL must look like postgresql://user@host/database")
    return parsed.set(drivername="postgresql+psycopg")


def connect(url: str) -> Engine:
    engine = create_engine(
        psycopg_url(url),
        # Under this level a statement sees all that was committed before the lock it waited for.
        isolation_level="READ COMMITTED",
        pool_size=8,
        max_overflow=8,
        pool_timeout=5,
        pool_pre_ping=True,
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


def to_json(value: Any) -> str:
    return msgspec.json.encode(value).decode()


def among(column: ColumnElement[Any], ids: Sequence[str]) -> ColumnElement[bool]:
    """Like IN, but with one parameter: a statement can hold only 65,535."""
    return column == any_(literal(list(ids), ARRAY(Text)))


def insert_rows(connection: Connection, table: Table, rows: Sequence[dict[str, Any]]) -> None:
    if rows:
        connection.execute(bulk_insert(table, tuple(rows[0])), {"rows": to_json(rows)})


def upsert_rows(connection: Connection, table: Table, rows: Sequence[dict[str, Any]]) -> None:
    if rows:
        columns = tuple(rows[0])
        statement = bulk_insert(table, columns, overwrite(table, columns))
        connection.execute(statement, {"rows": to_json(rows)})


@cache
def bulk_insert(table: Table, columns: tuple[str, ...], suffix: str = "") -> TextClause:
    """Takes any number of rows as one JSON parameter, so that it is prepared only once."""
    names = ", ".join(columns)
    return text(
        f"INSERT INTO {table.name} ({names}) SELECT {names} "
        f"FROM json_populate_recordset(NULL::{table.name}, CAST(:rows AS json)) {suffix}"
    )


@cache
def overwrite(table: Table, columns: tuple[str, ...]) -> str:
    keys = table.primary_key.columns.keys()
    changes = ", ".join(f"{name} = excluded.{name}" for name in columns if name not in keys)
    return f"ON CONFLICT ({', '.join(keys)}) DO UPDATE SET {changes}"

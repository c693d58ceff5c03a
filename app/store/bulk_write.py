"""Writing many rows of many tables in one statement.

Rows travel as one JSON parameter a table, so a statement is the same for any number of them, and
Postgres prepares it once.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

from sqlalchemy import Connection, Table

from app.store.database import to_json

Rows = Sequence[dict[str, Any]]


class StaleWriteError(Exception):
    """A write was decided on rows that are no longer the stored ones."""


class Writes:
    """Collects writes, to send them as one statement.

    They all see the tables as they were before any of them, so no two may touch the same row.
    """

    def __init__(self) -> None:
        self._statements: list[tuple[str, Rows]] = []

    def add(self, statement: str, rows: Rows) -> None:
        """Add a statement that takes the rows' JSON as its `%s`, and writes each row once."""
        if rows:
            self._statements.append((statement, rows))

    def insert(self, table: Table, rows: Rows, on_conflict: str = "") -> None:
        """Add an insert of these rows, which must all have the same columns."""
        if rows:
            self.add(_inserting(table, tuple(rows[0])) + on_conflict, rows)

    def upsert(self, table: Table, rows: Rows) -> None:
        """Add an insert that overwrites any rows with the same primary key."""
        if rows:
            self.insert(table, rows, _overwriting(table, tuple(rows[0])))

    def send(self, connection: Connection) -> None:
        """Run the writes, and raise StaleWriteError if any of them missed a row."""
        if self._statements:
            statements, rows = zip(*self._statements, strict=True)
            written = connection.exec_driver_sql(_joined(statements), tuple(map(to_json, rows)))
            if tuple(written.one()) != tuple(map(len, rows)):
                raise StaleWriteError


def insert_rows(connection: Connection, table: Table, rows: Rows, on_conflict: str = "") -> None:
    """Insert rows now, in one statement."""
    writes = Writes()
    writes.insert(table, rows, on_conflict)
    writes.send(connection)


def upsert_rows(connection: Connection, table: Table, rows: Rows) -> None:
    """Insert or overwrite rows now, in one statement."""
    writes = Writes()
    writes.upsert(table, rows)
    writes.send(connection)


@cache
def _inserting(table: Table, columns: tuple[str, ...]) -> str:
    names = ", ".join(columns)
    source = f"json_populate_recordset(NULL::{table.name}, %s::json)"
    return f"INSERT INTO {table.name} ({names}) SELECT {names} FROM {source} "


@cache
def _overwriting(table: Table, columns: tuple[str, ...]) -> str:
    keys = table.primary_key.columns.keys()
    changes = ", ".join(f"{name} = excluded.{name}" for name in columns if name not in keys)
    return f"ON CONFLICT ({', '.join(keys)}) DO UPDATE SET {changes}"


@cache
def _joined(statements: tuple[str, ...]) -> str:
    parts = ", ".join(f"part{at} AS ({each} RETURNING 1)" for at, each in enumerate(statements))
    counts = ", ".join(f"(SELECT count(*) FROM part{at})" for at in range(len(statements)))
    return f"WITH {parts} SELECT {counts}"

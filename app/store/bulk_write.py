"""Collecting the writes of a commit, so that they can be sent to Postgres together.

Rows travel as one JSON parameter a statement, so a statement is the same for any number of them.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from enum import IntEnum
from functools import cache
from typing import Any, NamedTuple

from sqlalchemy import Connection, Table

from app.store.database import to_json

Row = dict[str, Any]
Rows = Sequence[Row]


class Stage(IntEnum):
    """When in a commit a statement runs. Those of one stage run in the order they were added."""

    # Before any lock or check: the bulk of an upload, so that others need not wait for it.
    EARLY = -1
    CHECKS = 0
    VEHICLES = 1
    ROWS = 2
    # Under the scheme's lock, which all writers wait for: only what must be in order of commit.
    ORDERED = 3


class Statement(NamedTuple):
    """SQL that takes its rows' JSON as `%s`."""

    sql: str
    rows: Rows
    # Whether the commit is a conflict unless it affects one stored row for each of `rows`.
    exact: bool
    stage: Stage


class Writes:
    """The statements that a commit will run. Each sees what the ones before it wrote."""

    def __init__(self) -> None:
        self.statements: list[Statement] = []
        self._stage = Stage.ROWS

    @contextmanager
    def at(self, stage: Stage) -> Iterator["Writes"]:
        """Add the block's statements to this stage."""
        before, self._stage = self._stage, stage
        try:
            yield self
        finally:
            self._stage = before

    def add(self, statement: str, rows: Rows, *, exact: bool = True) -> None:
        """Add a statement that takes the rows' JSON as its `%s`. With no rows, it is left out.

        With `exact`, the commit is a conflict unless it affects as many rows as it is given.
        """
        if rows:
            self.statements.append(Statement(statement, rows, exact, self._stage))

    def require(self, query: str, rows: Rows) -> None:
        """Make the commit a conflict unless the query finds as many rows as it is given."""
        with self.at(Stage.CHECKS):
            self.add(query, rows)

    def insert(self, table: Table, rows: Rows, on_conflict: str = "") -> None:
        """Add an insert of these rows, which must all have the same columns."""
        if rows:
            self.add(_inserting(table, tuple(rows[0])) + on_conflict, rows)

    def upsert(self, table: Table, rows: Rows) -> None:
        """Add an insert that overwrites any rows with the same primary key."""
        if rows:
            self.insert(table, rows, _overwriting(table, tuple(rows[0])))

    def update(self, table: Table, rows: Rows) -> None:
        """Add an update of the rows with these primary keys, which must all exist."""
        if rows:
            self.add(_updating(table, tuple(rows[0])), rows)

    def delete(self, table: Table, rows: Rows) -> None:
        """Add a delete of all rows that match one of these in the columns given."""
        if rows:
            self.add(_deleting(table, tuple(rows[0])), rows, exact=False)


def insert_rows(connection: Connection, table: Table, rows: Rows, on_conflict: str = "") -> None:
    """Insert rows now, in one statement."""
    write_now(connection, lambda writes: writes.insert(table, rows, on_conflict))


def upsert_rows(connection: Connection, table: Table, rows: Rows) -> None:
    """Insert or overwrite rows now, in one statement."""
    write_now(connection, lambda writes: writes.upsert(table, rows))


def write_now(connection: Connection, add: Callable[[Writes], object]) -> None:
    """Run the statements that `add` makes in the connection's own transaction, with no guards."""
    writes = Writes()
    add(writes)
    for each in writes.statements:
        connection.exec_driver_sql(each.sql, (to_json(each.rows),))


def _given(table: Table) -> str:
    return f"json_populate_recordset(NULL::{table.name}, %s::json) AS new"


def _matching(table: Table, columns: Sequence[str]) -> str:
    return " AND ".join(f"{table.name}.{name} = new.{name}" for name in columns)


@cache
def _inserting(table: Table, columns: tuple[str, ...]) -> str:
    names = ", ".join(columns)
    return f"INSERT INTO {table.name} ({names}) SELECT {names} FROM {_given(table)} "


@cache
def _overwriting(table: Table, columns: tuple[str, ...]) -> str:
    keys = table.primary_key.columns.keys()
    changes = ", ".join(f"{name} = excluded.{name}" for name in columns if name not in keys)
    return f"ON CONFLICT ({', '.join(keys)}) DO UPDATE SET {changes}"


@cache
def _updating(table: Table, columns: tuple[str, ...]) -> str:
    keys = table.primary_key.columns.keys()
    changes = ", ".join(f"{name} = new.{name}" for name in columns if name not in keys)
    return f"UPDATE {table.name} SET {changes} FROM {_given(table)} WHERE {_matching(table, keys)}"


@cache
def _deleting(table: Table, columns: tuple[str, ...]) -> str:
    return f"DELETE FROM {table.name} USING {_given(table)} WHERE {_matching(table, columns)}"

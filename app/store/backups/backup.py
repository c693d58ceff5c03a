"""Copying the database to a file and back.

The file holds rows, and the migrations rebuild the tables. So, unlike with pg_dump, no client
program has to match the server, and a backup moves between Postgres versions in either direction.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psycopg
from psycopg.sql import SQL, Composable, Identifier
from sqlalchemy import Connection, Engine, exc

from app.domain.errors import CofleetError
from app.store import migrate
from app.store.backups import archive
from app.store.postgres.database import LONG_LIMIT_S, allow, snapshot
from app.store.postgres.failures import first_line

Cursor = psycopg.Cursor[Any]

_VERSION_TABLE = "alembic_version"
# A service that has merely been started writes to these.
_HOUSEKEEPING = (_VERSION_TABLE, "scheme", "revisions", "heartbeats", "procrastinate_", "jobs")

# Whatever the server's defaults, values are written exactly and in forms that any server reads.
_SETTINGS = """
    SET LOCAL client_encoding = 'UTF8';
    SET LOCAL DateStyle = ISO;
    SET LOCAL IntervalStyle = postgres;
    SET LOCAL extra_float_digits = 3;
    SET LOCAL statement_timeout = 0;
"""
_COLUMNS = """
    SELECT relname, array_agg(attname::text ORDER BY attnum)
    FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid
    WHERE relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema())
      AND relkind = 'r' AND attnum > 0 AND NOT attisdropped AND attgenerated = ''
      AND pg_class.oid NOT IN (
          SELECT objid FROM pg_depend WHERE classid = 'pg_class'::regclass AND deptype = 'e')
    GROUP BY relname ORDER BY relname
"""
_SEQUENCES = """
    SELECT sequencename, last_value FROM pg_sequences
    WHERE schemaname = current_schema() AND last_value IS NOT NULL
"""
_FOREIGN_KEYS = """
    SELECT relname, conname, pg_get_constraintdef(pg_constraint.oid)
    FROM pg_constraint JOIN pg_class ON conrelid = pg_class.oid
    WHERE contype = 'f' AND relname = ANY(%s) AND pg_table_is_visible(pg_class.oid)
"""


def back_up(engine: Engine, path: Path) -> dict[str, int]:
    """Copy the database to a file while the service runs, and return each table's row count."""
    with _reporting("back up"), snapshot(engine) as connection, _cursor(connection) as cursor:
        revision = migrate.current_revision(connection)
        if revision is None:
            raise CofleetError("There is nothing to back up: cofleet has never used this database.")
        columns = _columns(cursor)
        del columns[_VERSION_TABLE]
        _lock(cursor, list(columns), SQL("ACCESS SHARE"))
        with archive.writing(path) as writer:
            rows = {table: _copy_out(cursor, writer, table, columns[table]) for table in columns}
            # Sequences stand outside the snapshot, so each is at or past every id that was copied.
            sequences = dict(cursor.execute(_SEQUENCES).fetchall())
            writer.finish(archive.Manifest(revision, columns, sequences))
    return rows


def restore_from(engine: Engine, reader: archive.Reader) -> dict[str, int]:
    """Fills an unused database and brings it up to this release, all or nothing.

    Returns each restored table's number of rows. Tables that are not cofleet's are left out.
    """
    manifest = reader.manifest
    with _reporting("restore"), engine.begin() as connection, _cursor(connection) as cursor:
        _require_no_data(cursor)
        _migrate_to(connection, manifest.revision)
        tables = [table for table in _columns(cursor) if table in manifest.columns]
        with _rules_suspended(cursor, tables):
            rows = {table: _copy_in(cursor, reader, table) for table in tables}
        for name, value in manifest.sequences.items():
            cursor.execute("SELECT setval(to_regclass(quote_ident(%s)), %s)", [name, value])
        migrate.upgrade(connection)
        for table in _columns(cursor):
            cursor.execute(SQL("ANALYZE {}").format(Identifier(table)))
    return rows


def _require_no_data(cursor: Cursor) -> None:
    tables = list(_columns(cursor))
    _lock(cursor, tables, SQL("ACCESS EXCLUSIVE"))
    for table in tables:
        any_row = SQL("SELECT FROM {} LIMIT 1").format(Identifier(table))
        if not table.startswith(_HOUSEKEEPING) and cursor.execute(any_row).rowcount:
            raise CofleetError(
                f"This database already has data (in the table {table}), and was left as it is. "
                "Restore into a new data folder or an empty database."
            )


def _migrate_to(connection: Connection, revision: str) -> None:
    if not migrate.is_known(revision):
        raise CofleetError("This backup is of a later release of cofleet. Upgrade, then restore.")
    migrate.upgrade(connection, revision)
    if migrate.current_revision(connection) != revision:
        raise CofleetError(
            "This database has the tables of a later release than the backup's. "
            "Restore into a new data folder or an empty database, without migrating it first."
        )


@contextmanager
def _rules_suspended(cursor: Cursor, tables: list[str]) -> Iterator[None]:
    """Rows may come in any order and fire no trigger. Foreign keys are checked at the end."""

    def alter(table: str, change: Composable) -> None:
        cursor.execute(SQL("ALTER TABLE {} {}").format(Identifier(table), change))

    foreign_keys = cursor.execute(_FOREIGN_KEYS, [tables]).fetchall()
    for table, name, _ in foreign_keys:
        alter(table, SQL("DROP CONSTRAINT {}").format(Identifier(name)))
    for table in tables:
        alter(table, SQL("DISABLE TRIGGER USER"))
    yield
    for table in tables:
        alter(table, SQL("ENABLE TRIGGER USER"))
    for table, name, definition in foreign_keys:
        alter(table, SQL("ADD CONSTRAINT {} {}").format(Identifier(name), SQL(definition)))


def _copy_out(cursor: Cursor, writer: archive.Writer, table: str, columns: list[str]) -> int:
    statement = SQL("COPY {} ({}) TO STDOUT").format(Identifier(table), _names(columns))
    with writer.table(table) as member, cursor.copy(statement) as copy:
        for row in copy:
            member.write(row)
    return cursor.rowcount


def _copy_in(cursor: Cursor, reader: archive.Reader, table: str) -> int:
    cursor.execute(SQL("DELETE FROM {}").format(Identifier(table)))
    columns = _names(reader.manifest.columns[table])
    with cursor.copy(SQL("COPY {} ({}) FROM STDIN").format(Identifier(table), columns)) as copy:
        for block in reader.table(table):
            copy.write(block)
    return cursor.rowcount


def _columns(cursor: Cursor) -> dict[str, list[str]]:
    return dict(cursor.execute(_COLUMNS).fetchall())


def _lock(cursor: Cursor, tables: list[str], mode: SQL) -> None:
    if tables:
        cursor.execute(SQL("LOCK {} IN {} MODE").format(_names(tables), mode))


def _names(names: list[str]) -> Composable:
    return SQL(", ").join(map(Identifier, names))


def _cursor(connection: Connection) -> Cursor:
    """In the connection's transaction. SQLAlchemy itself has no COPY."""
    allow(connection, LONG_LIMIT_S).exec_driver_sql(_SETTINGS)
    driver: Any = connection.connection.driver_connection
    return psycopg.Cursor(driver)


@contextmanager
def _reporting(action: str) -> Iterator[None]:
    try:
        yield
    except (psycopg.Error, exc.DBAPIError) as error:
        reason = first_line(error)
        raise CofleetError(f"Could not {action}, and nothing was changed: {reason}") from None

"""The store in Postgres. It commits in one round trip, through the function `commit_changes`.

The server takes and releases every lock within that one call, so a process that freezes or loses
its network cannot hold one. The call uses no session state. A migration defines the function.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from psycopg.errors import UntranslatableCharacter
from sqlalchemy import Connection, Engine
from sqlalchemy.exc import DBAPIError, IntegrityError

from app.domain.errors import (
    ConstraintError,
    Fault,
    InputError,
    StoreError,
    StoreUnavailableError,
)
from app.metrics import LOCK_HELD, WAITING
from app.repositories.store import Changes, Committed, FleetCopy, Head
from app.repositories.tables import Row, Tables, finds_nothing
from app.store.postgres import database, sql, startup
from app.store.postgres.database import LONG_LIMIT_S, autocommitting, to_json
from app.store.postgres.failures import MEANINGS, UNAVAILABLE, cause_of

_CALL = "SELECT * FROM commit_changes(%s::jsonb, %b::text[])"
# A serialisation failure, which the function also raises itself, a deadlock, and a lock timeout.
_CONFLICTS = ("40001", "40P01", "55P03")
# A key that is taken, and a row that refers to one which is gone.
_KEY_CONFLICTS = ("23505", "23503")
# A commit with more rows, such as an upload's, may take as long as it needs.
_FEW_ROWS = 1000
_WAITING_FOR_LOCK = WAITING.labels("scheme_lock")
# One message is one transaction, which the server ends by itself, so a process that freezes holds
# no lock. The rows overflow `work_mem` into a file, which a full disk refuses. Locking the row is
# a write, which a standby refuses, and whose commit waits for a synchronous standby.
_PROBE = """
    SET LOCAL work_mem = '64kB';
    SET LOCAL lock_timeout = '5s';
    SELECT count(*) FROM generate_series(1, 5000);
    SELECT FROM scheme FOR UPDATE
"""


class PostgresTables:
    """The tables as one connection sees them."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def find(
        self, table: str, /, only: str = "", order: str = "", limit: int | None = None, **where: Any
    ) -> list[Row]:
        """Return the matching rows."""
        return (
            [] if finds_nothing(where) else self._run(*sql.select(table, only, order, limit, where))
        )

    def totals(
        self, table: str, /, of: str = "", by: str = "", **where: Any
    ) -> dict[tuple[Any, ...], int]:
        """Count the matching rows, or add up a column, for each value of the columns `by`."""
        return {row[:-1]: row[-1] for row in self._run(*sql.totals(table, of, by, where))}

    def _run(self, query: str, parameters: Any) -> list[Row]:
        with as_store_errors():
            return list(self._connection.exec_driver_sql(query, parameters).all())


class PostgresStore:
    """The scheme's data in Postgres, with a copy of the vehicles beside it."""

    def __init__(self, engine: Engine, copy: FleetCopy) -> None:
        self.engine, self.copy = engine, copy

    @contextmanager
    def snapshot(self, *, is_brief: bool = False) -> Iterator[Tables]:
        """Open the tables as they are now. If brief, that takes no transaction."""
        opening = autocommitting if is_brief else database.snapshot
        with as_store_errors(), opening(self.engine) as connection:
            yield PostgresTables(connection)

    def commit(self, changes: Changes) -> Committed:
        """Write and commit the parts that are still valid, and return which were lost."""
        writes = sorted(changes.writes, key=lambda each: each[0].is_ordered)
        plan = {
            **(changes.read_at._asdict() if changes.read_at else {}),
            "new_token": changes.token,
            "parts": changes.parts,
            "vehicles": [each._asdict() for each in changes.vehicles],
            "required": [each._asdict() for each in changes.required],
            "marked": [each._asdict() for each in changes.marked],
            "deadline": changes.deadline,
            "lease": changes.lease and changes.lease._asdict(),
            "statements": [
                {
                    "sql": sql.statement(each),
                    "count": len(each.rows) if each.is_exact else None,
                    "is_ordered": each.is_ordered,
                    "parts": parts if len(changes.parts) > 1 else (),
                }
                for each, parts in writes
            ],
        }
        arguments = to_json(plan), [to_json(each.rows) for each, _ in writes]
        is_long = sum(len(each.rows) for each, _ in writes) > _FEW_ROWS
        with (
            as_store_errors(),
            autocommitting(self.engine, LONG_LIMIT_S if is_long else None) as it,
        ):
            sent_at = time.perf_counter()
            try:
                row = it.exec_driver_sql(_CALL, arguments).one()
            except DBAPIError as error:
                if _is_conflict(error.orig):
                    return Committed(frozenset(changes.parts))
                raise
            took_s = time.perf_counter() - sent_at
        if row.waited_s is not None:
            _WAITING_FOR_LOCK.observe(row.waited_s)
            LOCK_HELD.observe(took_s - row.unlocked_s)
        if row.new_revision is None:
            return Committed(frozenset(row.lost))
        before = Head(row.new_revision - 1, row.token_before)
        return Committed(frozenset(row.lost), before, Head(row.new_revision, changes.token))

    def probe(self) -> None:
        """Do what every commit needs to do, and change nothing."""
        probe_writing(self.engine)

    def has_other_processes(self) -> bool:
        """Say whether any other process of the service is connected."""
        with as_store_errors(), autocommitting(self.engine) as connection:
            return startup.has_other_processes(connection)


def probe_writing(engine: Engine) -> None:
    """Do what every commit needs to do, or raise StoreUnavailableError."""
    with as_store_errors(), autocommitting(engine) as connection:
        connection.exec_driver_sql(_PROBE)


def _is_conflict(error: Any) -> bool:
    """Vehicles' versions guard the commitments, so a clash among those is a fault, not a race."""
    state = getattr(error, "sqlstate", None)
    return state in _CONFLICTS or (
        state in _KEY_CONFLICTS and error.diag.table_name != "commitments"
    )


@contextmanager
def as_store_errors() -> Iterator[None]:
    """Raise the driver's errors as the store's, which the service knows."""
    try:
        yield
    except StoreError:
        raise
    except UNAVAILABLE as error:
        cause = cause_of(error)
        raise StoreUnavailableError(cause, f"Postgres {MEANINGS[cause]}.") from error
    except DBAPIError as error:
        if isinstance(error.orig, UntranslatableCharacter):
            detail = (
                "The database's encoding cannot store this text. Its operator can move it to UTF8."
            )
            raise InputError([Fault(detail)]) from error
        raise (ConstraintError if isinstance(error, IntegrityError) else StoreError) from error

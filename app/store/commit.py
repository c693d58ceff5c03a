"""Committing a decision in one round trip, through the database function `commit_changes`.

The server takes and releases every lock within that one call, so a process that freezes or loses
its network cannot hold one. The call uses no session state. A migration defines the function.
"""

import secrets
import time
from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Engine
from sqlalchemy.exc import OperationalError

from app.metrics import CONFLICTS, LOCK_HELD, WAITING
from app.store.bulk_write import Stage, Statement
from app.store.database import LONG_LIMIT_S, autocommitting, to_json
from app.store.scheme import Head

_CALL = "SELECT * FROM commit_changes(%s::jsonb, %b::text[])"
# A serialisation failure, which the function also raises itself, a deadlock, and a lock timeout.
_CONFLICTS = ("40001", "40P01", "55P03")
_WAITING_FOR_LOCK = WAITING.labels("scheme_lock")
_HOUSEHOLDS_LOCK = int.from_bytes(b"cofleet", "big")


class VehicleRead(NamedTuple):
    """A vehicle that a part depends on. One that did not exist has no version."""

    id: str
    version: int | None
    is_changed: bool
    part: int


class Name(NamedTuple):
    """The name of something that a part has read or changed, such as a rental."""

    name: str
    part: int


class Lease(NamedTuple):
    """Asks that, after a conflict, nobody else may change these vehicles for a moment."""

    holder: str
    seconds: float


class Changes(NamedTuple):
    """What a commit writes, and what must still hold for it to do so.

    It is made of numbered parts, each of which is written whole or not at all. A part is lost if
    something that it read has changed. Part 0 is also lost if any other is.
    """

    read_at: Head
    parts: Sequence[int]
    # Each statement comes with the part of each of its rows, if there are several parts.
    statements: Sequence[tuple[Statement, Sequence[int]]]
    vehicles: Sequence[VehicleRead]
    required: Sequence[Name]
    marked: Sequence[Name]
    locks_households: bool
    # In Unix seconds by the server's clock. Any later, every part is lost.
    deadline: float | None = None
    lease: Lease | None = None


class Committed(NamedTuple):
    """The outcome of a commit. `before` and `after` are set if it made a new revision."""

    lost: frozenset[int]
    before: Head | None = None
    after: Head | None = None


def commit(engine: Engine, changes: Changes) -> Committed:
    """Write and commit the parts that are still valid, and return which were lost."""
    token = secrets.token_hex(8)
    statements = sorted(changes.statements, key=lambda each: each[0].stage)
    plan = {
        **changes.read_at._asdict(),
        "new_token": token,
        "parts": changes.parts,
        "vehicles": [each._asdict() for each in changes.vehicles],
        "required": [each._asdict() for each in changes.required],
        "marked": [each._asdict() for each in changes.marked],
        "first_lock": _HOUSEHOLDS_LOCK if changes.locks_households else None,
        "deadline": changes.deadline,
        "lease": changes.lease and changes.lease._asdict(),
        "statements": [
            {
                "sql": each.sql.replace("%s", "$1").replace("%%", "%"),
                "count": len(each.rows) if each.exact else None,
                "is_early": each.stage is Stage.EARLY,
                "is_ordered": each.stage is Stage.ORDERED,
                "parts": parts,
            }
            for each, parts in statements
        ],
    }
    arguments = to_json(plan), [to_json(each.rows) for each, _ in statements]
    try:
        with autocommitting(
            engine, LONG_LIMIT_S if changes.locks_households else None
        ) as connection:
            sent_at = time.perf_counter()
            row = connection.exec_driver_sql(_CALL, arguments).one()
            took_s = time.perf_counter() - sent_at
    except OperationalError as error:
        if getattr(error.orig, "sqlstate", None) in _CONFLICTS:
            CONFLICTS.inc()
            return Committed(frozenset(changes.parts))
        raise
    if row.lost:
        CONFLICTS.inc()
    if row.waited_s is not None:
        _WAITING_FOR_LOCK.observe(row.waited_s)
        LOCK_HELD.observe(took_s - row.unlocked_s)
    if row.new_revision is None:
        return Committed(frozenset(row.lost))
    before = Head(row.new_revision - 1, row.token_before)
    return Committed(frozenset(row.lost), before, Head(row.new_revision, token))

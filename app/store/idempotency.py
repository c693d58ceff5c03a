"""The first answers to requests that carried an Idempotency-Key, in the table `receipts`."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, delete, text

from app.store import tables
from app.store.bulk_write import Writes
from app.store.rows import record_of

_BY_IDS = text(
    "SELECT id, fingerprint, status, body, created_at FROM receipts WHERE id = ANY(:ids)"
)


class IdempotencyRecord(NamedTuple):
    """The answer that was given under a key, and a fingerprint of the request."""

    id: str
    fingerprint: str
    status: int
    body: str
    created_at: int


def load(connection: Connection, ids: Sequence[str]) -> dict[str, IdempotencyRecord]:
    """Return the records that exist under these ids."""
    rows = connection.execute(_BY_IDS, {"ids": list(ids)}) if ids else ()
    return {row.id: record_of(IdempotencyRecord, row) for row in rows}


def save(writes: Writes, records: Iterable[IdempotencyRecord]) -> None:
    """Add new records to the writes. If one's key has been answered, the commit is a conflict."""
    # In one order, or two commits with the same keys could wait for each other.
    rows = [record._asdict() for record in sorted(records)]
    writes.insert(tables.receipts, rows, "ON CONFLICT DO NOTHING")


def forget_before(connection: Connection, before: int) -> None:
    """Delete the records made before this time."""
    connection.execute(delete(tables.receipts).where(tables.receipts.c.created_at < before))

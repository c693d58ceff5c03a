"""First answers to requests that carried an Idempotency-Key."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, delete, text

from app.store import tables
from app.store.bulk_write import Writes

_BY_IDS = text(
    "SELECT id, fingerprint, status, body, created_at FROM receipts WHERE id = ANY(:ids)"
)


class IdempotencyRecord(NamedTuple):
    id: str
    fingerprint: str
    status: int
    body: str
    created_at: int


def load(connection: Connection, ids: Sequence[str]) -> dict[str, IdempotencyRecord]:
    rows = connection.execute(_BY_IDS, {"ids": list(ids)}) if ids else ()
    return {row.id: IdempotencyRecord(*row) for row in rows}


def save(writes: Writes, receipts: Iterable[IdempotencyRecord]) -> None:
    writes.insert(tables.receipts, [receipt._asdict() for receipt in receipts])


def forget_before(connection: Connection, before: int) -> None:
    connection.execute(delete(tables.receipts).where(tables.receipts.c.created_at < before))

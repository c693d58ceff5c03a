"""The waiting list: rental requests that are to be held as soon as there is room."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from sqlalchemy import Connection, Row, func, select

from app.domain.windows import RentalRequest
from app.store import tables
from app.store.bulk_write import Writes
from app.store.rows import request_of, window_columns

WaitingStatus = Literal["waiting", "offered", "cancelled", "expired"]

_waiting = tables.waiting_requests
_CLOSE = """
    UPDATE waiting_requests SET status = new.status, rental_id = new.rental_id
    FROM json_to_recordset(%s::json) AS new(id text, status text, rental_id text)
    WHERE waiting_requests.id = new.id AND waiting_requests.status = 'waiting'
"""


class WaitingRequest(NamedTuple):
    """A request on the waiting list, and the rental that was held for it once it is offered."""

    request: RentalRequest
    renter_id: str | None
    created_at: int
    status: WaitingStatus = "waiting"
    rental_id: str | None = None


def add(writes: Writes, waiting: WaitingRequest) -> None:
    """Add a new request to the writes."""
    row = waiting._asdict()
    request = row.pop("request")
    row.update(window_columns(request), duration_s=request.duration_s, flexible=request.flexible)
    writes.insert(_waiting, [row])


def close(writes: Writes, waiting: WaitingRequest) -> None:
    """Store how a request stopped waiting. The commit is a conflict if it had stopped already."""
    row = {"id": waiting.request.id, "status": waiting.status, "rental_id": waiting.rental_id}
    writes.add(_CLOSE, [row])


def load(connection: Connection, waiting_id: str) -> WaitingRequest | None:
    """Return a request, or None if there is no such request."""
    row = connection.execute(select(_waiting).where(_waiting.c.id == waiting_id)).first()
    return _waiting_request(row) if row else None


def find(
    connection: Connection,
    renter_id: str | None,
    status: WaitingStatus | None,
    after: str,
    limit: int,
) -> Sequence[WaitingRequest]:
    """Return a page of one renter's requests or of everyone's, oldest first."""
    query = select(_waiting).where(_waiting.c.id > after).order_by("id").limit(limit)
    if renter_id is not None:
        query = query.where(_waiting.c.renter_id == renter_id)
    if status is not None:
        query = query.where(_waiting.c.status == status)
    return [_waiting_request(row) for row in connection.execute(query)]


def count_waiting(connection: Connection, renter_id: str) -> int:
    """Return how many of a renter's requests are waiting."""
    query = select(func.count()).where(
        _waiting.c.renter_id == renter_id, _waiting.c.status == "waiting"
    )
    return connection.scalar(query) or 0


def _waiting_request(row: Row[Any]) -> WaitingRequest:
    return WaitingRequest(
        request=request_of(row),
        renter_id=row.renter_id,
        created_at=row.created_at,
        status=row.status,
        rental_id=row.rental_id,
    )

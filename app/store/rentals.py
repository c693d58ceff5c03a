"""Loading, finding and saving rentals."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import msgspec
from sqlalchemy import Connection, Row, bindparam, func, select, tuple_

from app.domain.money import Charge
from app.domain.rentals import LIVE, Rental, RentalStatus
from app.store import tables
from app.store.bulk_write import Stage, Writes
from app.store.database import among
from app.store.rows import request_of, window_columns

_rentals = tables.rentals
_BY_ID = select(_rentals).where(_rentals.c.id == bindparam("id"))


@dataclass(frozen=True)
class RentalFilter:
    """Conditions on a list of rentals. A field that is None matches all."""

    status: RentalStatus | None = None
    renter_id: str | None = None
    vehicle_id: str | None = None
    cluster_id: str | None = None
    at_risk: bool | None = None
    starts_from: int | None = None
    starts_before: int | None = None


def load(connection: Connection, rental_id: str) -> Rental | None:
    """Return a rental, or None if there is no such rental."""
    row = connection.execute(_BY_ID, {"id": rental_id}).first()
    return rental_of(row) if row else None


def load_many(connection: Connection, ids: Sequence[str]) -> dict[str, Rental]:
    """Return the rentals that exist under these ids."""
    rows = connection.execute(select(_rentals).where(among(_rentals.c.id, ids)))
    return {row.id: rental_of(row) for row in rows}


def find(connection: Connection, wanted: RentalFilter, after: str, limit: int) -> list[Rental]:
    """Return a page of matching rentals. They are in order of commit, so paging skips none."""
    query = select(_rentals).order_by("position", "id").limit(limit)
    position = connection.scalar(select(_rentals.c.position).where(_rentals.c.id == after))
    if position is not None:
        query = query.where(tuple_(_rentals.c.position, _rentals.c.id) > (position, after))
    elif after:
        query = query.where(_rentals.c.id > after)
    for name in ("status", "renter_id", "vehicle_id", "cluster_id", "at_risk"):
        if (value := getattr(wanted, name)) is not None:
            query = query.where(_rentals.c[name] == value)
    if wanted.starts_from is not None:
        query = query.where(_rentals.c.starts_at >= wanted.starts_from)
    if wanted.starts_before is not None:
        query = query.where(_rentals.c.starts_at < wanted.starts_before)
    return [rental_of(row) for row in connection.execute(query)]


def in_trouble(connection: Connection, now: int) -> list[Rental]:
    """Return the rentals that are overdue, or are at risk or displaced and not over, in order."""
    is_over = _rentals.c.starts_at + _rentals.c.duration_s <= now
    is_out = _rentals.c.picked_up_at.is_not(None) & (_rentals.c.status == "confirmed")
    has_no_vehicle = _rentals.c.at_risk | (_rentals.c.status == "displaced")
    query = select(_rentals).where((is_out & is_over) | (has_no_vehicle & ~is_over))
    return [rental_of(row) for row in connection.execute(query.order_by("starts_at", "id"))]


def has_booked(connection: Connection, now: int) -> bool:
    """Return whether any rental that is held or confirmed has yet to end."""
    is_to_come = _rentals.c.starts_at + _rentals.c.duration_s > now
    query = select(_rentals.c.id).where(_rentals.c.status.in_(["held", "confirmed"]), is_to_come)
    return connection.scalar(query.limit(1)) is not None


def held_ids(connection: Connection, renter_id: str) -> set[str]:
    """Return the ids of a renter's holds."""
    held = _rentals.c.due_at.is_not(None) & (_rentals.c.status == "held")
    query = select(_rentals.c.id).where(held, _rentals.c.renter_id == renter_id)
    return set(connection.scalars(query))


def booked_s(connection: Connection, renter_id: str, now: int, but_ids: Sequence[str]) -> int:
    """Return how much of the future a renter has booked or held, apart from these rentals."""
    left_s = func.least(_rentals.c.duration_s, _rentals.c.starts_at + _rentals.c.duration_s - now)
    query = select(func.sum(left_s)).where(
        _rentals.c.renter_id == renter_id,
        _rentals.c.status.in_(LIVE),
        left_s > 0,
        ~among(_rentals.c.id, but_ids),
    )
    return int(connection.scalar(query) or 0)


def save(writes: Writes, rentals: Iterable[Rental]) -> None:
    """Add new and changed rentals to the writes. New ones are given their positions."""
    with writes.at(Stage.ORDERED):
        writes.upsert(_rentals, [_row(each) for each in sorted(rentals, key=lambda it: it.id)])


def rental_of(row: Row[Any]) -> Rental:
    """Read a rental from its row."""
    return Rental(
        request=request_of(row),
        status=row.status,
        vehicle_id=row.vehicle_id,
        cluster_id=row.cluster_id,
        start=row.starts_at,
        price_minor=row.price_minor,
        currency=row.currency,
        created_at=row.created_at,
        renter_id=row.renter_id,
        due_at=row.due_at,
        picked_up_at=row.picked_up_at,
        returned_at=row.returned_at,
        at_risk=row.at_risk,
        cause=row.cause,
        charges=msgspec.convert(row.charges, tuple[Charge, ...]),
        is_posted=row.is_posted,
    )


def _row(rental: Rental) -> dict[str, Any]:
    row = rental._asdict()
    request = row.pop("request")
    row["starts_at"] = row.pop("start")
    row.update(window_columns(request), duration_s=request.duration_s, flexible=request.flexible)
    row["own_cluster_id"] = request.own_cluster_id
    row["last_charge_at"] = max((each.at for each in rental.charges), default=None)
    return row

"""Rentals, and the requests that wait to become one."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import msgspec

from app.domain.money import Charge
from app.domain.rentals import LIVE, Rental, RentalStatus
from app.domain.windows import RentalRequest
from app.repositories.columns import request_columns, request_of
from app.repositories.tables import (
    ANYTHING,
    NOT_NULL,
    Condition,
    Repository,
    Row,
    above,
    among,
    between,
    if_given,
)

WaitingStatus = Literal["waiting", "offered", "cancelled", "expired"]
_AT_RISK = Condition("<>", "kept")
_FOR_EVER = 2**62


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


class WaitingRequest(NamedTuple):
    """A request on the waiting list, and the rental that was held for it once it is offered."""

    request: RentalRequest
    renter_id: str | None
    created_at: int
    status: WaitingStatus = "waiting"
    rental_id: str | None = None


class Rentals(Repository):
    """The rentals. Change one through the unit of work, which also emits its event."""

    def get(self, rental_id: str) -> Rental | None:
        """Return a rental, or None if there is no such rental."""
        return self.load([rental_id]).get(rental_id)

    def load(self, ids: Iterable[str]) -> dict[str, Rental]:
        """Return the rentals that exist under these ids."""
        return {row.id: rental_of(row) for row in self._find("rentals", id=among(ids))}

    def find(self, wanted: RentalFilter, after: str, limit: int) -> list[Rental]:
        """Return a page of matching rentals. They are in order of commit, so paging skips none."""
        names = "status", "renter_id", "vehicle_id", "cluster_id"
        where = {name: if_given(getattr(wanted, name)) for name in names}
        where["standing"] = {None: ANYTHING, True: _AT_RISK, False: "kept"}[wanted.at_risk]
        if (wanted.starts_from, wanted.starts_before) != (None, None):
            since, before = wanted.starts_from, wanted.starts_before
            where["starts_at"] = between(since or 0, _FOR_EVER if before is None else before - 1)
        pages: list[dict[str, Any]] = [{"id": above(after)} if after else {}]
        if after and (last := self._first("rentals", only="position", id=after)):
            # Rentals of the first release all have the position 0.
            pages = [pages[0] | {"position": last.position}, {"position": above(last.position)}]
        rows = [
            row
            for page in pages
            for row in self._find("rentals", order="position id", limit=limit, **where, **page)
        ]
        return list(map(rental_of, rows[:limit]))

    def live_of(self, renter_id: str, now: int) -> list[Rental]:
        """Return a renter's rentals that are held or confirmed, and have yet to end."""
        chosen = {"renter_id": renter_id, "status": among(LIVE), "ends_at": above(now)}
        return list(map(rental_of, self._find("rentals", order="id", **chosen)))

    def due_ids(self, now: int, limit: int) -> list[str]:
        """Return the first of the rentals whose deadlines have passed."""
        # With one bound only, a plan prepared before the table has statistics reads every rental.
        return self._column("rentals", "id", order="due_at id", limit=limit, due_at=between(0, now))

    def in_trouble(self, now: int) -> list[Rental]:
        """Return the rentals that are overdue, or at risk or displaced and not over, in order."""
        out = self._find("rentals", due_at=NOT_NULL, status="confirmed", picked_up_at=NOT_NULL)
        rows = [
            *(row for row in out if row.starts_at + row.duration_s <= now),
            *self._find("rentals", standing=_AT_RISK, ends_at=above(now)),
            *self._find("rentals", status="displaced", ends_at=above(now)),
        ]
        return sorted(map(rental_of, rows), key=lambda each: (each.start, each.id))

    def has_booked(self, now: int) -> bool:
        """Return whether any rental that is held or confirmed has yet to end."""
        return bool(self._first("rentals", only="id", status=among(LIVE), ends_at=above(now)))

    def has_priced(self) -> bool:
        """Return whether any rental has a price or a charge."""
        if self._first("rentals", only="id", price_minor=above(0)):
            return True
        charges = self._column("rentals", "charges", last_charge_at=NOT_NULL)
        return any(it["amount_minor"] for each in charges for it in each)

    def renters(self, ids: Iterable[str]) -> dict[str, str | None]:
        """Return the renter of each of these rentals."""
        return dict(self._find("rentals", "id renter_id", id=among(ids)))

    def held_ids(self, renter_id: str) -> set[str]:
        """Return the ids of a renter's holds."""
        held = {"due_at": NOT_NULL, "status": "held"}
        return set(self._column("rentals", "id", renter_id=renter_id, **held))

    def booked_s(self, renter_id: str, now: int, but_ids: Collection[str]) -> int:
        """Return how much of the future a renter has booked or held, apart from these rentals."""
        chosen = {"renter_id": renter_id, "status": among(LIVE), "ends_at": above(now)}
        rows = self._find("rentals", only="id duration_s ends_at", **chosen)
        return sum(min(row.duration_s, row.ends_at - now) for row in rows if row.id not in but_ids)

    def add(self, rentals: Iterable[Rental]) -> None:
        """Write new rentals, which are given their positions in this order."""
        self._writes.insert("rentals", list(map(_row, rentals)), is_ordered=True)

    def save(self, rentals: Iterable[Rental]) -> None:
        """Write changed rentals."""
        self._writes.upsert("rentals", list(map(_row, rentals)), is_ordered=True)

    def rename_renter(self, old_id: str, new_id: str) -> None:
        """Give a renter's rentals and waiting requests another renter id. Events keep the old."""
        for table in ("waiting_requests", "rentals"):
            self._writes.update_all(table, {"renter_id": new_id}, is_ordered=True, renter_id=old_id)


class WaitingList(Repository):
    """The rental requests that are to be held as soon as there is room."""

    def get(self, waiting_id: str) -> WaitingRequest | None:
        """Return a request, or None if there is no such request."""
        return next(map(_waiting, self._find("waiting_requests", id=waiting_id)), None)

    def find(
        self,
        renter_id: str | None,
        status: WaitingStatus | None,
        after: str = "",
        limit: int | None = None,
    ) -> list[WaitingRequest]:
        """Return a page of one renter's requests or of everyone's, oldest first."""
        chosen = {"renter_id": if_given(renter_id), "status": if_given(status), "id": above(after)}
        return list(map(_waiting, self._find("waiting_requests", "", "id", limit, **chosen)))

    def add(self, waiting: WaitingRequest) -> None:
        """Store a new request."""
        row = waiting._asdict()
        self._writes.insert("waiting_requests", [request_columns(row.pop("request")) | row])

    def close(self, waiting: WaitingRequest) -> None:
        """Store how a request stopped waiting. It is a conflict if it had stopped already."""
        row = {"id": waiting.request.id, "status": waiting.status, "rental_id": waiting.rental_id}
        self._writes.update("waiting_requests", [row | {"was_status": "waiting"}], expect="status")


def rental_of(row: Row) -> Rental:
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
        standing=row.standing,
        cause=row.cause,
        charges=msgspec.convert(row.charges, tuple[Charge, ...]),
        is_posted=row.is_posted,
        excused_s=row.excused_s,
        odometer_m=row.odometer_m,
        driven_m=row.driven_m,
        rent_minor=row.rent_minor,
    )


def _row(rental: Rental) -> dict[str, Any]:
    row = rental._asdict()
    row["starts_at"] = row.pop("start")
    row["own_cluster_id"] = rental.request.own_cluster_id
    row["last_charge_at"] = max((each.at for each in rental.charges), default=None)
    row.update(request_columns(row.pop("request")))
    return row


def _waiting(row: Row) -> WaitingRequest:
    return WaitingRequest(request_of(row), row.renter_id, row.created_at, row.status, row.rental_id)

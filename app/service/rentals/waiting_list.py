"""The waiting list: a request that cannot be served now is held as soon as there is room."""

from dataclasses import dataclass
from datetime import tzinfo
from functools import partial
from http import HTTPStatus

from typing_extensions import TypedDict

from app.allocation.allocator import Placement
from app.domain.events import EventType
from app.domain.times import to_iso
from app.service.commands import Command
from app.service.context import AppContext
from app.service.errors import RefusedError, not_found
from app.service.rentals.booking import book_placed, last_start_of, require_within_limits
from app.service.rentals.pickup_return import settle_deadlines
from app.service.rentals.validation import RentalInput, checked_request
from app.service.transaction.unit_of_work import UnitOfWork
from app.service.views import RequestOut, request_out
from app.store import waiting as waiting_store
from app.store.waiting import WaitingRequest, WaitingStatus

_TRIED_AT_ONCE = 50
_EVENT_OF: dict[WaitingStatus, EventType] = {
    "waiting": "waiting.added",
    "offered": "waiting.offered",
    "cancelled": "waiting.cancelled",
    "expired": "waiting.expired",
}


class WaitingOut(RequestOut):
    """A request on the waiting list. Once it is `offered`, `rental_id` is a hold to confirm."""

    id: str
    status: WaitingStatus
    renter_id: str | None
    rental_id: str | None
    created_at: str


class WaitingPage(TypedDict):
    """A page of the waiting list. Send `next` as `after` for the next; it is null on the last."""

    requests: list[WaitingOut]
    next: str | None


@dataclass(frozen=True)
class JoinWaitingList(Command):
    """Put a request on the waiting list."""

    status = HTTPStatus.CREATED

    input: RentalInput
    renter_id: str | None

    def run(self, uow: UnitOfWork) -> WaitingOut:
        """Store the request. If there is room already, it is offered at once."""
        request = checked_request(uow, uow.new_id(), self.input)
        waiting = WaitingRequest(request, self.renter_id, created_at=uow.now)
        name, limit = f"waiting:{self.renter_id}", uow.settings.max_waiting_requests
        if self.renter_id:
            uow.require_unchanged(name)
            stored = waiting_store.count_waiting(uow.connection, self.renter_id)
            if stored + uow.times_marked(name) >= limit:
                raise RefusedError("quota_exceeded", f"A renter may have {limit} requests waiting.")
        _emit(uow, waiting)
        waiting = _offered(uow, waiting) or waiting
        if self.renter_id and waiting.status == "waiting":
            uow.mark_changed(name)
        waiting_store.add(uow.writes, waiting)
        return waiting_out(waiting, uow.zone)


@dataclass(frozen=True)
class LeaveWaitingList(Command):
    """Take a request off the waiting list."""

    waiting_id: str
    renter_id: str | None

    def run(self, uow: UnitOfWork) -> WaitingOut:
        """Cancel it. One that no longer waits stays as it is, and so does its hold."""
        waiting = waiting_store.load(uow.connection, self.waiting_id)
        if waiting is None or self.renter_id not in (None, waiting.renter_id):
            raise not_found("waiting request")
        if waiting.status == "waiting":
            waiting = waiting._replace(status="cancelled")
            name = f"waiting request:{self.waiting_id}"
            if not uow.times_marked(name):
                waiting_store.close(uow.writes, _emit(uow, waiting))
            uow.mark_changed(name)
        return waiting_out(waiting, uow.zone)


def serve_waiting_list(context: AppContext) -> None:
    """Hold a vehicle for each waiting request that has room now, oldest first."""
    after = ""
    while not context.stopping.is_set():
        with context.reading() as connection:
            found = waiting_store.find(connection, None, "waiting", after, _TRIED_AT_ONCE)
        if not found:
            return
        context.transactions.write(partial(_serve, after=after))
        after = found[-1].request.id


def _serve(uow: UnitOfWork, after: str) -> None:
    settle_deadlines(uow)
    found = waiting_store.find(uow.connection, None, "waiting", after, _TRIED_AT_ONCE)
    for waiting in found:
        if waiting.request.latest_arrival - waiting.request.duration_s < uow.now:
            waiting_store.close(uow.writes, _emit(uow, waiting._replace(status="expired")))
        elif offered := _offered(uow, waiting):
            waiting_store.close(uow.writes, offered)


def _offered(uow: UnitOfWork, waiting: WaitingRequest) -> WaitingRequest | None:
    """Hold a vehicle for the request, if one is free and the renter's limits allow it."""
    request = waiting.request._replace(id=uow.new_id())
    # The whole list is tried every few seconds, which leaves no time to search for moves.
    placement = uow.allocator.decide(request, uow.now, moves=False)
    if not isinstance(placement, Placement) or placement.start > last_start_of(uow, request):
        return None
    try:
        require_within_limits(uow, request, waiting.renter_id, hold=True)
    except RefusedError:
        return None
    book_placed(uow, request, placement, waiting.renter_id, uow.settings.offer_s)
    return _emit(uow, waiting._replace(status="offered", rental_id=request.id))


def _emit(uow: UnitOfWork, waiting: WaitingRequest) -> WaitingRequest:
    data = {"waiting_id": waiting.request.id, "rental_id": waiting.rental_id}
    uow.emit(_EVENT_OF[waiting.status], data, renter_id=waiting.renter_id)
    return waiting


def waiting_out(waiting: WaitingRequest, zone: tzinfo | None) -> WaitingOut:
    """Convert a waiting request to JSON, with its times in this zone."""
    return {
        "id": waiting.request.id,
        "status": waiting.status,
        **request_out(waiting.request, zone),
        "renter_id": waiting.renter_id,
        "rental_id": waiting.rental_id,
        "created_at": to_iso(waiting.created_at, zone),
    }

"""The waiting list: a request that cannot be served now is held as soon as there is room."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import tzinfo
from functools import partial
from http import HTTPStatus

from typing_extensions import TypedDict

from app.allocation.allocator import Placement
from app.domain.events import EventType
from app.domain.principals import Principal
from app.domain.times import to_iso
from app.repositories.rentals import WaitingRequest, WaitingStatus
from app.schedule.backlog import Span
from app.service.commands import Command
from app.service.context import AppContext
from app.service.errors import RefusedError, not_found
from app.service.rentals.booking import book_placed, require_within_limits
from app.service.rentals.pickup_return import settle_deadlines
from app.service.rentals.room import place_for
from app.service.rentals.validation import RentalInput, checked_request
from app.service.schedule.retries import work_off
from app.service.transaction.unit_of_work import UnitOfWork
from app.service.views import RequestOut, request_out

_EXPIRED_AT_ONCE = 200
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
    caller: Principal

    def run(self, uow: UnitOfWork) -> WaitingOut:
        """Store the request. If there is room already, it is offered at once.

        One that its renter is waiting for already is not stored again.
        """
        request = checked_request(uow, uow.new_id(), self.input)
        renter_id, limit = self.caller.renter_id, uow.settings.max_waiting_requests
        waiting, name = WaitingRequest(request, renter_id, uow.now), f"waiting:{renter_id}"
        if renter_id:
            uow.require_unchanged(name)
            own = uow.waiting.find(renter_id, "waiting")
            for each in own:
                if each.request == request._replace(id=each.request.id):
                    return waiting_out(each, uow.zone)
            if len(own) + uow.times_marked(name) >= limit:
                raise RefusedError("quota_exceeded", f"A renter may have {limit} requests waiting.")
        _emit(uow, waiting)
        waiting = _offered(uow, waiting) or waiting
        if renter_id and waiting.status == "waiting":
            uow.mark_changed(name)
        uow.waiting.add(waiting)
        return waiting_out(waiting, uow.zone)


@dataclass(frozen=True)
class LeaveWaitingList(Command):
    """Take a request off the waiting list."""

    waiting_id: str
    caller: Principal

    def run(self, uow: UnitOfWork) -> WaitingOut:
        """Cancel it. One that no longer waits stays as it is, and so does its hold."""
        waiting = uow.waiting.get(self.waiting_id)
        if waiting is None or not self.caller.owns(waiting.renter_id):
            raise not_found("waiting request")
        if waiting.status == "waiting":
            waiting = waiting._replace(status="cancelled")
            name = f"waiting request:{self.waiting_id}"
            if not uow.times_marked(name):
                uow.waiting.close(_emit(uow, waiting))
            uow.mark_changed(name)
        return waiting_out(waiting, uow.zone)


def serve_waiting_list(context: AppContext) -> None:
    """Hold a vehicle for each waiting request that has room now, oldest first."""
    with context.reading(is_brief=True) as snapshot:
        requests = [each.request for each in snapshot.waiting.find(None, "waiting")]
    now, transactions = context.clock(), context.transactions
    over = [each.id for each in requests if each.latest_arrival - each.duration_s < now]
    for first in range(0, len(over), _EXPIRED_AT_ONCE):
        transactions.write(partial(_expire, over[first : first + _EXPIRED_AT_ONCE]), fleet=False)
    if requests:
        windows = {each.id: (each.earliest_departure, each.latest_arrival) for each in requests}
        transactions.write(partial(_catch_up, windows))
        work_off(context, "request", _serve)


def _catch_up(windows: Mapping[str, Span], uow: UnitOfWork) -> None:
    settle_deadlines(uow)
    uow.cache.backlog.set_requests(windows)


def _expire(ids: list[str], uow: UnitOfWork) -> None:
    for waiting in map(uow.waiting.get, ids):
        if waiting and waiting.status == "waiting":
            uow.waiting.close(_emit(uow, waiting._replace(status="expired")))


def _serve(waiting_id: str, uow: UnitOfWork) -> None:
    waiting = uow.waiting.get(waiting_id)
    if waiting and waiting.status == "waiting" and (offered := _offered(uow, waiting)):
        uow.waiting.close(offered)


def _offered(uow: UnitOfWork, waiting: WaitingRequest) -> WaitingRequest | None:
    """Hold a vehicle for the request, if there is room and the renter's limits allow it."""
    request = waiting.request._replace(id=uow.new_id())
    try:
        require_within_limits(uow, request, Principal.renting_as(waiting.renter_id), hold=True)
    except RefusedError:
        # The limit may lift without any time being freed.
        uow.cache.backlog.put_back("request", waiting.request.id)
        return None
    if not isinstance(placement := place_for(uow, request), Placement):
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

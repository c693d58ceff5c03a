"""A rental's life."""

from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter, Body, Query, Request, Response

from app.api.auth import caller_of, count_requests, renter_of, require_admin
from app.api.idempotency import IDEMPOTENT, commit
from app.api.responses import json_response, may_refuse, problem_of
from app.api.routing import StrictRoute
from app.api.runtime import context_of, runtime_of
from app.api.schemas.fields import Cursor, Name, PageSize, Time, page, parse_time, query_time
from app.api.schemas.rentals import (
    BatchOut,
    BatchResult,
    Delay,
    QuoteOut,
    RentalChanges,
    RentalOut,
    RentalPage,
    RentalRequestIn,
    quote_out,
    rental_out,
)
from app.domain.errors import InputError
from app.domain.rentals import Rental, RentalStatus
from app.service.errors import Code
from app.service.group_commit import Command
from app.service.rentals import booking, pickup_return
from app.service.transaction.unit_of_work import UnitOfWork
from app.store import rentals as rental_store

MAX_BATCH = 1000

router = APIRouter(prefix="/v1", tags=["Rentals"], route_class=StrictRoute)


def _changing(*codes: Code, model: Any = RentalOut) -> dict[str, Any]:
    responses = may_refuse("idempotency_key_reused", "router_unavailable", *codes)
    return {"response_model": model, "responses": responses, "openapi_extra": IDEMPOTENT}


async def _change_rental(
    request: Request, change: Callable[[UnitOfWork], Rental], status: int = 200
) -> Response:
    zone = runtime_of(request).zone
    return await commit(request, lambda uow: rental_out(change(uow), zone), status)


@router.post("/rentals", status_code=201, **_changing("no_vehicle", "too_many_holds"))
async def book(request: Request, body: RentalRequestIn) -> Response:
    """Books the vehicle that finishes earliest, and answers once that is committed.

    A refusal has a `reason`, and as `alternatives` the nearest windows that would be accepted.
    """
    rental_input, renter_id = body.rental_input(runtime_of(request).zone), renter_of(request)
    return await _change_rental(
        request, lambda uow: booking.book(uow, rental_input, renter_id, hold=body.hold), 201
    )


@router.post("/rentals/batch", **_changing(model=BatchOut))
async def book_many(
    request: Request, body: Annotated[list[RentalRequestIn], Body(max_length=MAX_BATCH)]
) -> Response:
    """Allocates many requests together, which serves more of them than one at a time.

    Each is booked or refused by itself, unless a field is missing, unknown or of the wrong type.
    Results are in the order of the requests.
    """
    zone, renter_id = runtime_of(request).zone, renter_of(request)
    count_requests(request, caller_of(request), len(body) - 1)
    rental_inputs, unreadable = [], {}
    for position, each in enumerate(body):
        try:
            rental_inputs.append((each.rental_input(zone), each.hold))
        except InputError as error:
            unreadable[position] = error

    def result(outcome: Rental | Exception) -> BatchResult:
        if isinstance(outcome, Rental):
            return {"status": 201, "rental": rental_out(outcome, zone)}
        problem = problem_of(outcome)
        return {"status": problem["status"], "problem": problem}

    def change(uow: UnitOfWork) -> BatchOut:
        booked = iter(booking.book_many(uow, rental_inputs, renter_id))
        return {"results": [result(unreadable.get(at) or next(booked)) for at in range(len(body))]}

    return await commit(request, change)


@router.post(
    "/quotes", response_model=QuoteOut, responses=may_refuse("no_vehicle", "router_unavailable")
)
async def quote(request: Request, body: RentalRequestIn) -> Response:
    """Says when the rental would start and what it would cost. Books nothing."""
    renter_of(request)
    runtime = runtime_of(request)
    rental_input = body.rental_input(runtime.zone)
    quoted = await runtime.quotes.submit(Command(lambda uow: booking.quote(uow, rental_input)))
    return json_response(quote_out(quoted, runtime.zone))


@router.get("/rentals", response_model=RentalPage, responses=may_refuse())
def list_rentals(
    request: Request,
    status: RentalStatus | None = None,
    vehicle_id: Name | None = None,
    cluster_id: Name | None = None,
    renter_id: Annotated[Name | None, Query(description="For admins.")] = None,
    at_risk: bool | None = None,
    starts_from: Time | None = None,
    starts_before: Time | None = None,
    after: Cursor = "",
    limit: PageSize = 100,
) -> Response:
    """In order of booking. A renter sees only their own."""
    zone = runtime_of(request).zone
    wanted = rental_store.RentalFilter(
        status,
        renter_of(request) or renter_id,
        vehicle_id,
        cluster_id,
        at_risk,
        query_time("starts_from", starts_from, zone),
        query_time("starts_before", starts_before, zone),
    )
    with context_of(request).reading() as connection:
        found = rental_store.find(connection, wanted, after, limit + 1)
    shown, cursor = page(found, limit, lambda each: each.id)
    return json_response(
        RentalPage(rentals=[rental_out(each, zone) for each in shown], next=cursor)
    )


@router.get("/rentals/{id}", response_model=RentalOut, responses=may_refuse())
def read(request: Request, id: str) -> Response:
    renter_id = renter_of(request)
    with context_of(request).reading() as connection:
        rental = booking.visible_to(rental_store.load(connection, id), renter_id)
    return json_response(rental_out(rental, runtime_of(request).zone))


@router.patch(
    "/rentals/{id}", **_changing("no_vehicle", "wrong_status", "hold_expired", "too_late")
)
async def amend(request: Request, id: str, body: RentalChanges) -> Response:
    """All or nothing: if the changed rental cannot be booked, the old one stands."""
    changes, renter_id = body.input_fields(runtime_of(request).zone), renter_of(request)
    return await _change_rental(request, lambda uow: booking.amend(uow, id, renter_id, changes))


@router.delete("/rentals/{id}", **_changing("too_late"))
async def cancel(request: Request, id: str) -> Response:
    """Gives the time back. Possible until the vehicle is picked up or the rental has ended."""
    renter_id = renter_of(request)
    return await _change_rental(request, lambda uow: booking.cancel(uow, id, renter_id))


@router.post("/rentals/{id}/confirm", **_changing("hold_expired", "wrong_status"))
async def confirm(request: Request, id: str) -> Response:
    """Confirms a rental that was made with `"hold": true`."""
    renter_id = renter_of(request)
    return await _change_rental(request, lambda uow: booking.confirm(uow, id, renter_id))


_HANDING_OVER = _changing("wrong_status", "too_early", "too_late", "vehicle_unavailable")


@router.post("/rentals/{id}/pickup", **_HANDING_OVER)
async def report_pickup(request: Request, id: str) -> Response:
    """From now on the vehicle counts as out until its return is reported."""
    renter_id = renter_of(request)
    return await _change_rental(
        request, lambda uow: pickup_return.report_pickup(uow, id, renter_id)
    )


@router.post("/rentals/{id}/return", **_HANDING_OVER)
async def report_return(request: Request, id: str) -> Response:
    """The vehicle is back now, at the rental's destination. An early return frees the time."""
    renter_id = renter_of(request)
    return await _change_rental(
        request, lambda uow: pickup_return.report_return(uow, id, renter_id)
    )


@router.post("/rentals/{id}/delay", **_changing("wrong_status"))
async def report_delay(request: Request, id: str, body: Delay) -> Response:
    """For admins: the vehicle will be back late, so what follows is moved or flagged now."""
    require_admin(request)
    expected = parse_time("expected_return", body.expected_return, runtime_of(request).zone)
    return await _change_rental(request, lambda uow: pickup_return.report_delay(uow, id, expected))

"""The endpoints for rentals, from quote and booking to return."""

import asyncio
from typing import Annotated, Any

from fastapi import APIRouter, Body, Query, Request, Response

from app.api.auth import booking_for, count_requests, renter_of, require_admin
from app.api.batches import book_batch
from app.api.commands import commit
from app.api.refusals import counted, note_refusal
from app.api.responses import json_response, may_refuse
from app.api.routing import StrictRoute
from app.api.runtime import context_of, runtime_of
from app.api.schemas.fields import (
    Cursor,
    DryRun,
    Name,
    PageSize,
    Time,
    page,
    parse_time,
    query_time,
)
from app.api.schemas.rentals import Delay, DelayOutcome, RentalChanges, RentalPage, RentalRequestIn
from app.domain.errors import InputError
from app.domain.rentals import RentalStatus
from app.repositories.rentals import RentalFilter
from app.service.errors import Code
from app.service.rentals.booking import BookRental, QuoteRental
from app.service.rentals.changes import AmendRental, CancelRental, ConfirmRental, visible_to
from app.service.rentals.pickup_return import ReportDelay, ReportPickup, ReportReturn
from app.service.schedule.outcomes import WithEffects
from app.service.views import BatchOut, QuoteOut, RentalOut, rental_out

MAX_BATCH = 1000
# Other requests get the event loop after so many of a batch.
_READ_AT_ONCE = 50
ExpectedCharge = Annotated[
    int | None, Query(description="The `charged_minor` that was shown. A higher one is refused.")
]

router = APIRouter(prefix="/v1", tags=["Rentals"], route_class=StrictRoute)


def _changing(*codes: Code, model: Any = RentalOut) -> dict[str, Any]:
    responses = may_refuse("idempotency_key_reused", "router_unavailable", *codes)
    return {"response_model": model, "responses": responses}


@router.post(
    "/rentals",
    status_code=201,
    **_changing(
        "no_vehicle", "too_many_holds", "quota_exceeded", "price_changed", "over_credit_limit"
    ),
)
async def book(request: Request, body: RentalRequestIn) -> Response:
    """Books the vehicle that finishes earliest, and answers once that is committed.

    A refusal has a `reason`, and as `alternatives` the nearest windows that would be accepted.
    """
    rental_input = body.rental_input(runtime_of(request).zone)
    renter = await booking_for(request, body.renter_id)
    answering = commit(
        request, BookRental(rental_input, renter, body.hold, body.expected_price_minor)
    )
    return await counted(
        request, (rental_input, renter), rental_input.earliest_departure, answering
    )


@router.post("/rentals/batch", **_changing(model=BatchOut))
async def book_many(
    request: Request, body: Annotated[list[RentalRequestIn], Body(max_length=MAX_BATCH)]
) -> Response:
    """Allocates many requests together, which serves more of them than one at a time.

    Each is booked or refused by itself, unless a field is missing, unknown or of the wrong type.
    Results are in the order of the requests. After a 503, send the batch again under the same
    `Idempotency-Key`: it goes on where it stopped, and books nothing twice.
    """
    zone = runtime_of(request).zone
    count_requests(request, renter_of(request), len(body) - 1)
    bookings: list[BookRental | InputError] = []
    for number, each in enumerate(body):
        if not number % _READ_AT_ONCE:
            await asyncio.sleep(0)
        try:
            renter = await booking_for(request, each.renter_id)
            bookings.append(
                BookRental(each.rental_input(zone), renter, each.hold, each.expected_price_minor)
            )
        except InputError as error:
            bookings.append(error)
    answer = await book_batch(request, bookings)
    for it, result in zip(bookings, answer["results"], strict=True):
        if isinstance(it, BookRental) and "problem" in result:
            note_refusal(
                request, (it.input, it.caller), it.input.earliest_departure, {**result["problem"]}
            )
    return json_response(answer)


@router.post(
    "/quotes", response_model=QuoteOut, responses=may_refuse("no_vehicle", "router_unavailable")
)
async def quote(request: Request, body: RentalRequestIn) -> Response:
    """Says when the rental would start and what it would cost. Books nothing."""
    caller, zone = await booking_for(request, body.renter_id), runtime_of(request).zone
    wanted = body.rental_input(zone)
    answering = commit(request, QuoteRental(wanted, caller), is_dry=True)
    if caller.household_id:
        # A member compares a rental with their own vehicle, which may well serve them.
        return await answering
    return await counted(request, (wanted, caller), wanted.earliest_departure, answering)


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
    """Lists rentals in order of booking. A renter sees only their own."""
    zone = runtime_of(request).zone
    wanted = RentalFilter(
        status=status,
        renter_id=renter_of(request).renter_id or renter_id,
        vehicle_id=vehicle_id,
        cluster_id=cluster_id,
        at_risk=at_risk,
        starts_from=query_time("starts_from", starts_from, zone),
        starts_before=query_time("starts_before", starts_before, zone),
    )
    with context_of(request).reading() as snapshot:
        found = snapshot.rentals.find(wanted, after, limit + 1)
        shown, cursor = page(found, limit, lambda each: each.id)
        labels = snapshot.vehicles.labels({each.vehicle_id for each in shown})
    listed = RentalPage(rentals=[rental_out(each, zone) for each in shown], next=cursor)
    if known := {key: label for key, label in labels.items() if label}:
        listed["vehicle_labels"] = known
    return json_response(listed)


@router.get("/rentals/{id}", response_model=RentalOut, responses=may_refuse())
def read(request: Request, id: str) -> Response:
    """Returns one rental. A renter can read only their own."""
    caller = renter_of(request)
    with context_of(request).reading() as snapshot:
        rental = visible_to(snapshot.rentals.get(id), caller)
    return json_response(rental_out(rental, runtime_of(request).zone))


@router.patch(
    "/rentals/{id}",
    **_changing(
        "no_vehicle", "wrong_status", "hold_expired", "too_late", "quota_exceeded", "price_changed"
    ),
)
async def amend(
    request: Request,
    id: str,
    body: RentalChanges,
    dry_run: DryRun = False,
    expected_charged_minor: ExpectedCharge = None,
) -> Response:
    """Changes a rental. If the changed rental cannot be booked, the old one stands.

    A rental that has begun is extended by a longer `duration_s`, and keeps its vehicle.
    """
    changes, caller = body.input_fields(runtime_of(request).zone), renter_of(request)
    return await commit(request, AmendRental(id, caller, changes, expected_charged_minor), dry_run)


@router.delete("/rentals/{id}", **_changing("too_late", "price_changed"))
async def cancel(
    request: Request, id: str, expected_charged_minor: ExpectedCharge = None
) -> Response:
    """Cancels a rental. This is possible until its pick-up, or else until it has ended."""
    return await commit(request, CancelRental(id, renter_of(request), expected_charged_minor))


@router.get(
    "/rentals/{id}/cancellation",
    response_model=RentalOut,
    responses=may_refuse("too_late", "router_unavailable"),
)
async def preview_cancellation(request: Request, id: str) -> Response:
    """Returns the rental as it would be if it were cancelled now, with what that would cost."""
    return await commit(request, CancelRental(id, renter_of(request)), is_dry=True)


@router.post("/rentals/{id}/confirm", **_changing("hold_expired", "wrong_status"))
async def confirm(request: Request, id: str) -> Response:
    """Confirms a rental that was made with `"hold": true`."""
    return await commit(request, ConfirmRental(id, renter_of(request)))


_PICKUP_OR_RETURN = _changing("wrong_status", "too_early", "too_late", "vehicle_unavailable")


@router.post("/rentals/{id}/pickup", **_PICKUP_OR_RETURN)
async def report_pickup(request: Request, id: str) -> Response:
    """Reports the pick-up. The vehicle then counts as out until its return is reported."""
    return await commit(request, ReportPickup(id, renter_of(request)))


@router.post("/rentals/{id}/return", **_PICKUP_OR_RETURN)
async def report_return(request: Request, id: str) -> Response:
    """Reports that the vehicle is back at the destination. An early return frees the time."""
    return await commit(request, ReportReturn(id, renter_of(request)))


@router.post("/rentals/{id}/delay", **_changing("wrong_status", model=DelayOutcome))
async def report_delay(request: Request, id: str, body: Delay, dry_run: DryRun = False) -> Response:
    """Reports that the vehicle will be late, so what follows is moved or flagged. For admins."""
    require_admin(request)
    expected = parse_time("expected_return", body.expected_return, runtime_of(request).zone)
    return await commit(request, WithEffects(ReportDelay(id, expected)), dry_run)

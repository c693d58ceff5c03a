"""The endpoints for the waiting list."""

from fastapi import APIRouter, Request, Response

from app.api.auth import booking_for, renter_of
from app.api.commands import commit
from app.api.responses import json_response, may_refuse
from app.api.routing import StrictRoute
from app.api.runtime import context_of, runtime_of
from app.api.schemas.fields import Cursor, PageSize, page
from app.api.schemas.rentals import RentalRequestIn
from app.repositories.rentals import WaitingStatus
from app.service.rentals.waiting_list import (
    JoinWaitingList,
    LeaveWaitingList,
    WaitingOut,
    WaitingPage,
    waiting_out,
)

router = APIRouter(prefix="/v1", tags=["Rentals"], responses=may_refuse(), route_class=StrictRoute)


@router.post(
    "/waiting-list",
    status_code=201,
    response_model=WaitingOut,
    responses=may_refuse("idempotency_key_reused", "quota_exceeded", "router_unavailable"),
)
async def join_waiting_list(request: Request, body: RentalRequestIn) -> Response:
    """Lets a request wait. When there is room it becomes a hold, whatever `hold` says."""
    rental_input = body.rental_input(runtime_of(request).zone)
    return await commit(
        request, JoinWaitingList(rental_input, await booking_for(request, body.renter_id))
    )


@router.get("/waiting-list", response_model=WaitingPage)
def list_waiting(
    request: Request,
    status: WaitingStatus | None = None,
    after: Cursor = "",
    limit: PageSize = 100,
) -> Response:
    """Lists the requests that wait or have waited, oldest first. A renter sees only their own."""
    renter_id, zone = renter_of(request).renter_id, runtime_of(request).zone
    with context_of(request).reading() as snapshot:
        found = snapshot.waiting.find(renter_id, status, after, limit + 1)
    shown, cursor = page(found, limit, lambda each: each.request.id)
    return json_response(WaitingPage(requests=[waiting_out(it, zone) for it in shown], next=cursor))


@router.delete("/waiting-list/{id}", response_model=WaitingOut)
async def leave_waiting_list(request: Request, id: str) -> Response:
    """Takes a request off the waiting list. If it has been offered, its hold stays."""
    return await commit(request, LeaveWaitingList(id, renter_of(request)))

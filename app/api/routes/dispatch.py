"""Vehicles' tasks and reports, their positions, and when they are expected."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from app.api.auth import is_still_authenticated, renter_of, require_household, require_vehicle
from app.api.commands import commit, until_decided
from app.api.responses import json_response, may_refuse
from app.api.routing import StrictRoute
from app.api.runtime import context_of, runtime_of
from app.api.schemas.dispatch import (
    ArrivalList,
    NewReport,
    PositionList,
    PositionOut,
    RentalArrival,
    ReportReceipt,
    TasksOut,
    rental_arrival_out,
    tasks_out,
    trip_arrival_out,
)
from app.api.schemas.fields import DryRun, parse_time
from app.domain.dispatch.progress import Report
from app.domain.times import to_iso
from app.service.dispatch.arrivals import household_arrivals, rental_arrival
from app.service.dispatch.breakdowns import RecordBreakdown
from app.service.dispatch.reports import Receipt
from app.service.dispatch.tracking import track_to_the_end
from app.service.dispatch.watch import is_silent
from app.service.errors import RefusedError
from app.service.schedule.outcomes import WithdrawalOutcome, WithEffects

router = APIRouter(
    prefix="/v1",
    tags=["Dispatch"],
    responses=may_refuse("router_unavailable"),
    route_class=StrictRoute,
)


@router.post("/vehicles/{id:path}/reports", response_model=ReportReceipt)
async def post_report(request: Request, id: str, body: NewReport) -> Response:
    """Takes a vehicle's position, and at once repairs what it shows will be late.

    Reports may come late, twice or out of order. Only the latest position is kept. A task that is
    no longer the vehicle's is passed over.
    """
    require_vehicle(request, id)
    runtime = runtime_of(request)
    at = parse_time("at", body.at, runtime.zone)
    odometer_m = None if body.odometer_km is None else round(body.odometer_km * 1000)
    report = Report(id, at, body.place(), body.done, body.broken_down, body.charge, odometer_m)
    receipt: Receipt = await until_decided(request, runtime.reports, report)
    if receipt.command:
        return await commit(request, receipt.command)
    return json_response(ReportReceipt(version=receipt.version))


@router.get("/vehicles/{id:path}/tasks", response_model=TasksOut)
async def list_tasks(
    request: Request,
    id: str,
    after: Annotated[
        int | None, Query(ge=0, description="Waits until the version is no longer this.")
    ] = None,
    wait_s: Annotated[float, Query(ge=0, le=60, description="The longest to wait.")] = 30,
) -> Response:
    """Lists what the vehicle has left to do, in order."""
    require_vehicle(request, id)
    runtime = runtime_of(request)
    if after is not None:
        await runtime.versions.wait(id, after, wait_s)
        if not await is_still_authenticated(request):
            raise RefusedError("unauthorized", "The key has been revoked.")
    listed = await asyncio.to_thread(track_to_the_end, runtime.context, id)
    return json_response(tasks_out(listed, runtime.zone))


@router.get("/admin/positions", response_model=PositionList)
def list_positions(request: Request) -> Response:
    """Lists the latest position of each vehicle that has reported one."""
    context, zone = context_of(request), runtime_of(request).zone
    now = context.clock()
    with context.reading() as snapshot:
        found = snapshot.reports.positions()
        withdrawals = snapshot.vehicles.withdrawals(now) if found else []
    broken = {vehicle_id for vehicle_id, each in withdrawals if each.is_breakdown}
    positions: list[PositionOut] = [
        {
            "vehicle_id": each.vehicle_id,
            "lat": each.place.lat,
            "lon": each.place.lon,
            "at": to_iso(each.at, zone),
            "silent": is_silent(each, now, context.settings.silent_after_s),
            "broken_down": each.vehicle_id in broken,
        }
        for each in found
    ]
    return json_response(PositionList(positions=positions))


@router.post(
    "/admin/vehicles/{id:path}/breakdowns",
    status_code=201,
    response_model=WithdrawalOutcome,
    responses={200: {"model": WithdrawalOutcome, "description": "A dry run's answer"}}
    | may_refuse("already_withdrawn", "idempotency_key_reused", "router_unavailable"),
)
async def record_breakdown(request: Request, id: str, dry_run: DryRun = False) -> Response:
    """Withdraws a vehicle for a day, as if it had reported a breakdown itself."""
    return await commit(request, WithEffects(RecordBreakdown(id)), dry_run)


@router.get(
    "/rentals/{id}/arrival",
    response_model=RentalArrival,
    responses=may_refuse("wrong_status", "router_unavailable"),
)
def read_rental_arrival(request: Request, id: str) -> Response:
    """Says when the rental's vehicle is expected.

    `position` is given only while it is on the road for this rental, and away from any home.
    """
    arrival = rental_arrival(context_of(request), id, renter_of(request))
    return json_response(rental_arrival_out(arrival, runtime_of(request).zone))


@router.get("/households/{id:path}/arrivals", response_model=ArrivalList)
def list_arrivals(request: Request, id: str) -> Response:
    """Says when the vehicles for the household's trips of the next 24 hours are expected.

    `position` is given only while one is on the road for this household alone, and away from any
    home.
    """
    require_household(request, id)
    context, zone = context_of(request), runtime_of(request).zone
    arrivals = [trip_arrival_out(each, zone) for each in household_arrivals(context, id)]
    return json_response(ArrivalList(arrivals=arrivals))

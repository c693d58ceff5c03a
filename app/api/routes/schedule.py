"""The live schedule, the clusters, and withdrawing vehicles."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from typing_extensions import TypedDict

from app.api.commands import commit, commit_alone
from app.api.responses import json_response, may_refuse
from app.api.routing import StrictRoute
from app.api.runtime import context_of, runtime_of
from app.api.schemas.fields import Body, DryRun, Name, Time, parse_time, query_time
from app.api.schemas.schedule import ScheduleOut, ScheduleView
from app.domain.times import DAY_S, to_iso
from app.service.dispatch.breakdowns import WithdrawVehicle
from app.service.plans.membership import members_of
from app.service.schedule.outcomes import WithdrawalOutcome, WithEffects
from app.service.schedule.queries import live_schedule
from app.service.schedule.withdrawals import RestoreVehicle

# A longer one may move more rides than a group of bookings has time for.
_SHORT_WITHDRAWAL_S = 2 * DAY_S

router = APIRouter(
    prefix="/v1/admin",
    tags=["Plans"],
    responses=may_refuse("router_unavailable"),
    route_class=StrictRoute,
)


class NewWithdrawal(Body):
    """The period for which to take a vehicle out of service. With no `start` it begins now."""

    start: Time | None = None
    end: Time


class ClusterStatus(TypedDict):
    """A cluster and its households. It is `stale` if its plan is out of date or missing.

    `fleet_size` is the number of vehicles that it has, and `advised_fleet_size` the number that
    its trips need. No fewer than `lower_bound` can serve them. Its plan leaves out `unplanned`.
    """

    id: str
    households: list[str]
    stale: bool
    fleet_size: int | None
    advised_fleet_size: int | None
    lower_bound: int | None
    unplanned: int
    planned_at: str | None


class ClusterList(TypedDict):
    """All clusters."""

    clusters: list[ClusterStatus]


@router.get("/schedule", response_model=ScheduleOut)
def read_schedule(
    request: Request,
    cluster: Annotated[list[Name] | None, Query(description="Only these clusters.")] = None,
    since: Time | None = None,
    until: Time | None = None,
    empty_drives: Annotated[bool, Query(description="Adds each vehicle's empty driving.")] = False,
) -> Response:
    """Returns the live plan, shaped as plan.json, with each vehicle's rentals and free windows."""
    runtime = runtime_of(request)
    context, zone = runtime.context, runtime.zone
    period = query_time("since", since, zone), query_time("until", until, zone)
    view = ScheduleView(zone, *period, context.travel, context.clock(), empty_drives)
    with runtime.slow_request():
        return json_response(view.schedule(live_schedule(context, cluster)))


@router.get("/clusters", response_model=ClusterList)
def list_clusters(request: Request) -> Response:
    """Lists the clusters, each with its current households and the state of its plan."""
    context, zone = context_of(request), runtime_of(request).zone
    with context.reading() as snapshot:
        states, sizes = snapshot.clusters.load().values(), snapshot.vehicles.fleet_sizes()
        members = members_of(snapshot.households.clusters())
    listed: list[ClusterStatus] = [
        {
            "id": state.id,
            "households": members[state.id],
            "stale": state.is_stale(context.settings.planning_digest),
            "fleet_size": sizes.get(state.id, 0 if state.summary else None),
            "advised_fleet_size": state.summary.advised.fleet_size if state.summary else None,
            "lower_bound": state.summary.advised.lower_bound if state.summary else None,
            "unplanned": len(state.summary.unplanned) if state.summary else 0,
            "planned_at": None if state.planned_at is None else to_iso(state.planned_at, zone),
        }
        for state in states
        if members[state.id] or state.planned_households or state.id in sizes
    ]
    return json_response(ClusterList(clusters=listed))


@router.post(
    "/vehicles/{id:path}/withdrawals",
    status_code=201,
    response_model=WithdrawalOutcome,
    responses={200: {"model": WithdrawalOutcome, "description": "A dry run's answer"}}
    | may_refuse(
        "already_withdrawn", "vehicle_unavailable", "idempotency_key_reused", "router_unavailable"
    ),
)
async def withdraw(
    request: Request, id: str, body: NewWithdrawal, dry_run: DryRun = False
) -> Response:
    """Takes the vehicle out of service from `start`, or now, until it is back at its base at `end`.

    Its rides and rentals move to other vehicles where they can, and are flagged where they cannot.
    A renter who is aboard pays for the time used, and is offered another vehicle.
    """
    runtime = runtime_of(request)
    zone = runtime.zone
    start = 0 if body.start is None else parse_time("start", body.start, zone)
    end = parse_time("end", body.end, zone, round_up=True)
    command = WithEffects(WithdrawVehicle(id, start, end))
    if end - max(start, runtime.context.clock()) <= _SHORT_WITHDRAWAL_S:
        return await commit(request, command, dry_run)
    with runtime.slow_request():
        return await commit_alone(request, command, dry_run)


@router.delete("/vehicles/{id:path}/withdrawals/{withdrawal_id}", status_code=204)
async def restore(request: Request, id: str, withdrawal_id: str) -> Response:
    """Ends the withdrawal now, or calls it off."""
    return await commit(request, RestoreVehicle(id, withdrawal_id))

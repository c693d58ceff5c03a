"""Joining and leaving, and a cluster's rules of fair use."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Request, Response
from pydantic import Field
from typing_extensions import TypedDict

from app.api.auth import caller_of
from app.api.commands import commit_alone, write
from app.api.responses import json_response, may_refuse
from app.api.routing import StrictRoute
from app.api.runtime import context_of, runtime_of
from app.api.schemas.fields import Body, DryRun, Name, Whole, example
from app.domain.fair_use import FairUse
from app.domain.times import DAY_S, to_datetime
from app.service.errors import forbidden, not_found
from app.service.households.joining import JoinedOut
from app.service.households.membership import ChangeMembership, LeftOut, call_off
from app.service.rentals.fair_use import set_fair_use

router = APIRouter(
    prefix="/v1", tags=["Households and trips"], responses=may_refuse(), route_class=StrictRoute
)

Day = Annotated[date, Field(strict=False, ge=date(1970, 1, 2), le=date(8999, 1, 1))]
Seconds = Annotated[int, Field(ge=0, le=366 * DAY_S), Whole]
Amount = Annotated[int, Field(ge=0, le=10**9), Whole]


class Leaving(Body):
    """The day at whose start it takes effect. With none, or today's, it does so at once."""

    model_config = example({"on": "2030-05-01"})

    on: Day | None = None


class NewMember(Leaving):
    """The household to put in a cluster, at once or when the day `on` begins."""

    model_config = example({"household_id": "h1"})

    household_id: Name
    override_size: bool = Field(False, description="Lets the cluster grow past its limit.")


class MembershipChangeOut(TypedDict):
    """A household that is to join a cluster, or with none to leave. `error` says why it failed."""

    id: str
    household_id: str
    cluster_id: str | None
    on: date
    error: str | None


class MembershipChangeList(TypedDict):
    """The changes that wait or were refused, in order of time."""

    changes: list[MembershipChangeOut]


class FairUseBody(Body):
    """What one household may reserve, and its fees in minor units. A limit of null is none."""

    model_config = example({"max_vehicles": 1, "max_reserved_s": 86400})

    max_vehicles: Annotated[int, Field(ge=0, le=1000), Whole] | None = Field(
        None, description="At one time."
    )
    max_reserved_s: Seconds | None = Field(None, description="In all its reservations ahead.")
    cancellation_notice_s: Seconds = Field(0, description="With less notice, the fee is due.")
    cancellation_fee_minor: Amount = 0
    late_grace_s: Seconds = Field(
        0, description="A return that is later pays for all its lateness."
    )
    late_per_hour_minor: Amount = 0


@router.post(
    "/admin/clusters/{id:path}/households",
    response_model=JoinedOut,
    responses=may_refuse("cluster_full", "trip_does_not_fit", "router_unavailable"),
)
async def add_member(
    request: Request, id: str, body: NewMember, dry_run: DryRun = False
) -> Response:
    """Puts a household in this cluster, and plans its trips there, now or on a later day."""
    command = ChangeMembership(body.household_id, id, body.on, body.override_size, dry_run)
    with runtime_of(request).slow_request():
        return await commit_alone(request, command, dry_run)


@router.post("/admin/households/{id:path}/leave", response_model=LeftOut)
async def let_household_leave(
    request: Request, id: str, body: Leaving | None = None, dry_run: DryRun = False
) -> Response:
    """Removes a household, now or on a later day, and says what that ends."""
    command = ChangeMembership(id, None, body.on if body else None, is_dry=dry_run)
    return await commit_alone(request, command, dry_run)


@router.get("/admin/membership-changes", response_model=MembershipChangeList)
def list_membership_changes(request: Request) -> Response:
    """Lists the households that are to join or leave on a later day."""
    with context_of(request).reading(is_brief=True) as snapshot:
        found = snapshot.membership.changes()
    changes: list[MembershipChangeOut] = [
        {
            "id": each.id,
            "household_id": each.household_id,
            "cluster_id": each.cluster_id,
            "on": to_datetime(each.due_at, runtime_of(request).zone).date(),
            "error": each.error,
        }
        for each in found
    ]
    return json_response(MembershipChangeList(changes=changes))


@router.delete("/admin/membership-changes/{id}", status_code=204)
async def call_off_membership_change(request: Request, id: str) -> Response:
    """Calls off a later joining or leaving."""
    return await write(request, lambda uow: call_off(uow, id), 204)


@router.put("/admin/clusters/{id:path}/fair-use", response_model=FairUseBody)
async def set_cluster_fair_use(request: Request, id: str, body: FairUseBody) -> Response:
    """Sets all of a cluster's rules for reservations. Those that are over a new limit stand."""
    rules = FairUse(**body.model_dump())
    return await write(request, lambda uow: set_fair_use(uow, id, rules)._asdict())


@router.get("/clusters/{id:path}/fair-use", response_model=FairUseBody)
def read_fair_use(request: Request, id: str) -> Response:
    """Returns a cluster's rules for reservations, to an admin or to one of its households."""
    caller = caller_of(request)
    if not (caller.is_admin or caller.household_id):
        raise forbidden("a household's or an admin")
    with context_of(request).reading() as snapshot:
        own = snapshot.households.clusters([caller.household_id or ""]).values()
        if not (snapshot.clusters.get(id) if caller.is_admin else id in own):
            raise not_found("cluster")
        return json_response(snapshot.membership.fair_use(id)._asdict())

"""Reading and removing households and trips, and what a household does with its own key."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from app.api.auth import require_household
from app.api.commands import commit_alone, write
from app.api.refusals import counted
from app.api.responses import json_response, may_refuse
from app.api.routing import StrictRoute
from app.api.runtime import context_of, runtime_of
from app.api.schemas.fields import Cursor, DryRun, Name, PageSize, Time, page, query_time
from app.api.schemas.itinerary import ItineraryOut, itinerary_out
from app.api.schemas.trips import (
    HouseholdPage,
    NewTrip,
    RideNow,
    TripChanges,
    TripPage,
    household_out,
)
from app.service.errors import Code
from app.service.households import imports
from app.service.households.itinerary import itinerary_of
from app.service.households.leaving import RemoveHousehold
from app.service.households.own_trips import AddTrip, ChangeTrip, DropTrip, RideSoon
from app.service.households.places import Places, places_of
from app.service.households.replanning import OwnChange
from app.service.households.views import PlannedTripOut, trip_out

T = TypeVar("T")

router = APIRouter(
    prefix="/v1", tags=["Households and trips"], responses=may_refuse(), route_class=StrictRoute
)


@router.get("/admin/households", response_model=HouseholdPage)
def list_households(request: Request, after: Cursor = "", limit: PageSize = 100) -> Response:
    """Lists households, in order of id."""
    with context_of(request).reading() as snapshot:
        found = snapshot.households.find(after=after, limit=limit + 1)
        given = snapshot.households.given_clusters([each.id for each in found])
    shown, cursor = page(found, limit, lambda each: each.id)
    listed = [household_out(each, given[each.id]) for each in shown]
    return json_response(HouseholdPage(households=listed, next=cursor))


@router.delete("/admin/households/{id:path}", status_code=204)
async def remove_household(request: Request, id: str) -> Response:
    """Removes a household, its trips and its keys, and frees its rides and reservations."""
    return await commit_alone(request, RemoveHousehold(id))


@router.get("/admin/trips", response_model=TripPage)
def list_trips(
    request: Request,
    id: Annotated[list[Name] | None, Query(description="Only these trips.")] = None,
    after: Cursor = "",
    limit: PageSize = 100,
) -> Response:
    """Lists all households' trips, in order of id."""
    return _trip_page(request, None, after, limit, id)


@router.delete("/admin/trips/{id:path}", status_code=204)
async def remove_trip(request: Request, id: str) -> Response:
    """Removes a trip. Its ride stays until its cluster is planned again."""
    return await write(request, lambda uow: imports.remove_trip(uow, id), 204)


@router.get("/households/{id:path}/trips", response_model=TripPage)
def list_own_trips(
    request: Request, id: str, after: Cursor = "", limit: PageSize = 100
) -> Response:
    """Lists one household's trips, in order of id."""
    require_household(request, id)
    return _trip_page(request, places_of(context_of(request), id), after, limit)


def _trip_page(
    request: Request, places: Places | None, after: str, limit: int, ids: list[str] | None = None
) -> Response:
    household_ids = [places.household.id] if places else None
    with context_of(request).reading() as snapshot:
        found = snapshot.trips.find(
            ids=ids, household_ids=household_ids, after=after, limit=limit + 1
        )
    shown, cursor = page(found, limit, lambda each: each.id)
    zone = runtime_of(request).zone
    return json_response(TripPage(trips=[trip_out(it, zone, places) for it in shown], next=cursor))


async def in_turn(request: Request, household_id: str, work: Callable[[], T]) -> T:
    """Run something that plans for a household, in its turn, if that household is calling."""
    require_household(request, household_id)
    runtime = runtime_of(request)
    places = await run_in_threadpool(places_of, runtime.context, household_id)
    # Neighbours take turns, or their plans would put each other out of date.
    cluster_id = places.household.cluster_id
    return await runtime.households.run(household_id, work, cluster_id)


async def change(request: Request, command: OwnChange, is_dry: bool = False) -> Response:
    """Carry out a household's change in its turn."""
    return await commit_alone(
        request, command, is_dry, partial(in_turn, request, command.household_id)
    )


def _planning(*codes: Code) -> dict[str, Any]:
    refusals = may_refuse(
        "trip_does_not_fit",
        "household_away",
        "idempotency_key_reused",
        "router_unavailable",
        *codes,
    )
    return {
        "response_model": PlannedTripOut,
        "responses": {200: {"model": PlannedTripOut}} | refusals,
    }


@router.post("/households/{id:path}/trips", status_code=201, **_planning("no_cluster"))
async def add_own_trip(
    request: Request, id: str, body: NewTrip, dry_run: DryRun = False
) -> Response:
    """Adds an essential trip if the cluster's present vehicles can take it, and plans it at once.

    Owners come first, so the answer lists the `rentals` that are moved or displaced, and the other
    clusters' `trips` that lose a stand-in. A dry run answers 200. A refusal has the `offer` of a
    rental, if another vehicle is free.
    """
    fields = body.trip_fields(runtime_of(request).zone)
    answering = change(request, AddTrip(id, fields), dry_run)
    # A form asks again after each edit, and it is still the one trip that is refused.
    leaves = fields.get("earliest_departure")
    return await counted(request, (id, leaves), leaves, answering)


@router.post("/households/{id:path}/rides", status_code=201, **_planning("no_cluster"))
async def ride_now(request: Request, id: str, body: RideNow, dry_run: DryRun = False) -> Response:
    """Adds a trip that is picked up as soon as possible. In all else it is like any new trip."""
    fields, wait_s = body.trip_fields(runtime_of(request).zone), body.max_wait_s
    answering = change(request, RideSoon(id, fields, wait_s), dry_run)
    return await counted(request, (id, None), None, answering)


@router.patch("/households/{id:path}/trips/{trip_id:path}", **_planning("too_late"))
async def change_own_trip(
    request: Request, id: str, trip_id: str, body: TripChanges, dry_run: DryRun = False
) -> Response:
    """Changes a trip, and plans it at once. If that cannot be done, the old trip stands.

    With the id of an occurrence, that day is skipped, and the answer is a new trip in its place.
    """
    fields = body.trip_fields(runtime_of(request).zone)
    return await change(request, ChangeTrip(id, fields, trip_id), dry_run)


@router.delete("/households/{id:path}/trips/{trip_id:path}", status_code=204)
async def drop_own_trip(request: Request, id: str, trip_id: str) -> Response:
    """Removes the trip, and frees its vehicle's time at once.

    With the id of an occurrence, such as `t1@2030-04-10`, it skips only that day.
    """
    return await change(request, DropTrip(id, trip_id))


@router.get("/households/{id:path}/itinerary", response_model=ItineraryOut)
def read_itinerary(request: Request, id: str, since: Time | None = None) -> Response:
    """Says who goes where, when and in which vehicle, from now or from `since`."""
    require_household(request, id)
    context, zone = context_of(request), runtime_of(request).zone
    start = query_time("since", since, zone)
    itinerary = itinerary_of(context, id, context.clock() if start is None else start)
    return json_response(itinerary_out(itinerary, zone))

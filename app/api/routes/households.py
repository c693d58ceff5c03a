"""Reading and removing households and trips, and what a household does with its own key."""

import secrets

from fastapi import APIRouter, Request, Response
from typing_extensions import TypedDict

from app.api.auth import require_household
from app.api.commands import IDEMPOTENT, idempotency_id_of
from app.api.responses import json_response, may_refuse
from app.api.routing import StrictRoute
from app.api.runtime import context_of, runtime_of
from app.api.schemas.fields import Cursor, PageSize, Time, page, query_time
from app.api.schemas.trips import (
    HouseholdPage,
    NewTrip,
    StopOut,
    TripOut,
    TripPage,
    household_out,
    stop_out,
    trip_out,
)
from app.service.households import imports, own_trips
from app.service.schedule import queries as schedule_queries
from app.store import households as household_store

router = APIRouter(
    prefix="/v1", tags=["Households and trips"], responses=may_refuse(), route_class=StrictRoute
)


class OwnStop(StopOut):
    """One of a household's pick-ups or drop-offs, with the vehicle that makes it."""

    vehicle_id: str


class ItineraryOut(TypedDict):
    """A household's stops, in order of time."""

    stops: list[OwnStop]


@router.get("/admin/households", response_model=HouseholdPage)
def list_households(request: Request, after: Cursor = "", limit: PageSize = 100) -> Response:
    """Lists households, in order of id."""
    with context_of(request).reading() as connection:
        found = household_store.households(connection, after=after, limit=limit + 1)
    shown, cursor = page(found, limit, lambda each: each.id)
    return json_response(HouseholdPage(households=list(map(household_out, shown)), next=cursor))


@router.delete("/admin/households/{id:path}", status_code=204)
def remove_household(request: Request, id: str) -> None:
    """Removes a household, its trips and its keys. Its rides stay until the next plan."""
    imports.remove_household(context_of(request), id)


@router.get("/admin/trips", response_model=TripPage)
def list_trips(request: Request, after: Cursor = "", limit: PageSize = 100) -> Response:
    """Lists all households' trips, in order of id."""
    return _trip_page(request, None, after, limit)


@router.delete("/admin/trips/{id:path}", status_code=204)
def remove_trip(request: Request, id: str) -> None:
    """Removes a trip. Its ride stays until its cluster is planned again."""
    imports.remove_trip(context_of(request), id)


@router.get("/households/{id:path}/trips", response_model=TripPage)
def list_own_trips(
    request: Request, id: str, after: Cursor = "", limit: PageSize = 100
) -> Response:
    """Lists one household's trips, in order of id."""
    require_household(request, id)
    imports.home_of(context_of(request), id)
    return _trip_page(request, [id], after, limit)


def _trip_page(
    request: Request, household_ids: list[str] | None, after: str, limit: int
) -> Response:
    with context_of(request).reading() as connection:
        found = household_store.trips(
            connection, household_ids=household_ids, after=after, limit=limit + 1
        )
    shown, cursor = page(found, limit, lambda each: each.id)
    zone = runtime_of(request).zone
    return json_response(TripPage(trips=[trip_out(each, zone) for each in shown], next=cursor))


@router.post(
    "/households/{id:path}/trips",
    status_code=201,
    response_model=TripOut,
    responses=may_refuse(
        "no_cluster", "trip_does_not_fit", "idempotency_key_reused", "router_unavailable"
    ),
    openapi_extra=IDEMPOTENT,
)
def add_own_trip(request: Request, id: str, body: NewTrip) -> Response:
    """Adds an essential trip if the cluster's present vehicles can take it, and plans it at once.

    Owners come first, so rentals in its way are moved or displaced.
    """
    require_household(request, id)
    runtime = runtime_of(request)
    # A retry makes the same id again, and so finds its trip.
    trip_id = f"t-{(idempotency_id_of(request) or secrets.token_hex())[:16]}"
    trip = imports.read_own_trip(runtime.context, id, body.row(trip_id, runtime.zone))
    with runtime.slow_request():
        own_trips.add_trip(runtime.context, trip)
    return json_response(trip_out(trip, runtime.zone), 201)


@router.delete("/households/{id:path}/trips/{trip_id:path}", status_code=204)
def drop_own_trip(request: Request, id: str, trip_id: str) -> None:
    """Removes the trip, and frees its vehicle's time at once."""
    require_household(request, id)
    with runtime_of(request).slow_request():
        own_trips.drop_trip(context_of(request), trip_id, id)


@router.get("/households/{id:path}/itinerary", response_model=ItineraryOut)
def read_itinerary(request: Request, id: str, since: Time | None = None) -> Response:
    """Lists the household's pick-ups and drop-offs, from now or from `since`."""
    require_household(request, id)
    context, zone = context_of(request), runtime_of(request).zone
    imports.home_of(context, id)
    start = query_time("since", since, zone)
    stops: list[OwnStop] = [
        {**stop_out(each.stop, each.at_risk, zone), "vehicle_id": each.vehicle_id}
        for each in schedule_queries.household_stops(
            context, id, context.clock() if start is None else start
        )
    ]
    return json_response(ItineraryOut(stops=stops))

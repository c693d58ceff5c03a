"""A household's places, absences and own vehicles, and finding it a cluster."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Path, Request, Response
from pydantic import ConfigDict, Field
from typing_extensions import TypedDict

from app.api.auth import require_household
from app.api.commands import commit, write
from app.api.refusals import counted
from app.api.responses import json_response, may_refuse
from app.api.routes.households import change, in_turn
from app.api.routing import StrictRoute
from app.api.runtime import context_of, runtime_of
from app.api.schemas.fields import Body, DryRun, Name, PlaceIn, Time, Words, parse_time, word_set
from app.api.schemas.rentals import DistanceKm, Duration, Passengers
from app.api.schemas.trips import MaxWait, WhereIn, where_of
from app.service.households import absences, joining, places
from app.service.households.reservations import KeepVehicle
from app.service.households.views import AbsenceOut, Outcome, absence_out
from app.service.problems import ClusterOffer
from app.service.views import PlaceOut, RentalOut, place_out

router = APIRouter(
    prefix="/v1",
    tags=["Households and trips"],
    responses=may_refuse("router_unavailable"),
    route_class=StrictRoute,
)

PlaceName = Annotated[str, Path(max_length=60, pattern=r"^[^\x00-\x1f]*$")]


class NamedPlace(PlaceOut):
    """A place that a household can name in its requests."""

    name: str


class PlaceList(TypedDict):
    """A household's home, and then its saved places in order of name."""

    places: list[NamedPlace]


class NewAbsence(Body):
    """A period in which the household is away, or one person of it is."""

    start: Time | None = Field(None, description="Now if null.")
    end: Time
    person_id: Name | None = Field(None, description="The whole household if null.")


class AbsenceList(TypedDict):
    """A household's absences that are not over, in order of time."""

    absences: list[AbsenceOut]


class NewReservation(Body):
    """A request to keep one of the cluster's own vehicles."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"duration_s": 10800}]})

    duration_s: Duration
    start: Time | None = Field(None, description="Now if null.")
    max_wait_s: MaxWait = 900
    origin: WhereIn = Field(places.HOME, description="Where the vehicle is delivered.")
    destination: WhereIn | None = Field(None, description="Where it is left: the origin if null.")
    passengers: Passengers = 1
    needs: Words = []  # noqa: RUF012
    distance_km: DistanceKm = None


class OfferList(TypedDict):
    """The nearby clusters that have room, those that would need least first."""

    clusters: list[ClusterOffer]


@router.get("/households/{id:path}/places", response_model=PlaceList)
def list_places(request: Request, id: str) -> Response:
    """Lists the places that the household can give by name."""
    require_household(request, id)
    named = places.places_of(context_of(request), id).by_name.items()
    return json_response(PlaceList(places=[{"name": key, **place_out(it)} for key, it in named]))


@router.put("/households/{id:path}/places/{name:path}", response_model=NamedPlace)
async def save_place(request: Request, id: str, name: PlaceName, body: PlaceIn) -> Response:
    """Saves a place under a name, or moves it. Existing trips keep the place that they have."""
    require_household(request, id)
    place = body.place()
    return await write(
        request, lambda uow: {"name": places.save_place(uow, id, name, place), **place_out(place)}
    )


@router.delete("/households/{id:path}/places/{name:path}", status_code=204)
async def remove_place(request: Request, id: str, name: PlaceName) -> Response:
    """Forgets a saved place."""
    require_household(request, id)
    return await write(request, lambda uow: places.remove_place(uow, id, name), 204)


@router.get("/households/{id:path}/absences", response_model=AbsenceList)
def list_absences(request: Request, id: str) -> Response:
    """Lists the household's absences that are not over."""
    require_household(request, id)
    context, zone = context_of(request), runtime_of(request).zone
    places.places_of(context, id)
    with context.reading() as snapshot:
        found = absences.absences_to_come(snapshot, id, context.clock())
    return json_response(AbsenceList(absences=[absence_out(each, zone) for each in found]))


@router.post(
    "/households/{id:path}/absences",
    status_code=201,
    response_model=AbsenceOut,
    responses=may_refuse("idempotency_key_reused", "router_unavailable"),
)
async def add_absence(request: Request, id: str, body: NewAbsence) -> Response:
    """Calls off the trips whose time windows open in a period, and rents out their time at once."""
    runtime = runtime_of(request)
    wanted = absences.GoAway(
        household_id=id,
        start=0 if body.start is None else parse_time("start", body.start, runtime.zone),
        end=parse_time("end", body.end, runtime.zone, round_up=True),
        person_id=body.person_id,
    )
    return await change(request, wanted)


@router.delete(
    "/households/{id:path}/absences/{absence_id}",
    response_model=Outcome,
    responses=may_refuse("trip_does_not_fit", "router_unavailable"),
)
async def end_absence(
    request: Request, id: str, absence_id: str, dry_run: DryRun = False
) -> Response:
    """Ends an absence now, or calls it off. Its trips come back on the days that they still fit."""
    return await change(request, absences.ComeBack(id, absence_id), dry_run)


@router.post(
    "/households/{id:path}/reservations",
    status_code=201,
    response_model=RentalOut,
    responses={200: {"model": RentalOut, "description": "A dry run's answer"}}
    | may_refuse(
        "no_vehicle",
        "no_cluster",
        "fair_use_exceeded",
        "idempotency_key_reused",
        "router_unavailable",
    ),
)
async def keep_vehicle(
    request: Request, id: str, body: NewReservation, dry_run: DryRun = False
) -> Response:
    """Keeps one of the cluster's own vehicles, as a rental that has no price.

    It adds at most `max_cost_minor` to the household's share, which is what renting would cost.
    If none is free but another cluster's is, the refusal has an `offer` of a rental.
    """
    require_household(request, id)
    zone = runtime_of(request).zone
    command = KeepVehicle(
        household_id=id,
        origin=where_of(body.origin),
        destination=None if body.destination is None else where_of(body.destination),
        start=None if body.start is None else parse_time("start", body.start, zone),
        max_wait_s=body.max_wait_s,
        duration_s=body.duration_s,
        passengers=body.passengers,
        needs=word_set(body.needs),
        distance_km=body.distance_km,
    )
    return await counted(request, command, command.start, commit(request, command, dry_run))


@router.get("/households/{id:path}/clusters", response_model=OfferList)
async def list_nearby_clusters(request: Request, id: str) -> Response:
    """Lists the nearby clusters that have room, with what each would need for its trips."""
    offers = await in_turn(request, id, partial(joining.offers_for, context_of(request), id))
    return json_response(OfferList(clusters=offers))

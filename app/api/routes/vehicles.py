"""The register of vehicles."""

from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import ConfigDict, Field
from typing_extensions import TypedDict

from app.api.responses import json_response, may_refuse
from app.api.routes.imports import ImportOut, Reading, import_out, taking
from app.api.routing import StrictRoute
from app.api.runtime import context_of, runtime_of
from app.api.schemas.fields import (
    Body,
    Cursor,
    DryRun,
    Name,
    PageSize,
    Whole,
    Words,
    page,
    word_set,
)
from app.api.uploads import load_upload
from app.files.inputs import ReadOptions, Upload
from app.files.vehicles import LONGEST_LABEL, MOST_SEATS
from app.service.context import AppContext
from app.service.schedule.effects import Effects
from app.service.vehicles import register
from app.service.vehicles.changes import Entry
from app.store import vehicles as vehicle_store

_PREFIX, _TAGS = "/v1/admin/vehicles", ["Vehicles"]
router = APIRouter(
    prefix=_PREFIX,
    tags=[*_TAGS],
    responses=may_refuse("router_unavailable"),
    route_class=StrictRoute,
)
# Its query is a model, which refuses unknown parameters by itself.
upload_router = APIRouter(prefix=_PREFIX, tags=[*_TAGS])

_EXAMPLE = {"vehicle_id": "v1", "cluster_id": "c1", "seats": 6, "features": "wheelchair"}


class VehicleReading(Reading):
    """How to read an uploaded file of vehicles, and whether only to show what it would do."""

    dry_run: bool = Field(False, exclude=True, description="Changes nothing.")


class VehicleChanges(Body):
    """Changes to a vehicle. Fields that are left out stay as they are."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"label": "M-CF 1234"}]})

    cluster_id: Name = Field(None, description="Moves it to this cluster.")  # type: ignore[assignment]
    seats: Annotated[int, Field(ge=1, le=MOST_SEATS), Whole] = Field(None)  # type: ignore[assignment]
    features: Words = Field([], description="Replaces all of its features.")
    label: Annotated[Name, Field(max_length=LONGEST_LABEL)] | None = None

    def fields(self) -> dict[str, Any]:
        """Return the fields that were given, as the register has them."""
        given = self.model_dump(exclude_unset=True)
        return given | ({"features": word_set(self.features)} if "features" in given else {})


class RegisteredVehicleOut(TypedDict):
    """A vehicle in the register."""

    vehicle_id: str
    cluster_id: str
    seats: int
    features: list[str]
    label: str | None


class VehiclePage(TypedDict):
    """A page of the register. While `registered` is false, the planner decides the fleets."""

    vehicles: list[RegisteredVehicleOut]
    next: str | None
    registered: bool


class AdoptionOut(TypedDict):
    """How many of the planner's vehicles were put in the register."""

    adopted: int


class RegisterEffects(AdoptionOut, Effects):
    """What a change to the register does. The `stale_clusters` need a new plan."""

    dry_run: bool
    stale_clusters: list[str]


class VehicleImportOut(ImportOut, RegisterEffects):
    """What was read from a file of vehicles, and what it does."""


class VehicleChangeOut(RegisterEffects):
    """A vehicle as it was changed or sold, and what that does."""

    vehicle: RegisteredVehicleOut


@router.get("", response_model=VehiclePage)
def list_vehicles(request: Request, after: Cursor = "", limit: PageSize = 100) -> Response:
    """Lists the registered vehicles, in order of id. Sold ones are left out."""
    with context_of(request).reading() as connection:
        found = vehicle_store.registered(connection, after, limit + 1)
        has_register = vehicle_store.has_register(connection)
    shown, cursor = page(found, limit, lambda each: each.id)
    vehicles = [_vehicle_out(Entry.of(each)) for each in shown]
    return json_response(VehiclePage(vehicles=vehicles, next=cursor, registered=has_register))


@upload_router.post("", **taking(_EXAMPLE, VehicleImportOut))
async def load_vehicles(request: Request, reading: Annotated[VehicleReading, Query()]) -> Response:
    """Adds or replaces vehicles, all or nothing, from a file or a JSON array.

    The first entry adopts the planner's vehicles. From then on, only the register changes a fleet.
    """
    return await load_upload(request, partial(_import, reading.options(), reading.dry_run))


def _import(options: ReadOptions, dry_run: bool, context: AppContext, upload: Upload) -> object:
    read, change = register.import_vehicles(context, upload, options, dry_run=dry_run)
    return {**import_out(upload, read, change.changed), **_effects_out(change, dry_run)}


@router.post("/adopt", response_model=AdoptionOut)
def adopt_vehicles(request: Request) -> Response:
    """Puts the planner's vehicles in the register as they are. With a register, it does nothing."""
    with runtime_of(request).slow_request():
        return json_response(AdoptionOut(adopted=register.adopt_fleet(context_of(request))))


@router.patch("/{id:path}", response_model=VehicleChangeOut)
def change_vehicle(
    request: Request, id: str, body: VehicleChanges, dry_run: DryRun = False
) -> Response:
    """Changes a vehicle, or moves it to another cluster.

    What it can no longer serve moves to other vehicles where it can. The other rides are flagged,
    and the other rentals are displaced.
    """
    with runtime_of(request).slow_request():
        change = register.change_vehicle(context_of(request), id, body.fields(), dry_run=dry_run)
    return _change_response(change, dry_run)


@router.delete("/{id:path}", response_model=VehicleChangeOut)
def sell_vehicle(request: Request, id: str, dry_run: DryRun = False) -> Response:
    """Takes a vehicle out of the register. It finishes what it has already set off for.

    Its rides and rentals move to other vehicles where they can. The other rides are flagged, and
    the other rentals are displaced.
    """
    with runtime_of(request).slow_request():
        change = register.sell_vehicle(context_of(request), id, dry_run=dry_run)
    return _change_response(change, dry_run)


def _change_response(change: register.RegisterChange, dry_run: bool) -> Response:
    vehicle = _vehicle_out(change.entries[0])
    return json_response({"vehicle": vehicle, **_effects_out(change, dry_run)})


def _effects_out(change: register.RegisterChange, dry_run: bool) -> RegisterEffects:
    return {
        "dry_run": dry_run,
        "adopted": change.adopted,
        "stale_clusters": change.stale_clusters,
        **change.effects,
    }


def _vehicle_out(entry: Entry) -> RegisteredVehicleOut:
    return {
        "vehicle_id": entry.id,
        "cluster_id": entry.cluster_id,
        "seats": entry.spec.seats,
        "features": sorted(entry.spec.features),
        "label": entry.label,
    }

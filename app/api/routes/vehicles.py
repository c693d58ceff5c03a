"""The register of vehicles."""

from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import ConfigDict, Field
from typing_extensions import TypedDict

from app.api.commands import commit_alone
from app.api.responses import json_response, may_refuse
from app.api.routes.imports import Reading, taking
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
from app.domain.energy.batteries import LIMITS
from app.files.vehicles import LONGEST_LABEL, MOST_SEATS
from app.schedule.register import Entry
from app.service.vehicles.register import (
    AdoptFleet,
    AdoptionOut,
    ChangeVehicle,
    ImportVehicles,
    RegisteredVehicleOut,
    VehicleChangeOut,
    VehicleImportOut,
    vehicle_out,
)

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


def _battery_field(name: str) -> Any:
    least, most = LIMITS[name]
    return Field(None, ge=least, le=most, description="If null, it is left to the settings.")


class VehicleReading(Reading):
    """How to read an uploaded file of vehicles, and whether only to show what it would do."""

    dry_run: bool = Field(False, exclude=True, description="Changes nothing.")
    replaces: list[Name] = Field(
        [],
        exclude=True,
        description="A vehicle to sell in the same step, or `*` for all others of these clusters.",
    )


class VehicleChanges(Body):
    """Changes to a vehicle. Fields that are left out stay as they are."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"label": "M-CF 1234"}]})

    cluster_id: Name = Field(None, description="Moves it to this cluster.")  # type: ignore[assignment]
    seats: Annotated[int, Field(ge=1, le=MOST_SEATS), Whole] = Field(None)  # type: ignore[assignment]
    features: Words = Field([], description="Replaces all of its features.")
    label: Annotated[Name, Field(max_length=LONGEST_LABEL)] | None = None
    battery_kwh: float | None = _battery_field("battery_kwh")
    kwh_per_km: float | None = _battery_field("kwh_per_km")
    charge_kw: float | None = _battery_field("charge_kw")

    def fields(self) -> dict[str, Any]:
        """Return the fields that were given, as the register has them."""
        given = self.model_dump(exclude_unset=True)
        return given | ({"features": word_set(self.features)} if "features" in given else {})


class VehiclePage(TypedDict):
    """A page of the register. While `registered` is false, the planner decides the fleets."""

    vehicles: list[RegisteredVehicleOut]
    next: str | None
    registered: bool


@router.get("", response_model=VehiclePage)
def list_vehicles(request: Request, after: Cursor = "", limit: PageSize = 100) -> Response:
    """Lists the registered vehicles, in order of id. Sold ones are left out."""
    with context_of(request).reading() as snapshot:
        found = snapshot.vehicles.states(None, after, limit + 1, registered=True, retired=False)
        has_register = snapshot.vehicles.has_register()
    shown, cursor = page(found, limit, lambda each: each.id)
    vehicles = [vehicle_out(Entry.of(each)) for each in shown]
    return json_response(VehiclePage(vehicles=vehicles, next=cursor, registered=has_register))


@upload_router.post("", **taking(_EXAMPLE, VehicleImportOut))
async def load_vehicles(request: Request, reading: Annotated[VehicleReading, Query()]) -> Response:
    """Adds or replaces vehicles, all or nothing, from a file or a JSON array.

    The first entry adopts the planner's vehicles. From then on, only the register changes a fleet.
    """
    return await load_upload(
        request,
        partial(
            ImportVehicles,
            options=reading.options(),
            is_dry=reading.dry_run,
            replaces=reading.replaces,
        ),
        reading.dry_run,
    )


@router.post("/adopt", response_model=AdoptionOut)
async def adopt_vehicles(request: Request) -> Response:
    """Puts the planner's vehicles in the register as they are. With a register, it does nothing."""
    with runtime_of(request).slow_request():
        return await commit_alone(request, AdoptFleet())


@router.patch("/{id:path}", response_model=VehicleChangeOut)
async def change_vehicle(
    request: Request, id: str, body: VehicleChanges, dry_run: DryRun = False
) -> Response:
    """Changes a vehicle, or moves it to another cluster.

    What it can no longer serve moves to other vehicles where it can. The other rides are flagged,
    and the other rentals are displaced.
    """
    with runtime_of(request).slow_request():
        return await commit_alone(request, ChangeVehicle(id, body.fields(), dry_run), dry_run)


@router.delete("/{id:path}", response_model=VehicleChangeOut)
async def sell_vehicle(request: Request, id: str, dry_run: DryRun = False) -> Response:
    """Takes a vehicle out of the register. It finishes what it has already set off for.

    Its rides and rentals move to other vehicles where they can. The other rides are flagged, and
    the other rentals are displaced.
    """
    with runtime_of(request).slow_request():
        return await commit_alone(request, ChangeVehicle(id, {"is_sold": True}, dry_run), dry_run)

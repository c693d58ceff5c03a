"""The register of chargers."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field
from typing_extensions import TypedDict

from app.api.commands import commit_alone
from app.api.responses import json_response, may_refuse
from app.api.routes.imports import Reading, taking
from app.api.routing import StrictRoute
from app.api.runtime import context_of, runtime_of
from app.api.schemas.fields import Body, Cursor, DryRun, PageSize, page
from app.api.uploads import load_upload
from app.service.vehicles.chargers import (
    ChangeCharger,
    ChargerChangeOut,
    ChargerImportOut,
    ChargerOut,
    ImportChargers,
    charger_out,
)

_PREFIX, _TAGS = "/v1/admin/chargers", ["Vehicles"]
router = APIRouter(
    prefix=_PREFIX,
    tags=[*_TAGS],
    responses=may_refuse("router_unavailable"),
    route_class=StrictRoute,
)
# Its query is a model, which refuses unknown parameters by itself.
upload_router = APIRouter(prefix=_PREFIX, tags=[*_TAGS])

_EXAMPLE = {"charger_id": "yard", "lat": -33.44, "lon": -70.65, "kw": 11, "plugs": 2}


class ChargerReading(Reading):
    """How to read an uploaded file of chargers, and whether only to show what it would do."""

    dry_run: bool = Field(False, exclude=True, description="Changes nothing.")


class ChargerChanges(Body):
    """Whether a charger is out of order."""

    out_of_order: bool


class ChargerPage(TypedDict):
    """A page of chargers. While `registered` is false, each base is taken to have enough plugs."""

    chargers: list[ChargerOut]
    next: str | None
    registered: bool


@router.get("", response_model=ChargerPage)
def list_chargers(request: Request, after: Cursor = "", limit: PageSize = 100) -> Response:
    """Lists the chargers, in order of id."""
    with context_of(request).reading() as snapshot:
        found, token = snapshot.chargers.all(after, limit + 1), snapshot.scheme.chargers_token
    shown, cursor = page(found, limit, lambda each: each.charger.id)
    chargers = list(map(charger_out, shown))
    return json_response(ChargerPage(chargers=chargers, next=cursor, registered=bool(token)))


@upload_router.post("", **taking(_EXAMPLE, ChargerImportOut))
async def load_chargers(request: Request, reading: Annotated[ChargerReading, Query()]) -> Response:
    """Adds or replaces chargers, all or nothing, from a file or a JSON array.

    From the first entry on, vehicles charge only at these, and no plugs are assumed at their bases.
    """
    return await load_upload(
        request,
        partial(ImportChargers, options=reading.options(), is_dry=reading.dry_run),
        reading.dry_run,
    )


@router.patch("/{id:path}", response_model=ChargerChangeOut)
async def change_charger(
    request: Request, id: str, body: ChargerChanges, dry_run: DryRun = False
) -> Response:
    """Marks a charger as out of order, or as working again.

    Vehicles charge elsewhere if they can. What they then have no charge for moves to other
    vehicles, or is flagged.
    """
    with runtime_of(request).slow_request():
        return await commit_alone(request, ChangeCharger(id, body.out_of_order, dry_run), dry_run)


@router.delete("/{id:path}", response_model=ChargerChangeOut)
async def remove_charger(request: Request, id: str, dry_run: DryRun = False) -> Response:
    """Removes a charger. Schedules are repaired as if it were out of order."""
    with runtime_of(request).slow_request():
        return await commit_alone(request, ChangeCharger(id, None, dry_run), dry_run)

"""Loading households and trips, from any file that the commands read."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from app.api.public_url import public_url
from app.api.responses import may_refuse
from app.api.runtime import context_of
from app.api.uploads import load_upload
from app.files.inputs import ReadOptions, parse_options
from app.service.errors import invalid
from app.service.households.imports import Import, ImportHouseholds, ImportOut, ImportTrips

router = APIRouter(prefix="/v1/admin", tags=["Households and trips"])


class Reading(BaseModel):
    """How to read an uploaded file. These are the same options as the commands' flags."""

    model_config = ConfigDict(extra="forbid")

    timezone: str | None = Field(None, max_length=64, description="For times with no offset.")
    date: str | None = Field(None, description="The day of a diary, such as 2030-04-10.")
    flex: str | None = Field(None, description="Minutes either side of a diary's times.")
    crs: str | None = Field(None, description="For projected coordinates, such as EPSG:32719.")
    column: list[str] = Field([], description="A column's header, such as household_id=hogar.")
    sheet: list[str] = Field([], description="The sheet of a workbook.")
    encoding: str | None = None
    day_first: bool | None = Field(None, description="Whether 03/04/2027 is in April.")
    skip_bad_rows: bool = Field(False, description="Stores the good rows, and lists the others.")
    essential_purposes: str | None = Field(None, description="Such as work,school.")
    home_purpose: str | None = None
    ignore_column: list[str] = Field([], description="The header of a column to pass over.")
    modes: str | None = Field(None, description="The modes of travel to keep, such as car,taxi.")
    one_day: bool = Field(False, description="Puts every household's survey day on one date.")
    time_unit: str | None = Field(None, description="seconds, minutes or hours after midnight.")
    no_answer: str | None = Field(None, description="Further codes for no answer, such as 7,8.")
    merge_rides: bool | None = Field(
        None, description="Whether members' trips with the same places and times are one ride."
    )

    def options(self) -> ReadOptions:
        """Check the parameters, and convert them to the file readers' options."""
        options = parse_options(**self.model_dump(exclude={"timezone"}))
        try:
            return replace(options, timezone=ZoneInfo(self.timezone) if self.timezone else None)
        except (LookupError, ValueError, OSError):
            raise invalid("timezone", "is not a time zone, such as America/Santiago") from None


def taking(example: dict[str, Any], answer: type = ImportOut) -> dict[str, Any]:
    """Describe a route that takes a file of rows like this one, for the OpenAPI document."""
    csv = "\n".join(",".join(map(str, row)) for row in (example, example.values())) + "\n"
    content = {
        "text/csv": {"schema": {"type": "string"}, "example": csv},
        "application/json": {
            "schema": {"type": "array", "items": {"type": "object"}},
            "example": [example],
        },
    }
    return {
        "response_model": answer,
        "responses": may_refuse("router_unavailable"),
        "openapi_extra": {"requestBody": {"required": True, "content": content}},
    }


_HOUSEHOLD = {"household_id": "h1", "lat": -33.44, "lon": -70.65, "members": 3}
_TRIP = {
    "trip_id": "t1",
    "household_id": "h1",
    "origin_lat": -33.44,
    "origin_lon": -70.65,
    "destination_lat": -33.42,
    "destination_lon": -70.61,
    "earliest_departure": "2030-04-10T07:30:00-04:00",
    "latest_arrival": "2030-04-10T08:15:00-04:00",
}


@router.post("/households", **taking(_HOUSEHOLD))
async def load_households(request: Request, reading: Annotated[Reading, Query()]) -> Response:
    """Adds or replaces households, all or nothing, from CSV, TSV, xlsx or a JSON array."""
    return await _load(request, partial(ImportHouseholds, site_url=public_url(request)), reading)


@router.post("/trips", **taking(_TRIP))
async def load_trips(request: Request, reading: Annotated[Reading, Query()]) -> Response:
    """Adds or replaces trips, all or nothing. Their clusters are stale until planned again."""
    return await _load(request, ImportTrips, reading)


async def _load(request: Request, importer: Callable[..., Import], reading: Reading) -> Response:
    options = replace(reading.options(), zones=context_of(request).settings.zones_file)
    return await load_upload(request, partial(importer, options=options))

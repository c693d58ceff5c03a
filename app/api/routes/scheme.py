"""Giving a new scheme its time zone."""

from zoneinfo import available_timezones

from fastapi import APIRouter, Request, Response
from pydantic import Field

from app.api.commands import write
from app.api.responses import may_refuse
from app.api.routing import StrictRoute
from app.api.schemas.fields import Body, example
from app.service.errors import invalid
from app.service.scheme_settings import set_first_timezone

router = APIRouter(
    prefix="/v1/admin",
    tags=["Plans"],
    responses=may_refuse("wrong_status"),
    route_class=StrictRoute,
)


class TimezoneBody(Body):
    """A time zone's name in the IANA database."""

    model_config = example({"timezone": "America/Santiago"})

    timezone: str = Field(max_length=64)


@router.put("/timezone", response_model=TimezoneBody)
async def set_timezone(request: Request, body: TimezoneBody) -> Response:
    """Sets the time zone of a scheme that has none, and no plan. Its processes start again."""
    if body.timezone not in available_timezones():
        raise invalid("timezone", "is not a time zone, such as America/Santiago")
    return await write(request, lambda uow: {"timezone": set_first_timezone(uow, body.timezone)})

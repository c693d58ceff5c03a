"""Fields that many routes take or give."""

import math
from collections.abc import Callable, Sequence
from datetime import datetime, tzinfo
from typing import Annotated, Any, TypeVar

from fastapi import Query
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema

from app.domain.places import Place
from app.domain.times import to_seconds
from app.files.parsing.values import words
from app.service.errors import invalid

T = TypeVar("T")

# Within these a time can be shown in any zone.
_YEARS = range(1970, 9000)


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


Whole = BeforeValidator(_whole)
Name = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]*$")]
Time = Annotated[
    str, Field(max_length=64), WithJsonSchema({"type": "string", "format": "date-time"})
]
Words = Annotated[list[Annotated[str, Field(pattern=r"^[\w-]{1,40}$")]], Field(max_length=12)]
Cursor = Annotated[str, Query(max_length=200, description="The `next` of the page before.")]
DryRun = Annotated[bool, Query(description="Shows what would happen, and changes nothing.")]
PageSize = Annotated[int, Query(ge=1, le=1000)]


class Body(BaseModel):
    """The base of request bodies. A misspelt field or a quoted number is an error."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class PlaceIn(Body):
    """A place, in degrees of latitude and longitude."""

    lat: float = Field(ge=-90, le=90)
    lon: float = Field(ge=-180, le=180)

    def place(self) -> Place:
        """Convert it to the domain's type."""
        return Place(self.lat, self.lon)


def word_set(given: Sequence[str]) -> frozenset[str]:
    """Convert a list of needs or features as a file's are, so that letter case does not matter."""
    return words(" ".join(given))


def parse_time(field: str, text: str, zone: tzinfo | None, *, round_up: bool = False) -> int:
    """Parse an ISO 8601 time into whole Unix seconds."""
    return (math.ceil if round_up else math.floor)(exact_time(field, text, zone))


def exact_time(field: str, text: str, zone: tzinfo | None) -> float:
    """Parse an ISO 8601 time into Unix seconds with their fraction."""
    try:
        # A date alone would be read as its midnight.
        moment = datetime.fromisoformat(text.upper() if len(text) > len("2030-04-10") else "")
    except ValueError:
        raise invalid(field, "is not an ISO 8601 time, such as 2030-04-10T08:00:00-04:00") from None
    if moment.year not in _YEARS:
        raise invalid(field, "is in the past" if moment.year < _YEARS[0] else "is too far ahead")
    try:
        return to_seconds(moment, zone) + moment.microsecond / 1e6
    except ValueError as error:
        raise invalid(field, str(error)) from None


def query_time(field: str, text: str | None, zone: tzinfo | None) -> int | None:
    """Parse a time in a query string, where an offset's unescaped "+" arrives as a space."""
    if text is None:
        return None
    day, clock = text[:11], text[11:]
    return parse_time(field, day + clock.replace(" ", "+"), zone)


def page(
    found: Sequence[T], limit: int, cursor_of: Callable[[T], str]
) -> tuple[Sequence[T], str | None]:
    """A page and the next one's cursor, from a query for one more than `limit`."""
    return found[:limit], cursor_of(found[limit - 1]) if len(found) > limit else None


def example(fields: dict[str, Any]) -> ConfigDict:
    """Return the configuration that shows this body in the API's description."""
    return ConfigDict(json_schema_extra={"examples": [fields]})


def subject_of(body: Any) -> str | None:
    """Return the id that goes with a body's `role`, or refuse one that goes with another role."""
    for role in ("household", "renter", "vehicle"):
        if body.role != role and getattr(body, f"{role}_id", None) is not None:
            raise invalid(f"{role}_id", f"is only for the role {role}")
    return getattr(body, f"{body.role}_id", None)

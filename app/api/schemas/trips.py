"""Households, trips and stops as JSON."""

from datetime import tzinfo
from typing import Annotated, Any, Literal, NotRequired

from pydantic import BeforeValidator, ConfigDict, Field, TypeAdapter
from typing_extensions import TypedDict

from app.api.schemas.fields import Body, Name, PlaceIn, Time, Whole, Words, parse_time
from app.api.schemas.rentals import Duration, Passengers
from app.domain.plans import Stop
from app.domain.times import DAY_S, to_iso
from app.domain.trips import Household
from app.service.households.places import HOME, Where
from app.service.households.trip_input import MAX_EXCEPT_DATES, TripFields
from app.service.households.views import TripOut
from app.service.views import place_out

_EXAMPLE: dict[str, Any] = {
    "origin": {"lat": -33.44, "lon": -70.65},
    "destination": {"lat": -33.42, "lon": -70.61},
    "earliest_departure": "2030-04-10T15:00:00-04:00",
    "latest_arrival": "2030-04-10T15:45:00-04:00",
    "rrule": "FREQ=WEEKLY;BYDAY=WE",
}


_NAME = TypeAdapter[str](Name)


def _place_or_name(value: object) -> PlaceIn | str:
    """Check a value as the one kind that it looks like, or a fault would be listed for both."""
    return _NAME.validate_python(value) if isinstance(value, str) else PlaceIn.model_validate(value)


WhereIn = Annotated[
    PlaceIn | Name,
    BeforeValidator(_place_or_name),
    Field(description='A place, a saved place\'s name, or "home".'),
]
MaxWait = Annotated[int, Field(ge=0, le=DAY_S, description="How long it may take to come."), Whole]


def where_of(given: PlaceIn | str) -> Where:
    """Convert a place or its name to the service's type."""
    return given.place() if isinstance(given, PlaceIn) else given


class _Journey(Body):
    origin: WhereIn = HOME
    destination: WhereIn = HOME
    person_id: Name | None = None
    purpose: Name | None = None
    passengers: Passengers = 1
    shareable: bool = True
    needs: Words = Field([], description="Features that the vehicle must have, such as wheelchair.")

    def trip_fields(self, zone: tzinfo | None) -> TripFields:
        """Return the fields of a trip that were given. Times must be ISO 8601, as everywhere."""
        fields = {name: getattr(self, name) for name in self.model_fields_set - {"max_wait_s"}}
        for name, value in fields.items():
            if name in ("origin", "destination"):
                fields[name] = where_of(value)
            elif name.endswith(("_departure", "_arrival")) and value is not None:
                fields[name] = parse_time(name, value, zone, round_up=name.endswith("_departure"))
        return fields


class RideNow(_Journey):
    """A trip that is to start at once. Give an `origin`, a `destination`, or both."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"destination": "school"}]})

    max_wait_s: MaxWait = 900


class _Trip(_Journey):
    earliest_departure: Time = Field(None)  # type: ignore[assignment]
    latest_arrival: Time = Field(None)  # type: ignore[assignment]
    rrule: Name | None = Field(None, description="An RFC 5545 rule, in the scheme's time zone.")
    except_dates: list[Name] = Field([], max_length=MAX_EXCEPT_DATES)
    preferred_departure: Time | None = None
    preferred_arrival: Time | None = None
    max_ride_s: Duration | None = Field(None, description="The longest that the ride may take.")


class TripChanges(_Trip):
    """Changes to a trip. Fields that are left out stay as they are, and null clears one."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"passengers": 2}]})

    essential: bool = Field(None, description="True asks for a vehicle for an uploaded trip.")  # type: ignore[assignment]


class NewTrip(_Trip):
    """An essential trip that a household adds. With `rrule` it recurs.

    Give an `origin`, a `destination`, or both. The one that is left out is home.
    """

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    earliest_departure: Time
    latest_arrival: Time


class HouseholdOut(TypedDict):
    """A household, its home, and the cluster that it is in, if any.

    `given_cluster_id` is set if an upload named that cluster, which reclustering then keeps.
    """

    household_id: str
    lat: float
    lon: float
    members: int | None
    vehicles_owned: int | None
    cluster_id: str | None
    given_cluster_id: str | None


class StopOut(TypedDict):
    """A pick-up or drop-off. `at_risk` means that no vehicle can make it as things stand.

    With a battery, `charge` is the share of it that is expected to be left there.
    """

    trip_id: str
    kind: Literal["pickup", "dropoff"]
    at: str
    lat: float
    lon: float
    at_risk: bool
    charge: NotRequired[float]


class HouseholdPage(TypedDict):
    """A page of households. Send `next` as `after` for the next page; it is null on the last."""

    households: list[HouseholdOut]
    next: str | None


class TripPage(TypedDict):
    """A page of trips. Send `next` as `after` for the next page; it is null on the last."""

    trips: list[TripOut]
    next: str | None


def household_out(household: Household, given_cluster_id: str | None) -> HouseholdOut:
    """Convert a household to JSON."""
    return {
        "household_id": household.id,
        **place_out(household.home),
        "members": household.members,
        "vehicles_owned": household.vehicles_owned,
        "cluster_id": household.cluster_id,
        "given_cluster_id": given_cluster_id,
    }


def stop_out(stop: Stop, at_risk: bool, zone: tzinfo | None) -> StopOut:
    """Convert a stop to JSON, with its time in this zone."""
    return {
        "trip_id": stop.trip_id,
        "kind": stop.kind,
        "at": to_iso(stop.at, zone),
        "lat": stop.place.lat,
        "lon": stop.place.lon,
        "at_risk": at_risk,
    }

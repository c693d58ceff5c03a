"""Households, trips and stops as JSON."""

from datetime import tzinfo
from typing import Any, Literal

from pydantic import ConfigDict, Field
from typing_extensions import TypedDict

from app.api.schemas.fields import Body, Name, PlaceIn, Time, Words, parse_time
from app.api.schemas.rentals import Duration, Passengers
from app.domain.plans import Stop
from app.domain.times import to_iso
from app.domain.trips import Household, Trip
from app.service.views import PlaceOut, place_out

_EXAMPLE: dict[str, Any] = {
    "origin": {"lat": -33.44, "lon": -70.65},
    "destination": {"lat": -33.42, "lon": -70.61},
    "earliest_departure": "2030-04-10T15:00:00-04:00",
    "latest_arrival": "2030-04-10T15:45:00-04:00",
    "rrule": "FREQ=WEEKLY;BYDAY=WE",
}


class NewTrip(Body):
    """An essential trip that a household adds. With `rrule` it recurs."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    origin: PlaceIn
    destination: PlaceIn
    earliest_departure: Time
    latest_arrival: Time
    person_id: Name | None = None
    purpose: Name | None = None
    passengers: Passengers = 1
    shareable: bool = True
    rrule: Name | None = Field(None, description="An RFC 5545 rule, in the scheme's time zone.")
    except_dates: list[Name] = Field([], max_length=1000)
    needs: Words = Field([], description="Features that the vehicle must have, such as wheelchair.")
    preferred_departure: Time | None = None
    preferred_arrival: Time | None = None
    max_ride_s: Duration | None = Field(None, description="The longest that the ride may take.")

    def row(self, trip_id: str, zone: tzinfo | None) -> dict[str, Any]:
        """Convert the body to a row of a trips file. As everywhere in the API, times must be ISO
        8601.
        """
        earliest = parse_time("earliest_departure", self.earliest_departure, zone, round_up=True)
        latest = parse_time("latest_arrival", self.latest_arrival, zone)
        return self.model_dump() | {
            "trip_id": trip_id,
            "essential": True,
            "earliest_departure": to_iso(earliest, zone),
            "latest_arrival": to_iso(latest, zone),
        }


class HouseholdOut(TypedDict):
    """A household, its home, and the cluster that it is in, if any."""

    household_id: str
    lat: float
    lon: float
    members: int | None
    vehicles_owned: int | None
    cluster_id: str | None


class TripOut(TypedDict):
    """A household's trip. Only `essential` trips are planned."""

    trip_id: str
    household_id: str
    origin: PlaceOut
    destination: PlaceOut
    earliest_departure: str
    latest_arrival: str
    person_id: str | None
    purpose: str | None
    passengers: int
    essential: bool
    shareable: bool
    rrule: str | None
    except_dates: list[str]
    needs: list[str]
    preferred_departure: str | None
    preferred_arrival: str | None
    max_ride_s: int | None


class StopOut(TypedDict):
    """A pick-up or drop-off. `at_risk` means that no vehicle can make it as things stand."""

    trip_id: str
    kind: Literal["pickup", "dropoff"]
    at: str
    lat: float
    lon: float
    at_risk: bool


class HouseholdPage(TypedDict):
    """A page of households. Send `next` as `after` for the next page; it is null on the last."""

    households: list[HouseholdOut]
    next: str | None


class TripPage(TypedDict):
    """A page of trips. Send `next` as `after` for the next page; it is null on the last."""

    trips: list[TripOut]
    next: str | None


def household_out(household: Household) -> HouseholdOut:
    """Convert a household to JSON."""
    return {
        "household_id": household.id,
        **place_out(household.home),
        "members": household.members,
        "vehicles_owned": household.vehicles_owned,
        "cluster_id": household.cluster_id,
    }


def trip_out(trip: Trip, zone: tzinfo | None) -> TripOut:
    """Convert a trip to JSON, with its times in this zone."""

    def iso(seconds: int | None) -> str | None:
        return None if seconds is None else to_iso(seconds, zone)

    return {
        "trip_id": trip.id,
        "household_id": trip.household_id,
        "origin": place_out(trip.origin),
        "destination": place_out(trip.destination),
        "earliest_departure": to_iso(trip.earliest_departure, zone),
        "latest_arrival": to_iso(trip.latest_arrival, zone),
        "person_id": trip.person_id,
        "purpose": trip.purpose,
        "passengers": trip.passengers,
        "essential": trip.essential,
        "shareable": trip.shareable,
        "rrule": trip.recurrence.rule if trip.recurrence else None,
        "except_dates": list(trip.recurrence.except_dates) if trip.recurrence else [],
        "needs": sorted(trip.needs),
        "preferred_departure": iso(trip.preferred_departure),
        "preferred_arrival": iso(trip.preferred_arrival),
        "max_ride_s": trip.max_ride_s,
    }


def stop_out(stop: Stop, at_risk: bool, zone: tzinfo | None) -> StopOut:
    """Convert a stop to JSON, with its time in this zone."""
    return {
        "trip_id": stop.trip_id,
        "kind": stop.kind,
        "at": to_iso(stop.at, zone),
        **place_out(stop.place),
        "at_risk": at_risk,
    }

"""Requests and rentals as JSON."""

from datetime import tzinfo
from typing import Annotated, Any, NotRequired

from pydantic import ConfigDict, Field
from typing_extensions import TypedDict

from app.api.responses import ProblemDetails
from app.api.schemas.fields import (
    Body,
    PlaceIn,
    PlaceOut,
    Time,
    Whole,
    exact_time,
    parse_time,
    place_out,
)
from app.domain.errors import Fault, InputError
from app.domain.rentals import Rental, RentalStatus
from app.domain.times import to_iso
from app.domain.windows import RentalRequest
from app.service.rentals.booking import Quote
from app.service.rentals.validation import RentalInput

Duration = Annotated[int, Field(ge=0, le=10**9), Whole]
Passengers = Annotated[int, Field(ge=1, le=1000), Whole]

_EXAMPLE: dict[str, Any] = {
    "origin": {"lat": -33.44, "lon": -70.65},
    "destination": {"lat": -33.42, "lon": -70.61},
    "duration_s": 3600,
    "earliest_departure": "2030-04-10T10:00:00-04:00",
    "latest_arrival": "2030-04-10T12:00:00-04:00",
}


class RentalChanges(Body):
    """Fields left out stay as they are."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"duration_s": 5400}]})

    origin: PlaceIn = Field(None, description="Where the vehicle is delivered.")  # type: ignore[assignment]
    earliest_departure: Time = Field(None)  # type: ignore[assignment]
    latest_arrival: Time = Field(None)  # type: ignore[assignment]
    destination: PlaceIn | None = Field(
        None, description="Where it is handed back: the origin if null."
    )
    duration_s: Duration | None = Field(None, description="How long it is kept: the drive if null.")
    passengers: Passengers = 1
    flexible: bool = Field(False, description="Lets the start slide inside the window once booked.")

    def input_fields(self, zone: tzinfo | None) -> dict[str, Any]:
        """Those that were given."""
        fields: dict[str, Any] = {}
        faults: list[Fault] = []
        for name in RentalInput._fields:
            if name not in self.model_fields_set:
                continue
            value = getattr(self, name)
            try:
                if isinstance(value, str):
                    parse = exact_time if name == "earliest_departure" else parse_time
                    value = parse(name, value, zone)
            except InputError as error:
                faults += error.faults
            fields[name] = value.place() if isinstance(value, PlaceIn) else value
        if faults:
            raise InputError(faults)
        return fields


class RentalRequestIn(RentalChanges):
    """The rental starts no sooner than `earliest_departure`, and ends by `latest_arrival`."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    origin: PlaceIn = Field(description="Where the vehicle is delivered.")
    earliest_departure: Time
    latest_arrival: Time
    hold: bool = Field(False, description="Keeps the vehicle until `expires_at`, to be confirmed.")

    def rental_input(self, zone: tzinfo | None) -> RentalInput:
        return RentalInput(**self.input_fields(zone))


class Delay(Body):
    expected_return: Time


class QuoteOut(TypedDict):
    origin: PlaceOut
    destination: PlaceOut
    duration_s: int
    earliest_departure: str
    latest_arrival: str
    passengers: int
    flexible: bool
    start: str
    end: str
    price_minor: int
    currency: str


class RentalOut(QuoteOut):
    id: str
    status: RentalStatus
    vehicle_id: str
    renter_id: str | None
    at_risk: bool
    created_at: str
    expires_at: str | None
    picked_up_at: str | None
    returned_at: str | None


class RentalPage(TypedDict):
    rentals: list[RentalOut]
    next: str | None


class BatchResult(TypedDict):
    status: int
    rental: NotRequired[RentalOut]
    problem: NotRequired[ProblemDetails]


class BatchOut(TypedDict):
    results: list[BatchResult]


def quote_out(quote: Quote | Rental, zone: tzinfo | None) -> QuoteOut:
    request: RentalRequest = quote.request
    return {
        "origin": place_out(request.origin),
        "destination": place_out(request.destination),
        "duration_s": request.duration_s,
        "earliest_departure": to_iso(request.earliest_departure, zone),
        "latest_arrival": to_iso(request.latest_arrival, zone),
        "passengers": request.passengers,
        "flexible": request.flexible,
        "start": to_iso(quote.start, zone),
        "end": to_iso(quote.start + request.duration_s, zone),
        "price_minor": quote.price_minor,
        "currency": quote.currency,
    }


def rental_out(rental: Rental, zone: tzinfo | None) -> RentalOut:
    def iso(seconds: int | None) -> str | None:
        return None if seconds is None else to_iso(seconds, zone)

    return {
        "id": rental.id,
        "status": rental.status,
        "vehicle_id": rental.vehicle_id,
        **quote_out(rental, zone),
        "renter_id": rental.renter_id,
        "at_risk": rental.at_risk,
        "created_at": to_iso(rental.created_at, zone),
        "expires_at": iso(rental.due_at) if rental.status == "held" else None,
        "picked_up_at": iso(rental.picked_up_at),
        "returned_at": iso(rental.returned_at),
    }

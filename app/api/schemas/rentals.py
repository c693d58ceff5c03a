"""The bodies of requests about rentals, and a page of them. See also `service/views.py`."""

from datetime import tzinfo
from typing import Annotated, Any, NotRequired

from pydantic import ConfigDict, Field
from typing_extensions import TypedDict

from app.api.schemas.fields import (
    Body,
    Name,
    PlaceIn,
    Time,
    Whole,
    Words,
    exact_time,
    parse_time,
    word_set,
)
from app.domain.errors import Fault, InputError
from app.domain.rentals import MOST_KM
from app.service.rentals.validation import RentalInput
from app.service.schedule.outcomes import Effects
from app.service.views import RentalOut

Duration = Annotated[int, Field(ge=0, le=10**9), Whole]
Passengers = Annotated[int, Field(ge=1, le=1000), Whole]
DistanceKm = Annotated[
    float | None,
    Field(
        ge=0,
        le=MOST_KM,
        description="The most that will be driven. If null, it follows from the places and length.",
    ),
]

_EXAMPLE: dict[str, Any] = {
    "origin": {"lat": -33.44, "lon": -70.65},
    "destination": {"lat": -33.42, "lon": -70.61},
    "duration_s": 3600,
    "earliest_departure": "2030-04-10T10:00:00-04:00",
    "latest_arrival": "2030-04-10T12:00:00-04:00",
}


class RentalChanges(Body):
    """Changes to a rental. Fields that are left out stay as they are."""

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
    # A list as the default would be copied for each request.
    needs: Words = Field((), description="Features that the vehicle must have, such as wheelchair.")  # type: ignore[arg-type]
    distance_km: DistanceKm = None

    def input_fields(self, zone: tzinfo | None) -> dict[str, Any]:
        """Return the fields that were given, as `RentalInput` has them."""
        fields: dict[str, Any] = {}
        faults: list[Fault] = []
        given = self.model_fields_set
        for name in filter(given.__contains__, RentalInput._fields):
            value = getattr(self, name)
            try:
                if type(value) is str:
                    parse = exact_time if name == "earliest_departure" else parse_time
                    value = parse(name, value, zone)
                elif type(value) is list:
                    value = word_set(value)
                elif type(value) is PlaceIn:
                    value = value.place()
            except InputError as error:
                faults += error.faults
            fields[name] = value
        if faults:
            raise InputError(faults)
        return fields


class RentalRequestIn(RentalChanges):
    """A request to rent a vehicle.

    The rental starts no sooner than `earliest_departure`, and ends by `latest_arrival`.
    """

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    origin: PlaceIn = Field(description="Where the vehicle is delivered.")
    earliest_departure: Time
    latest_arrival: Time
    hold: bool = Field(False, description="Keeps the vehicle until `expires_at`, to be confirmed.")
    expected_price_minor: Annotated[int, Field(ge=0, le=10**15), Whole] | None = Field(
        None, description="The price that was quoted. A higher one is refused."
    )
    renter_id: Name | None = Field(
        None, description="For an admin: whom it is for. A household is `household:ID`."
    )

    def rental_input(self, zone: tzinfo | None) -> RentalInput:
        """Convert the body to the service's input, reading times with no offset in this zone."""
        return RentalInput(**self.input_fields(zone))


class Delay(Body):
    """When a late vehicle is now expected back."""

    expected_return: Time


class DelayOutcome(RentalOut, Effects):
    """A rental that will be late, and the rentals and trips that this moves or leaves at risk."""


class RentalPage(TypedDict):
    """A page of rentals. Send `next` as `after` for the next page; it is null on the last.

    `vehicle_labels` has the labels of those of their vehicles that have one, by id.
    """

    rentals: list[RentalOut]
    next: str | None
    vehicle_labels: NotRequired[dict[str, str]]

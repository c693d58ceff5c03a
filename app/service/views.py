"""What commands answer with, as JSON.

These shapes belong to the service because it stores a command's answer in the same commit as the
change itself. The docstrings of the classes appear in the OpenAPI document.
"""

from datetime import tzinfo
from typing import NotRequired

import msgspec
from typing_extensions import TypedDict

from app.domain.causes import Cause
from app.domain.charges import charges_of
from app.domain.commitments import Commitment, Standing
from app.domain.money import ChargeKind
from app.domain.places import Place
from app.domain.rentals import Rental, RentalStatus
from app.domain.times import to_iso
from app.domain.windows import RentalRequest
from app.service.problems import ProblemDetails


class PlaceOut(TypedDict):
    """A place, in degrees of latitude and longitude."""

    lat: float
    lon: float


class RequestOut(TypedDict):
    """What a renter has asked for. The vehicle will have the charge for `distance_km`."""

    origin: PlaceOut
    destination: PlaceOut
    duration_s: int
    earliest_departure: str
    latest_arrival: str
    passengers: int
    flexible: bool
    needs: NotRequired[list[str]]
    distance_km: NotRequired[float | None]


class QuoteOut(RequestOut):
    """When a rental would start and end, and its price in minor units, such as cents."""

    start: str
    end: str
    price_minor: int
    currency: str


class ChargeOut(TypedDict):
    """An amount that the renter owes, or is owed if it is negative, and when it counts."""

    at: str
    kind: ChargeKind
    amount_minor: int
    reason: str | None


class RentalOut(QuoteOut):
    """A rental. `at_risk` means that its vehicle cannot serve it, and no other is free yet.

    Its `standing` is then `late` if the vehicle can still come within an hour, and else `unserved`.
    `cause` says why it is at risk or displaced. With `own_use`, a member keeps one of their own
    cluster's vehicles. `charged_minor` is the sum of `charges`: all that the renter owes for it.
    A reservation has no price, and adds at most `max_cost_minor` to its household's share: that is
    what renting would cost. `driven_km` is what the odometer showed, if the vehicle reports one.
    """

    id: str
    status: RentalStatus
    vehicle_id: str
    renter_id: str | None
    at_risk: bool
    standing: NotRequired[Standing]
    cause: NotRequired[Cause | None]
    own_use: NotRequired[bool]
    charges: NotRequired[list[ChargeOut]]
    charged_minor: NotRequired[int]
    max_cost_minor: NotRequired[int | None]
    driven_km: NotRequired[float | None]
    created_at: str
    expires_at: str | None
    picked_up_at: str | None
    returned_at: str | None


class BatchResult(TypedDict):
    """The result of one request in a batch: a `rental` if `status` is 201, or else a `problem`."""

    status: int
    rental: NotRequired[RentalOut]
    problem: NotRequired[ProblemDetails]


class BatchOut(TypedDict):
    """The results of a batch, in the order of its requests."""

    results: list[BatchResult]


class WithdrawalOut(TypedDict):
    """A period in which a vehicle is out of service."""

    id: str
    start: str
    end: str


def to_json(value: object) -> str:
    """Encode a value as JSON text."""
    return msgspec.json.encode(value).decode()


def place_out(place: Place) -> PlaceOut:
    """Convert a place to JSON."""
    return {"lat": place.lat, "lon": place.lon}


def request_out(request: RentalRequest, zone: tzinfo | None) -> RequestOut:
    """Convert a request to JSON, with its times in this zone."""
    return {
        "origin": place_out(request.origin),
        "destination": place_out(request.destination),
        "duration_s": request.duration_s,
        "earliest_departure": to_iso(request.earliest_departure, zone),
        "latest_arrival": to_iso(request.latest_arrival, zone),
        "passengers": request.passengers,
        "flexible": request.flexible,
        "needs": sorted(request.needs),
        "distance_km": request.distance_km,
    }


def quote_out(
    request: RentalRequest, start: int, price_minor: int, currency: str, zone: tzinfo | None
) -> QuoteOut:
    """Convert a request, with the start and price that it was given, to JSON."""
    return {
        **request_out(request, zone),
        "start": to_iso(start, zone),
        "end": to_iso(start + request.duration_s, zone),
        "price_minor": price_minor,
        "currency": currency,
    }


def rental_out(rental: Rental, zone: tzinfo | None) -> RentalOut:
    """Convert a rental to JSON, with its times in this zone."""

    def iso(seconds: int | None) -> str | None:
        return None if seconds is None else to_iso(seconds, zone)

    charges = [each for each in charges_of(rental) if each.amount_minor]
    return {
        "id": rental.id,
        "status": rental.status,
        "vehicle_id": rental.vehicle_id,
        **quote_out(rental.request, rental.start, rental.price_minor, rental.currency, zone),
        "max_cost_minor": rental.rent_minor,
        "driven_km": None if rental.driven_m is None else rental.driven_m / 1000,
        "renter_id": rental.renter_id,
        "at_risk": rental.at_risk,
        "standing": rental.standing,
        "cause": rental.cause,
        "own_use": rental.request.own_cluster_id is not None,
        "charges": [
            {
                "at": to_iso(each.at, zone),
                "kind": each.kind,
                "amount_minor": each.amount_minor,
                "reason": each.reason,
            }
            for each in charges
        ],
        "charged_minor": sum(each.amount_minor for each in charges),
        "created_at": to_iso(rental.created_at, zone),
        "expires_at": iso(rental.due_at) if rental.status == "held" else None,
        "picked_up_at": iso(rental.picked_up_at),
        "returned_at": iso(rental.returned_at),
    }


def withdrawal_out(withdrawal: Commitment, zone: tzinfo | None) -> WithdrawalOut:
    """Convert a withdrawal to JSON, with its times in this zone."""
    start, end = to_iso(withdrawal.start, zone), to_iso(withdrawal.end, zone)
    return {"id": withdrawal.id, "start": start, "end": end}

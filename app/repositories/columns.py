"""Converting between records and the columns that several tables share."""

from typing import Any, NamedTuple, TypeVar
from zoneinfo import ZoneInfo

import msgspec

from app.domain.commitments import Commitment
from app.domain.places import Place
from app.domain.trips import Recurrence, Trip
from app.domain.windows import RentalRequest
from app.repositories.tables import Row

T = TypeVar("T", bound=NamedTuple)


def record_of(kind: type[T], row: Row) -> T:
    """Build a named tuple from the columns that bear its fields' names, decoding JSON ones."""
    return msgspec.convert([getattr(row, name) for name in kind._fields], kind)


def ends_of(row: Row) -> tuple[Place, Place]:
    """Read a row's origin and destination."""
    return Place(row.origin_lat, row.origin_lon), Place(row.destination_lat, row.destination_lon)


def recurrence_of(row: Row) -> Recurrence | None:
    """Read how a trip recurs, if it does."""
    zone = ZoneInfo(row.rrule_zone) if row.rrule_zone else None
    return Recurrence(row.rrule, tuple(row.except_dates), zone) if row.rrule else None


def recurrence_columns(recurrence: Recurrence | None) -> dict[str, Any]:
    """Return the columns that say how a trip recurs."""
    return {
        "rrule": recurrence and recurrence.rule,
        "rrule_zone": str(recurrence.zone) if recurrence and recurrence.zone else None,
        "except_dates": recurrence.except_dates if recurrence else (),
    }


def end_columns(journey: Trip | RentalRequest | Commitment) -> dict[str, Any]:
    """Return the columns of an origin and a destination."""
    return {
        "origin_lat": journey.origin.lat,
        "origin_lon": journey.origin.lon,
        "destination_lat": journey.destination.lat,
        "destination_lon": journey.destination.lon,
    }


def window_columns(journey: Trip | RentalRequest) -> dict[str, Any]:
    """Return the columns that trips and rental requests have in common."""
    return {
        "id": journey.id,
        **end_columns(journey),
        "earliest_departure": journey.earliest_departure,
        "latest_arrival": journey.latest_arrival,
        "passengers": journey.passengers,
        "needs": sorted(journey.needs),
    }


def request_of(row: Row) -> RentalRequest:
    """Read the request from the row of a rental, or of a request that waits."""
    origin, destination = ends_of(row)
    return RentalRequest(
        id=row.id,
        origin=origin,
        destination=destination,
        earliest_departure=row.earliest_departure,
        latest_arrival=row.latest_arrival,
        duration_s=row.duration_s,
        passengers=row.passengers,
        flexible=row.flexible,
        needs=frozenset(row.needs),
        own_cluster_id=getattr(row, "own_cluster_id", None),
        distance_km=row.distance_km,
    )


def request_columns(request: RentalRequest) -> dict[str, Any]:
    """Return the columns that rentals and waiting requests have in common."""
    return window_columns(request) | {
        "duration_s": request.duration_s,
        "flexible": request.flexible,
        "distance_km": request.distance_km,
    }

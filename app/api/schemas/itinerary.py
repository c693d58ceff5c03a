"""A household's itinerary as JSON."""

from datetime import tzinfo

from typing_extensions import TypedDict

from app.api.schemas.trips import StopOut, stop_out
from app.domain.times import to_iso
from app.domain.trips import Trip
from app.service.households.itinerary import HouseholdItinerary
from app.service.schedule.queries import HouseholdStop
from app.service.views import PlaceOut, place_out


class Rider(TypedDict):
    """Who makes a trip and why, and in which vehicle."""

    person_id: str | None
    purpose: str | None
    vehicle_id: str
    vehicle_label: str | None


class OwnStop(StopOut, Rider):
    """One of a household's pick-ups or drop-offs, with the vehicle that makes it."""

    place_name: str | None


class JourneyOut(Rider):
    """One trip or occurrence, from its pick-up to its drop-off."""

    trip_id: str
    passengers: int | None
    origin: PlaceOut
    destination: PlaceOut
    origin_name: str | None
    destination_name: str | None
    pickup: str
    dropoff: str
    at_risk: bool


class UnplannedTrip(TypedDict):
    """One of the household's trips that no vehicle will serve, and the reason."""

    trip_id: str
    reason: str
    # If not, setting this on the trip asks for a vehicle.
    essential: bool
    person_id: str | None
    purpose: str | None
    origin_name: str | None
    destination_name: str | None
    earliest_departure: str
    latest_arrival: str


class ItineraryOut(TypedDict):
    """A household's stops in order of time, the same as whole `trips`, and what is `unplanned`."""

    stops: list[OwnStop]
    trips: list[JourneyOut]
    unplanned: list[UnplannedTrip]


def itinerary_out(itinerary: HouseholdItinerary, zone: tzinfo | None) -> ItineraryOut:
    """Convert an itinerary to JSON, with its times in this zone."""
    name_of = itinerary.places.name_of

    def rider(each: HouseholdStop) -> Rider:
        trip = itinerary.trip_of(each.stop.trip_id)
        return {
            "person_id": trip.person_id if trip else None,
            "purpose": trip.purpose if trip else None,
            "vehicle_id": each.vehicle_id,
            "vehicle_label": itinerary.labels.get(each.vehicle_id),
        }

    def journey(pickup: HouseholdStop, dropoff: HouseholdStop) -> JourneyOut:
        trip = itinerary.trip_of(pickup.stop.trip_id)
        return {
            "trip_id": pickup.stop.trip_id,
            **rider(pickup),
            "passengers": trip.passengers if trip else None,
            "origin": place_out(pickup.stop.place),
            "destination": place_out(dropoff.stop.place),
            "origin_name": name_of(pickup.stop.place),
            "destination_name": name_of(dropoff.stop.place),
            "pickup": to_iso(pickup.stop.at, zone),
            "dropoff": to_iso(dropoff.stop.at, zone),
            "at_risk": pickup.at_risk,
        }

    def unplanned(trip: Trip, reason: str) -> UnplannedTrip:
        return {
            "trip_id": trip.id,
            "reason": reason,
            "essential": trip.essential,
            "person_id": trip.person_id,
            "purpose": trip.purpose,
            "origin_name": name_of(trip.origin),
            "destination_name": name_of(trip.destination),
            "earliest_departure": to_iso(trip.earliest_departure, zone),
            "latest_arrival": to_iso(trip.latest_arrival, zone),
        }

    return {
        "stops": [
            {
                **stop_out(it.stop, it.at_risk, zone),
                **rider(it),
                "place_name": name_of(it.stop.place),
            }
            for it in itinerary.stops
        ],
        "trips": [journey(*each) for each in itinerary.journeys()],
        "unplanned": [unplanned(*each) for each in itinerary.unplanned],
    }

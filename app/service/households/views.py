"""A household's trips as JSON, which the service stores as the answers to retried requests."""

from datetime import tzinfo

from typing_extensions import TypedDict

from app.domain.absences import Absence
from app.domain.times import to_iso
from app.domain.trips import Trip
from app.service.households.places import Places
from app.service.schedule.outcomes import Effects
from app.service.views import PlaceOut, place_out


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
    origin_name: str | None
    destination_name: str | None


class EditOutcome(Effects):
    """What a household's change does to `rentals` and other clusters' `trips`, and its first ride.

    Those trips are ones for which a vehicle of the household's cluster was standing in.
    """

    pickup: str | None
    vehicle_id: str | None


class PlannedTripOut(TripOut, EditOutcome):
    """A trip, with its next new pick-up, and the `rentals` and `trips` that it affects."""


def trip_out(trip: Trip, zone: tzinfo | None, places: Places | None = None) -> TripOut:
    """Convert a trip to JSON, with its times in this zone, and the names of its `places`."""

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
        "origin_name": places.name_of(trip.origin) if places else None,
        "destination_name": places.name_of(trip.destination) if places else None,
    }


class AbsenceOut(TypedDict):
    """A period in which a household's trips, or one person's, are not made."""

    id: str
    start: str
    end: str
    person_id: str | None


class Outcome(EditOutcome):
    """What coming back does. The days in `still_away` no longer fit, and stay absences."""

    still_away: list[AbsenceOut]


def absence_out(absence: Absence, zone: tzinfo | None) -> AbsenceOut:
    """Convert an absence to JSON, with its times in this zone."""
    start, end = to_iso(absence.start, zone), to_iso(absence.end, zone)
    return {"id": absence.id, "start": start, "end": end, "person_id": absence.person_id}

"""What stands in the place of a person's data once that is erased, or is too old to keep."""

from dataclasses import dataclass, field, replace

from app.domain.commitments import Commitment
from app.domain.places import Place
from app.domain.plans import Stop

# About a kilometre, which still says in what part of town the vehicles were.
_DECIMALS = 2
ERASED_TRIP = "erased"


def blurred(place: Place) -> Place:
    """Return the nearest point of a coarse grid."""
    return Place(round(place.lat, _DECIMALS), round(place.lon, _DECIMALS))


@dataclass
class Erasure:
    """The values by which one household or renter can be known, and the name that replaces it."""

    pseudonym: str
    household_id: str | None
    # Each id under which it has rented, with the one that replaces it.
    renter_ids: dict[str, str]
    trip_ids: set[str] = field(default_factory=set)
    places: set[Place] = field(default_factory=set)
    # The ids of its rentals, waiting requests, keys, people and absences.
    record_ids: set[str] = field(default_factory=set)

    def has_trip(self, trip_id: str) -> bool:
        """Say whether this is one of its trips, or an occurrence of one."""
        return trip_id in self.trip_ids or trip_id.rpartition("@")[0] in self.trip_ids

    def place(self, place: Place) -> Place:
        """Return a place, blurred if it is one of its own."""
        return blurred(place) if place in self.places else place

    def is_own(self, commitment: Commitment) -> bool:
        """Say whether it is one of its rentals, or a ride that carries it."""
        if commitment.ride:
            return self.household_id in commitment.ride.household_ids
        return commitment.id in self.record_ids

    def commitment(self, each: Commitment) -> Commitment:
        """Return a commitment without it. A neighbour's stops stay, even at the same place."""
        if ride := each.ride:
            # A ride is named after its first trip, and keeps that name when it is split.
            words = each.id.removeprefix(f"{ride.planned_for}/").split("/")[1:]
            if any(self.has_trip("/".join(words[: at + 1])) for at in range(len(words))):
                each = each._replace(id=f"{ride.planned_for}/{each.start}/{self.pseudonym}")
            return self._without_stops(each) if self.is_own(each) else each
        if each.request and not self.is_own(each):
            return each
        origin, destination = self.place(each.origin), self.place(each.destination)
        request = each.request and each.request._replace(
            origin=origin, destination=destination, needs=frozenset()
        )
        return each._replace(origin=origin, destination=destination, request=request)

    def _without_stops(self, each: Commitment) -> Commitment:
        if (ride := each.ride) is None:
            return each
        # Use is worked out from each trip's two stops, so those must still match.
        numbers = {stop.trip_id: number for number, stop in enumerate(ride.stops)}
        stops, household_ids = [], []
        for stop, owner in zip(ride.stops, ride.household_ids, strict=True):
            if owner == self.household_id:
                trip_id = f"{ERASED_TRIP}-{each.start}-{numbers[stop.trip_id]}-{self.pseudonym}"
                stop, owner = Stop(trip_id, stop.kind, stop.at, blurred(stop.place)), self.pseudonym
            stops.append(stop)
            household_ids.append(owner)
        new = replace(
            ride, stops=tuple(stops), household_ids=tuple(household_ids), needs=frozenset()
        )
        # After a breakdown it starts where the vehicle stopped, and not at a stop.
        origin = self.place(each.origin) if ride.stops_made else stops[0].place
        return each._replace(origin=origin, destination=stops[-1].place, ride=new)

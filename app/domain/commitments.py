"""Commitments: the rides, rentals and other periods during which a vehicle is taken."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Literal, NamedTuple, Self

from app.domain.places import Place
from app.domain.plans import Itinerary, Stop
from app.domain.trips import Trip
from app.domain.windows import Booking, RentalRequest

# A commitment is "kept" if its vehicle will be on time. It is "late" if the vehicle can still come
# within an hour, and "unserved" if not. The last two are at risk: no other vehicle could take it.
Standing = Literal["kept", "late", "unserved"]


@dataclass(frozen=True, slots=True)
class Ride:
    """A run of owners' stops, from a pick-up by an empty vehicle until it is empty again.

    Trips that share the vehicle at the same time belong to one ride.
    """

    cluster_id: str
    # The vehicle that the plan chose. Another takes the ride if that one is late or withdrawn.
    planned_for: str
    stops: tuple[Stop, ...]
    # The household of each stop.
    household_ids: tuple[str, ...]
    # The most passengers aboard at once. In older data it is 0, for not known.
    seats: int = 0
    # The features that any of its trips needs.
    needs: frozenset[str] = frozenset()
    # How many of its stops a vehicle made before it broke down. Those aboard wait where it stopped.
    stops_made: int = 0

    @property
    def spread_s(self) -> int:
        """The one drive that is as uncertain as all of its legs, which seldom all overrun."""
        legs_s = [later.at - stop.at for stop, later in pairwise(self.stops)]
        return int(math.hypot(*legs_s))

    @property
    def undelivered(self) -> set[str]:
        """The ids of its trips, less those that were over before a breakdown."""
        return {stop.trip_id for stop in self.stops[self.stops_made :]}


class Commitment(NamedTuple):
    """A period in which a vehicle is taken, with the places where it starts and ends.

    It is a `ride` of its owners, a `rental`, a `withdrawal` from service, or a `reposition`: empty
    driving that a cancelled rental leaves behind.
    """

    id: str
    kind: Literal["ride", "rental", "reposition", "withdrawal"]
    origin: Place
    destination: Place
    start: int
    end: int
    ride: Ride | None = None
    request: RentalRequest | None = None
    # For a rental: "out" once the renter has picked the vehicle up, "back" once it is returned.
    handover: Literal["out", "back"] | None = None
    standing: Standing = "kept"
    # It was not planned, but befell the vehicle: it is a marker, or a withdrawal for a breakdown.
    is_incident: bool = False

    @classmethod
    def of_booking(cls, booking: Booking) -> Self:
        """Return the commitment that a booked rental puts on its vehicle."""
        request = booking.request
        return cls(
            id=request.id,
            kind="rental",
            origin=request.origin,
            destination=request.destination,
            start=booking.start,
            end=booking.end,
            request=request,
        )

    @property
    def at_risk(self) -> bool:
        """Whether it is late or unserved."""
        return self.standing != "kept"

    def flagged(self, at_risk: bool = True) -> Self:
        """Return it as at risk, or as kept. The schedule settles whether it is late or unserved."""
        return (
            self
            if at_risk == self.at_risk
            else self._replace(standing="late" if at_risk else "kept")
        )

    @property
    def is_immovable(self) -> bool:
        """Whether the rest of the schedule must give way to it.

        That is so for a withdrawal, and for a rental that has been picked up or returned.
        """
        return self.kind == "withdrawal" or self.handover is not None

    @property
    def will_be_driven(self) -> bool:
        """Whether the vehicle is expected to keep it: it is immovable, or is not at risk."""
        return self.standing == "kept" or self.is_immovable

    @property
    def is_marker(self) -> bool:
        """Whether it is a `reposition` that records where and when a vehicle is really free.

        A vehicle has at most one, put there when its reports contradict its schedule.
        """
        return self.kind == "reposition" and self.is_incident

    @property
    def is_breakdown(self) -> bool:
        """Whether it is a withdrawal for a breakdown."""
        return self.kind == "withdrawal" and self.is_incident

    @property
    def trip_ids(self) -> set[str]:
        """The trips that it carries, if it is a ride."""
        return {stop.trip_id for stop in self.ride.stops} if self.ride else set()

    def overlaps(self, other: "Commitment") -> bool:
        """Return whether the two share any time. One may start just as the other ends."""
        return self.start < other.end and other.start < self.end


def in_order(commitments: Iterable[Commitment]) -> list[Commitment]:
    """Return the commitments sorted by start, then end, then id."""
    return sorted(commitments, key=lambda each: (each.start, each.end, each.id))


def rides_in(stops: tuple[Stop, ...]) -> Iterator[tuple[Stop, ...]]:
    """Split a vehicle's stops into rides, each of which ends when the vehicle is empty again."""
    aboard = first = 0
    for end, stop in enumerate(stops, start=1):
        aboard += 1 if stop.kind == "pickup" else -1
        if not aboard:
            yield stops[first:end]
            first = end


def rides_of(
    itinerary: Itinerary, cluster_id: str, trips: Mapping[str, Trip], boarding_s: int
) -> Iterator[Commitment]:
    """Yield a commitment for each ride of an itinerary. `trips` has its trips, by id."""
    for stops in rides_in(itinerary.stops):
        carried = [trips[each.trip_id] for each in stops]
        boarding = (
            trip.passengers if stop.kind == "pickup" else -trip.passengers
            for stop, trip in zip(stops, carried, strict=True)
        )
        yield Commitment(
            id=f"{itinerary.vehicle_id}/{stops[0].at}/{stops[0].trip_id}",
            kind="ride",
            origin=stops[0].place,
            destination=stops[-1].place,
            start=stops[0].at,
            end=stops[-1].at + boarding_s,
            ride=Ride(
                cluster_id=cluster_id,
                planned_for=itinerary.vehicle_id,
                stops=stops,
                household_ids=tuple(trip.household_id for trip in carried),
                seats=max(accumulate(boarding)),
                needs=frozenset(need for trip in carried for need in trip.needs),
            ),
        )

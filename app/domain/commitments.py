"""The stretches of time for which a vehicle is spoken for."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

from app.domain.places import Place
from app.domain.plans import Itinerary, Stop
from app.domain.windows import Booking, RentalRequest


@dataclass(frozen=True, slots=True)
class Ride:
    """Owners' stops, from a pick-up by an empty vehicle until it is empty again."""

    cluster_id: str
    # Another vehicle stands in when this one is late or withdrawn.
    planned_for: str
    stops: tuple[Stop, ...]
    # The household of each stop.
    household_ids: tuple[str, ...]


class Commitment(NamedTuple):
    """A `reposition` is empty driving that a cancelled rental leaves behind."""

    id: str
    kind: Literal["ride", "rental", "reposition", "withdrawal"]
    origin: Place
    destination: Place
    start: int
    end: int
    ride: Ride | None = None
    request: RentalRequest | None = None
    handover: Literal["out", "back"] | None = None
    # The vehicle cannot keep this commitment, and no other could take it.
    at_risk: bool = False

    @classmethod
    def of_booking(cls, booking: Booking) -> Self:
        request = booking.request
        places = request.origin, request.destination
        return cls(request.id, "rental", *places, booking.start, booking.end, request=request)

    @property
    def is_immovable(self) -> bool:
        """Whether it happens whatever else is due: the schedule must give way to it."""
        return self.kind == "withdrawal" or self.handover is not None

    @property
    def will_be_driven(self) -> bool:
        """Whether the vehicle is expected to keep it."""
        return self.is_immovable or not self.at_risk

    def overlaps(self, other: "Commitment") -> bool:
        return self.start < other.end and other.start < self.end


def in_order(commitments: Iterable[Commitment]) -> list[Commitment]:
    return sorted(commitments, key=lambda each: (each.start, each.end, each.id))


def rides_in(stops: tuple[Stop, ...]) -> Iterator[tuple[Stop, ...]]:
    """The stops from each pick-up by an empty vehicle until it is empty again."""
    aboard = first = 0
    for end, stop in enumerate(stops, start=1):
        aboard += 1 if stop.kind == "pickup" else -1
        if not aboard:
            yield stops[first:end]
            first = end


def rides_of(
    itinerary: Itinerary, cluster_id: str, household_of: Mapping[str, str], boarding_s: int
) -> Iterator[Commitment]:
    for stops in rides_in(itinerary.stops):
        households = tuple(household_of[each.trip_id] for each in stops)
        yield Commitment(
            f"{itinerary.vehicle_id}/{stops[0].at}/{stops[0].trip_id}",
            "ride",
            stops[0].place,
            stops[-1].place,
            stops[0].at,
            stops[-1].at + boarding_s,
            Ride(cluster_id, itinerary.vehicle_id, stops, households),
        )

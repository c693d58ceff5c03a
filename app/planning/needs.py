"""Which of a mixed fleet's vehicles may serve which trips, as bits that compiled code can test."""

from collections.abc import Sequence

from app.domain.errors import CofleetError
from app.domain.features import in_words
from app.domain.plans import RegisteredVehicle
from app.domain.trips import Trip
from app.planning.spans import SpanTrip

_MOST_BITS = 63


def suited(
    vehicles: Sequence[RegisteredVehicle], passengers: int, needs: frozenset[str]
) -> frozenset[int]:
    """Return the positions of the vehicles that have these many seats and these features."""
    return frozenset(
        slot
        for slot, vehicle in enumerate(vehicles)
        if passengers <= vehicle.seats and needs <= vehicle.features
    )


class NeedBits:
    """A bit for each thing that some trip needs and only some vehicles have.

    That is a feature, or the seats for a party. A vehicle may serve a trip if it has all the trip's
    bits. Things that the very same vehicles have share a bit, and a uniform fleet has none.

    A vehicle that has spans of its own also has a key: a number and its complement, in the highest
    bits. So no key holds all the bits of another, and a thousand vehicles take only twenty bits.
    """

    def __init__(self, vehicles: Sequence[RegisteredVehicle], trips: Sequence[Trip]) -> None:
        self._bit_of_holders: dict[frozenset[int], int] = {}
        self._bits: dict[tuple[int, frozenset[str]], int] = {}
        for want in sorted({want for trip in trips for want in _wants(trip)}, key=repr):
            holders = suited(vehicles, *want)
            if 0 < len(holders) < len(vehicles):
                new_bit = 1 << len(self._bit_of_holders)
                self._bits[want] = self._bit_of_holders.setdefault(holders, new_bit)
        tied = {trip.span.vehicle_id for trip in trips if isinstance(trip, SpanTrip)}
        self._ids = [each.id for each in vehicles]
        width = len(keyed := [name for name in self._ids if name in tied]).bit_length()
        most = _MOST_BITS - 2 * width
        if len(self._bit_of_holders) > most:
            raise CofleetError(
                f"the trips need over {most} different features that only some vehicles have"
            )
        self._keys: dict[str | None, int] = {
            name: (n << width | ~n % 2**width) << most for n, name in enumerate(keyed)
        }
        # The bits of a vehicle that suits every trip, and has no key.
        self.of_any = 2**most - 1

    def of_trip(self, trip: Trip) -> int:
        """Return the bits of a trip that some vehicle suits."""
        key = self._keys.get(trip.span.vehicle_id, 0) if isinstance(trip, SpanTrip) else 0
        return key + sum({self._bits.get(want, 0) for want in _wants(trip)})

    def of_vehicle(self, slot: int) -> int:
        """Return the bits of the vehicle at this position."""
        key = self._keys.get(self._ids[slot], 0)
        return key + sum(bit for holders, bit in self._bit_of_holders.items() if slot in holders)


def _wants(trip: Trip) -> list[tuple[int, frozenset[str]]]:
    return [(trip.passengers, frozenset()), *((0, frozenset({need})) for need in trip.needs)]


def vehicle_for(trip: Trip, vehicles: Sequence[RegisteredVehicle]) -> str:
    """Name the kind of vehicle that a trip needs, as in "vehicle with 5 seats and ramp"."""
    fitted = [vehicles[slot] for slot in suited(vehicles, 0, trip.needs)]
    wants = set(trip.needs)
    if any(vehicle.seats < trip.passengers for vehicle in fitted):
        wants.add(f"{trip.passengers} seats")
    return f"vehicle with {in_words(wants)}" if wants else "vehicle"

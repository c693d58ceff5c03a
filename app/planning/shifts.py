"""Trips that would save a vehicle if they were made some minutes earlier or later."""

from collections.abc import Sequence
from dataclasses import replace

from app.domain.plans import Shift
from app.domain.times import MINUTE_S
from app.domain.trips import Trip
from app.planning import efforts
from app.planning.instance import Network, Routes, restricted, served_by
from app.planning.network import in_order
from app.planning.search import Search
from app.planning.sizing import Sizing
from app.planning.stretch import Stretch

_SHIFTS_S = [sign * minutes * MINUTE_S for minutes in (5, 10, 15, 20, 30) for sign in (-1, 1)]
_MOST_TRIPS_SHIFTED = 3
_WINDOW = ["earliest", "latest", "service", "opens", "closes"]


def find_shifts(
    sizing: Sizing, parts: Sequence[Routes], forcing: int, size: int
) -> tuple[Shift, ...]:
    """The smallest shift found for each of a few trips.

    `parts` are each stretch's routes, which serve all but the forcing trip with `size` vehicles.
    """
    position = next(n for n, stretch in enumerate(sizing.stretches) if forcing in stretch.trips)
    stretch = sizing.stretches[position]
    shifts = []
    for number in _candidates(stretch, forcing, size):
        for shift_s in _SHIFTS_S:
            trip = _shifted(sizing.trips[number], shift_s)
            routes = _serve_all(sizing, stretch, parts[position], size, number, trip)
            if routes is None:
                continue
            with_it = [*parts[:position], routes, *parts[position + 1 :]]
            if _is_valid(sizing, sizing.dispatch(size).join(with_it, from_the_first=True), trip):
                shifts.append(Shift(trip.id, shift_s))
                break
    return tuple(sorted(shifts, key=lambda shift: abs(shift.shift_s)))


def _candidates(stretch: Stretch, forcing: int, size: int) -> list[int]:
    """Moving a trip that is no part of the proof cannot help."""
    others = stretch.proof.trips if stretch.proof.bound > size else ()
    pickups = stretch.network.stops["earliest"][::2]
    nearest = sorted(others, key=lambda trip: abs(pickups[trip] - pickups[forcing]))
    return list(dict.fromkeys([forcing, *nearest]))[:_MOST_TRIPS_SHIFTED]


def _shifted(trip: Trip, shift_s: int) -> Trip:
    return replace(
        trip,
        earliest_departure=trip.earliest_departure + shift_s,
        latest_arrival=trip.latest_arrival + shift_s,
    )


def _network(sizing: Sizing, trips: Sequence[Trip]) -> Network:
    network = sizing.roads.network(trips, sizing.problem.rules, sizing.problem.live)
    return network._replace(end_place=sizing.network.end_place)


def _serve_all(
    sizing: Sizing, stretch: Stretch, routes: Routes, size: int, number: int, trip: Trip
) -> Routes | None:
    """Routes for the stretch alone, with `trip` in the place of trip `number`."""
    stops = sizing.network.stops.copy()
    stops[_WINDOW][2 * number : 2 * number + 2] = _network(sizing, [trip]).stops[_WINDOW]
    vehicles = stretch.garage.for_size(size).vehicles(routes, spares=size - len(routes))
    network = sizing.network._replace(stops=stops)
    search = Search(network, stretch.trips, vehicles, sizing.seed, stretch.served)
    if not search.start_from(restricted(routes, served_by(routes) - {number})):
        return None
    return search.routes() if search.fill(size, efforts.SHIFT_STEPS) else None


def _is_valid(sizing: Sizing, routes: Routes, shifted: Trip) -> bool:
    """Judge the whole cluster afresh: a shift can end a quiet time or reorder a person's trips."""
    trips = in_order(shifted if trip.id == shifted.id else trip for trip in sizing.trips)
    numbers = {trip.id: number for number, trip in enumerate(trips)}
    renumbered = {
        slot: [2 * numbers[sizing.trips[node // 2].id] + node % 2 for node in route]
        for slot, route in routes.items()
    }
    network = _network(sizing, trips)
    return Search(network, network.trips, sizing.garage.vehicles(routes)).start_from(renumbered)

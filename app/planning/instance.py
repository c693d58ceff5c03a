"""Trips and vehicles as the arrays that the solvers read.

Trip i has the nodes 2i (pick-up) and 2i + 1 (drop-off). In an instance, each vehicle's start and
end follow the stops. A vehicle's slot is its number within the cluster.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from app.jit.decorators import Ints, Records, record

# The place of a vehicle that appears at its first pick-up: no time from or to any other.
ANYWHERE = 0
# Outside every window, yet closer together than an impossible leg is long.
ALWAYS = -(2**38)
END_OF_TIME = 2**39
NO_LIMIT = 2**50
NOBODY = -1

# Costs are in seconds of driving. Each of these outweighs all that come before it.
MOVE_COST = 2**12
VEHICLE_COST = 2**22
LOOSE_SPAN_COST = 2**26
UNSERVED_COST = 2**32
FIRM_SPAN_COST = 2**52
# Of a firm span that belongs to one vehicle. The search never takes such a span out of its route.
TIED_SPAN_COST = FIRM_SPAN_COST + 1

# A stop, or a vehicle's start or end.
NODE = record(
    "place",
    # On the road clock. A rush hour shortens `service` there, so it holds the least possible.
    "earliest",
    "latest",
    "service",
    "load",
    # The same window and service in real seconds.
    "opens",
    "closes",
    "dwell",
    # Of a pick-up: the longest ride on the road clock, and how many trips back the rider's
    # previous one is (0 if their windows already keep them in order).
    "ride",
    "follows",
    # Of a pick-up: the longest ride in real seconds. `ride` is never longer.
    "ride_s",
    # Of a pick-up: a bit for each thing that its vehicle must have. Of a start: those that it has.
    "needs",
    "features",
    # Of a start. A party that rides alone has the load of the largest vehicle, yet fits any.
    "seats",
    # Of a pick-up: the cost of not serving it (0 leaves it out). Of a start: of using the vehicle.
    "penalty",
    # Of a pick-up: the vehicle that it had. Of a start: the vehicle.
    "slot",
    # Of a start: whether the vehicle is in the fleet even with no stops.
    "kept",
)

# The stops of each vehicle that has any, by slot.
Routes = dict[int, list[int]]


class VehicleSlot(NamedTuple):
    """A vehicle as the solvers see it: where and when it starts, and what using it costs."""

    place: int = ANYWHERE
    ready_at: int = ALWAYS
    # `ready_at` on the road clock.
    ready_free_flow: int = ALWAYS
    cost: int = 0
    # Whether it is in the fleet even if it serves no trip.
    kept: bool = False
    # No vehicle has more than its network's seats.
    seats: int = NO_LIMIT
    features: int = 0

    @property
    def kind(self) -> tuple[int, int]:
        """What it can carry. Vehicles of one kind can take over each other's trips."""
        return self.seats, self.features

    def waiting_at(self, place: int) -> "VehicleSlot":
        """Return the same vehicle after a quiet time, when it has time for any drive."""
        return VehicleSlot(place=place, seats=self.seats, features=self.features)


class Instance(NamedTuple):
    """What one search works on: the nodes of some trips and vehicles, and the drives between.

    If `coupled`, time windows and seats on the road clock do not decide alone what is valid, and
    exact times must be found. If `linked`, one vehicle's times may also depend on another's.
    """

    nodes: Records
    drive: Ints
    clock: Ints
    trips: int
    seats: int
    coupled: bool
    linked: bool


class Network(NamedTuple):
    """All of a cluster's stops and drive times. `clock` is the table of its rush hours.

    If `is_metric`, no detour is quicker than the direct drive.
    """

    stops: Records
    drive: Ints
    clock: Ints
    seats: int
    end_place: int = ANYWHERE
    end_by: int = END_OF_TIME
    is_metric: bool = False

    @property
    def trips(self) -> range:
        """The numbers of all the trips."""
        return range(len(self.stops) // 2)

    def instance(self, trips: range, vehicles: Mapping[int, VehicleSlot]) -> Instance:
        """Build the instance for a range of trips and these vehicles, given by slot."""
        stops = self.stops[2 * trips.start : 2 * trips.stop]
        nodes = np.zeros(len(stops) + 2 * len(vehicles), NODE)
        nodes[: len(stops)] = stops
        starts, ends = nodes[len(stops) :: 2], nodes[len(stops) + 1 :: 2]
        starts["slot"] = list(vehicles)
        starts["place"] = [vehicle.place for vehicle in vehicles.values()]
        starts["earliest"] = [vehicle.ready_free_flow for vehicle in vehicles.values()]
        starts["opens"] = [vehicle.ready_at for vehicle in vehicles.values()]
        starts["latest"] = starts["closes"] = END_OF_TIME
        starts["penalty"] = [vehicle.cost for vehicle in vehicles.values()]
        starts["kept"] = [vehicle.kept for vehicle in vehicles.values()]
        starts["seats"] = [min(vehicle.seats, self.seats) for vehicle in vehicles.values()]
        starts["features"] = [vehicle.features for vehicle in vehicles.values()]
        ends["place"] = self.end_place
        ends["earliest"] = ends["opens"] = ALWAYS
        ends["latest"] = ends["closes"] = self.end_by
        linked = bool(stops["follows"].any())
        coupled = linked or self.clock.size > 0 or bool((stops["ride"] < NO_LIMIT).any())
        return Instance(
            nodes=nodes,
            drive=self.drive,
            clock=self.clock,
            trips=len(trips),
            seats=self.seats,
            coupled=coupled,
            linked=linked,
        )


def served_by(routes: Routes) -> frozenset[int]:
    """Return the numbers of the trips that routes serve."""
    return frozenset(node // 2 for route in routes.values() for node in route)


def restricted(routes: Routes, trips: Iterable[int]) -> Routes:
    """Return the routes with these trips only, and without those that are then empty."""
    wanted = set(trips)
    kept = {slot: [node for node in route if node // 2 in wanted] for slot, route in routes.items()}
    return {slot: route for slot, route in kept.items() if route}

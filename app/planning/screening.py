"""The trips that no plan can serve, and why."""

from collections.abc import Sequence

import numpy as np

from app.domain.plans import ClusterProblem, Unplanned
from app.domain.travel import IMPOSSIBLE_S
from app.domain.trips import Trip
from app.jit.decorators import Ints
from app.planning.instance import ALWAYS, END_OF_TIME
from app.planning.needs import suited, vehicle_for
from app.planning.network import Person, Roads, blocks, in_order, person_of
from app.planning.vehicle_pool import VehiclePool


class Screen:
    """Finds the trips that could not be served even with a vehicle to themselves."""

    def __init__(self, problem: ClusterProblem, roads: Roads, pool: VehiclePool) -> None:
        self._problem, self._roads = problem, roads
        self._now = problem.live.now if problem.live else ALWAYS
        self._starts = [(vehicle.place, vehicle.ready_free_flow) for vehicle in pool.kinds]
        self._reached: dict[frozenset[int], Ints] = {}
        base = roads.number[problem.cluster.base]
        self._to_base = _soonest(roads.drive.T, [(base, 0)]) if problem.from_base else None

    def sort(self, trips: Sequence[Trip]) -> tuple[list[Trip], list[Unplanned]]:
        """Return the trips that may be planned, in order, and the others with their reasons."""
        passed, refused = [], []
        free_from: dict[Person | None, tuple[int, str]] = {}
        for trip in in_order(trips):
            person = person_of(trip)
            busy_until, busy_with = free_from.get(person, (ALWAYS, ""))
            reason = self._fault(trip)
            if not reason and (arrives := self._arrival(trip, busy_until)) > trip.latest_arrival:
                reason = f"its rider cannot finish trip {busy_with} in time to make it"
            if reason:
                refused.append(Unplanned(trip.id, reason))
                continue
            passed.append(trip)
            if person:
                free_from[person] = (arrives, trip.id)
        return passed, refused

    def _arrival(self, trip: Trip, not_before: int, may_ride_longer: bool = False) -> int:
        """When a trip can first arrive. It waits while a rush hour makes its ride too long."""
        leaves = max(trip.earliest_departure, not_before) + self._problem.rules.boarding_s
        traffic, drive_s = self._roads.traffic, self._roads.drive_s(trip.origin, trip.destination)
        arrives = traffic.arrival(leaves, drive_s)
        if trip.max_ride_s is None or may_ride_longer:
            return arrives
        while leaves + trip.max_ride_s < arrives <= trip.latest_arrival:
            leaves = arrives - trip.max_ride_s
            arrives = traffic.arrival(leaves, drive_s)
        return arrives

    def _fault(self, trip: Trip) -> str | None:
        roads, rules = self._roads, self._problem.rules
        if reason := self._why_no_vehicle_suits(trip):
            return reason
        if (direct_s := roads.drive_s(trip.origin, trip.destination)) >= IMPOSSIBLE_S:
            return self._why_no_road(trip)
        if trip.max_ride_s is not None and direct_s > trip.max_ride_s:
            return (
                f"its longest ride of {trip.max_ride_s} s is shorter than the drive ({direct_s} s)"
            )
        if (arrives := self._arrival(trip, ALWAYS, may_ride_longer=True)) > trip.latest_arrival:
            needs = "boarding and the drive" if rules.boarding_s else "the drive"
            return (
                f"its window of {trip.latest_arrival - trip.earliest_departure} s is shorter "
                f"than {needs} ({arrives - trip.earliest_departure} s)"
            )
        if self._arrival(trip, ALWAYS) > trip.latest_arrival:
            return (
                f"its longest ride of {trip.max_ride_s} s is shorter than the drive "
                "at any time in its window, because of a rush hour"
            )
        if self._arrival(trip, self._now) > trip.latest_arrival:
            return "its window has passed, or too little of it is left for the drive"
        if self._arrival(trip, self._first_reached(trip)) > trip.latest_arrival:
            vehicles = self._problem.vehicles
            kind = vehicle_for(trip, vehicles) if vehicles else "vehicle"
            return f"no {kind} can reach its origin in time"
        if (
            self._to_base is not None
            and self._to_base[roads.number[trip.destination]] >= END_OF_TIME
        ):
            return "no road leads from its destination back to the base"
        return None

    def _why_no_vehicle_suits(self, trip: Trip) -> str | None:
        vehicles = self._problem.vehicles
        if vehicles == ():
            return "its cluster has no vehicle"
        if trip.passengers > (most := self._problem.most_seats):
            seats = "one seat" if most == 1 else f"{most} seats"
            largest = " of its cluster's largest vehicle" if vehicles else ""
            return f"its party of {trip.passengers} is larger than the {seats}{largest}"
        if vehicles and not suited(vehicles, trip.passengers, trip.needs):
            return f"its cluster has no {vehicle_for(trip, vehicles)}"
        return None

    def _first_reached(self, trip: Trip) -> int:
        """When a vehicle that suits the trip can first be at its origin."""
        roads, vehicles = self._roads, self._problem.vehicles
        able = suited(vehicles, trip.passengers, trip.needs) if vehicles else frozenset()
        if able not in self._reached:
            starts = [self._starts[slot] for slot in able] if vehicles else self._starts
            self._reached[able] = _soonest(roads.drive, starts)
        return roads.traffic.first_time(int(self._reached[able][roads.number[trip.origin]]))

    def _why_no_road(self, trip: Trip) -> str:
        for name, place in (("origin", trip.origin), ("destination", trip.destination)):
            if fault := self._roads.travel.place_fault(place):
                return f"its {name} {fault}"
        return "no road leads from its origin to its destination"


def _soonest(drive: Ints, starts: Sequence[tuple[int, int]]) -> Ints:
    """When each place can first be reached, by any path, from these places and road-clock times."""
    soonest = np.full(len(drive), IMPOSSIBLE_S)
    for place, free_flow_time in starts:
        soonest = np.minimum(soonest, free_flow_time + drive[place])
    # A vehicle that appears anywhere is already everywhere.
    improved = np.flatnonzero(soonest[1:] > ALWAYS) + 1
    while len(improved):
        onward = soonest
        for rows in (improved[block] for block in blocks(0, len(improved))):
            onward = np.minimum(onward, (soonest[rows, None] + drive[rows]).min(axis=0))
        improved = np.flatnonzero(onward[1:] < soonest[1:]) + 1
        soonest[improved] = onward[improved]
    return soonest

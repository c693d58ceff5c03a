"""The trips that no plan can serve, and why."""

from collections.abc import Sequence

import numpy as np

from app.domain.plans import ClusterProblem, Unplanned
from app.domain.travel import IMPOSSIBLE_S
from app.domain.trips import Trip
from app.jit.decorators import Ints
from app.planning.instance import ALWAYS, END_OF_TIME
from app.planning.network import Person, Roads, in_order, person_of
from app.planning.vehicle_pool import VehiclePool


class Screen:
    """Finds the trips that could not be served even with a vehicle to themselves."""

    def __init__(self, problem: ClusterProblem, roads: Roads, pool: VehiclePool) -> None:
        self._problem, self._roads = problem, roads
        self._now = problem.live.now if problem.live else ALWAYS
        starts = [(vehicle.place, vehicle.ready_free_flow) for vehicle in pool.kinds]
        self._reached = _soonest(roads.drive, starts)
        base = roads.number[problem.cluster.base]
        self._to_base = _soonest(roads.drive.T, [(base, 0)]) if problem.from_base else None

    def sort(self, trips: Sequence[Trip]) -> tuple[list[Trip], list[Unplanned]]:
        """Return the trips that may be planned, in order, and the others with their reasons."""
        passed, refused = [], []
        free_from: dict[Person | None, tuple[int, str]] = {}
        for trip in in_order(trips):
            person = person_of(trip)
            busy_until, busy_with = free_from.get(person, (ALWAYS, ""))
            arrives = self._arrival(trip, busy_until)
            reason = self._fault(trip)
            if not reason and arrives > trip.latest_arrival:
                reason = f"its rider cannot finish trip {busy_with} in time to make it"
            if reason:
                refused.append(Unplanned(trip.id, reason))
                continue
            passed.append(trip)
            if person:
                free_from[person] = (arrives, trip.id)
        return passed, refused

    def _arrival(self, trip: Trip, not_before: int) -> int:
        leaves = max(trip.earliest_departure, not_before) + self._problem.rules.boarding_s
        drive_s = self._roads.drive_s(trip.origin, trip.destination)
        return self._roads.traffic.arrival(leaves, drive_s)

    def _fault(self, trip: Trip) -> str | None:
        roads, rules = self._roads, self._problem.rules
        if trip.passengers > rules.seats:
            seats = "one seat" if rules.seats == 1 else f"{rules.seats} seats"
            return f"its party of {trip.passengers} is larger than the {seats}"
        if roads.drive_s(trip.origin, trip.destination) >= IMPOSSIBLE_S:
            return self._why_no_road(trip)
        if (arrives := self._arrival(trip, ALWAYS)) > trip.latest_arrival:
            needs = "boarding and the drive" if rules.boarding_s else "the drive"
            return (
                f"its window of {trip.latest_arrival - trip.earliest_departure} s is shorter "
                f"than {needs} ({arrives - trip.earliest_departure} s)"
            )
        if self._arrival(trip, self._now) > trip.latest_arrival:
            return "its window has passed, or too little of it is left for the drive"
        reached = roads.traffic.first_time(int(self._reached[roads.number[trip.origin]]))
        if self._arrival(trip, reached) > trip.latest_arrival:
            return "no vehicle can reach its origin in time"
        if (
            self._to_base is not None
            and self._to_base[roads.number[trip.destination]] >= END_OF_TIME
        ):
            return "no road leads from its destination back to the base"
        return None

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
        onward = (soonest[improved, None] + drive[improved]).min(axis=0)
        improved = np.flatnonzero(onward[1:] < soonest[1:]) + 1
        soonest[improved] = onward[improved]
    return soonest

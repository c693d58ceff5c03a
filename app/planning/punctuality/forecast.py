"""Each trip's chance of arriving late: in a plan, and with a vehicle of its own."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from app.planning.instance import ALWAYS, NOBODY, Routes, VehicleSlot
from app.planning.layout import Layout
from app.planning.network import Person, person_of
from app.planning.precedence import in_time_order
from app.planning.punctuality.spread import (
    Spread,
    after_drive,
    chance_after,
    drive_factor,
    not_before,
    not_before_either,
)


class Forecaster:
    """Works out the chances for the trips that a cluster's plans serve.

    A vehicle drives on as soon as it can. It picks up no sooner than planned, and no sooner than
    the rider has finished their previous trip.
    """

    def __init__(self, layout: Layout, served: frozenset[int]) -> None:
        self._layout, self._traffic = layout, layout.roads.traffic
        self._factor = drive_factor(layout.problem.rules.traffic_sigma)
        stops = layout.network.stops
        self._places, self._due = stops["place"].tolist(), stops["latest"].tolist()
        self._dwells, self._served = stops["dwell"].tolist(), sorted(served)
        # For each pick-up, the drop-off of the same rider's previous trip.
        self._after: dict[int, int] = {}
        last: dict[Person, int] = {}
        for trip in self._served:
            if person := person_of(layout.trips[trip]):
                if person in last:
                    self._after[2 * trip] = last[person]
                last[person] = 2 * trip + 1

    def in_plan(
        self, routes: Routes, vehicles: Mapping[int, VehicleSlot], times: Sequence[int]
    ) -> dict[int, float]:
        """Return each trip's chance, by its number, if the stops are planned for these times."""
        slots = {node: slot for slot, route in routes.items() for node in route}
        before = {node: last for route in routes.values() for last, node in pairwise(route)}
        spreads: dict[int, Spread] = {}
        for node in in_time_order(routes, times):
            if (last := before.get(node)) is None:
                time = self._from_start(vehicles[slots[node]], node)
            else:
                time = self._onward(spreads[last], times[last], last, node)
            if node % 2 == 0:
                rider = self._after.get(node, NOBODY)
                is_elsewhere = rider in spreads and slots[rider] != slots[node]
                time = self._boards(time, times[node], spreads[rider] if is_elsewhere else None)
            spreads[node] = time
        return self._chances(spreads)

    def alone(self, kinds: Sequence[VehicleSlot]) -> dict[int, float]:
        """Return each trip's chance if the soonest of these vehicles served it and no other."""
        network, traffic = self._layout.network, self._traffic
        ready = np.array([[vehicle.ready_free_flow] for vehicle in kinds])
        soonest = (ready + network.drive[[vehicle.place for vehicle in kinds]]).argmin(axis=0)
        opens, boarding_s = network.stops["opens"].tolist(), self._layout.problem.rules.boarding_s
        spreads: dict[int, Spread] = {}
        ends: dict[int, int] = {}
        for pickup in (2 * trip for trip in self._served):
            origin, rider = self._places[pickup], self._after.get(pickup, NOBODY)
            vehicle = kinds[soonest[origin]]
            comes = traffic.arrival(vehicle.ready_at, int(network.drive[vehicle.place, origin]))
            at = max(opens[pickup], comes, ends.get(rider, ALWAYS))
            time = self._from_start(vehicle, pickup)
            time = self._boards(time, at, spreads.get(rider))
            spreads[pickup + 1] = self._onward(time, at, pickup, pickup + 1)
            direct_s = int(network.drive[origin, self._places[pickup + 1]])
            ends[pickup + 1] = traffic.arrival(at + boarding_s, direct_s)
        return self._chances(spreads)

    def _from_start(self, vehicle: VehicleSlot, node: int) -> Spread:
        drive_s = int(self._layout.network.drive[vehicle.place, self._places[node]])
        return after_drive(Spread(vehicle.ready_free_flow), 0, drive_s, self._factor)

    def _onward(self, time: Spread, planned: int, stop: int, to: int) -> Spread:
        stay_s, clock = self._dwells[stop], self._traffic.free_flow_time
        # A rush hour does not slow boarding, so on the road clock that takes less time then.
        stay_s = stay_s and clock(planned + stay_s) - clock(planned)
        drive_s = int(self._layout.network.drive[self._places[stop], self._places[to]])
        return after_drive(time, stay_s, drive_s, self._factor)

    def _boards(self, vehicle: Spread, planned: int, rider: Spread | None) -> Spread:
        gate = self._traffic.free_flow_time(planned)
        return not_before_either(vehicle, rider, gate) if rider else not_before(vehicle, gate)

    def _chances(self, spreads: Mapping[int, Spread]) -> dict[int, float]:
        return {n: chance_after(spreads[2 * n + 1], self._due[2 * n + 1]) for n in self._served}

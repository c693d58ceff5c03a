"""The standard pickup-and-delivery instances: reading them, and checking routes against them."""

from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from app.planning.instance import (
    NO_LIMIT,
    NOBODY,
    NODE,
    UNSERVED_COST,
    VEHICLE_COST,
    Network,
    VehicleSlot,
)
from app.planning.vehicle_pool import VehiclePool


class Task(NamedTuple):
    """The depot or one stop. A pick-up names its `delivery`, which is 0 for any other task."""

    demand: int
    earliest: int
    latest: int
    service: int
    delivery: int


class Benchmark(NamedTuple):
    """One standard instance.

    Task 0 is the depot. Solvers get whole numbers: times multiplied by `scale`, rounded up.
    """

    tasks: list[Task]
    drive: np.ndarray
    capacity: int
    scale: int
    is_metric: bool
    # In a dial-a-ride instance the fleet is given, and a ride has a limit.
    vehicles: int | None = None
    longest_ride: int | None = None

    @property
    def stops(self) -> list[int]:
        """The task at each of a network's nodes. As in any network, trips are in order of time."""
        pickups = [number for number, task in enumerate(self.tasks) if task.delivery]
        pickups.sort(key=self._earliest)
        return [stop for pickup in pickups for stop in (pickup, self.tasks[pickup].delivery)]

    def _earliest(self, pickup: int) -> int:
        task = self.tasks[pickup]
        return max(
            task.earliest, self.tasks[task.delivery].earliest - (self.longest_ride or NO_LIMIT)
        )

    @property
    def scaled_drive(self) -> np.ndarray:
        """The drive times in the whole numbers that the solvers get."""
        return np.ceil(self.drive * self.scale).astype(np.int64)

    def network(self) -> Network:
        """Return the instance as a network for cofleet's search."""
        stops = np.zeros(len(self.stops), NODE)
        demand, earliest, latest, service, _ = np.array([self.tasks[n] for n in self.stops]).T
        # Place 0 is ANYWHERE, so task n is at place n + 1.
        stops["place"] = np.array(self.stops) + 1
        stops["load"] = demand
        stops["earliest"] = stops["opens"] = earliest * self.scale
        stops["latest"] = stops["closes"] = latest * self.scale
        stops["service"] = stops["dwell"] = service * self.scale
        stops["ride"], stops["ride_s"], stops["slot"] = NO_LIMIT, NO_LIMIT, NOBODY
        stops["penalty"][::2] = UNSERVED_COST
        if self.longest_ride:
            self._limit_rides(stops[::2], stops[1::2], self.longest_ride * self.scale)
        drive, no_rush_hours = np.pad(self.scaled_drive, (1, 0)), np.zeros((2, 0), np.int64)
        closes = self.tasks[0].latest * self.scale
        return Network(
            stops=stops,
            drive=drive,
            clock=no_rush_hours,
            seats=self.capacity,
            end_place=1,
            end_by=closes,
            is_metric=self.is_metric,
        )

    def _limit_rides(self, pickups: np.ndarray, dropoffs: np.ndarray, ride: int) -> None:
        """One end of each request has a narrow window, which the longest ride carries over."""
        pickups["ride"] = pickups["ride_s"] = ride
        direct = self.scaled_drive[pickups["place"] - 1, dropoffs["place"] - 1]
        longest, shortest = pickups["service"] + ride, pickups["service"] + direct
        for first, last in (("earliest", "latest"), ("opens", "closes")):
            pickups[first] = np.maximum(pickups[first], dropoffs[first] - longest)
            pickups[last] = np.minimum(pickups[last], dropoffs[last] - shortest)
            dropoffs[first] = np.maximum(dropoffs[first], pickups[first] + shortest)
            dropoffs[last] = np.minimum(dropoffs[last], pickups[last] + longest)

    def pool(self) -> VehiclePool:
        """Return the vehicles, which start at the depot when that opens."""
        opens = self.tasks[0].earliest * self.scale
        vehicle = VehicleSlot(place=1, ready_at=opens, ready_free_flow=opens)
        if self.vehicles is None:
            return VehiclePool(spare=vehicle._replace(cost=VEHICLE_COST))
        fleet = dict.fromkeys(range(self.vehicles), vehicle._replace(kept=True))
        return VehiclePool(fleet, None, self.vehicles)

    def check(self, routes: list[list[int]]) -> float:
        """Judge routes of task numbers by the unrounded times, and return their length."""
        if sorted(stop for route in routes for stop in route) != list(range(1, len(self.tasks))):
            raise SystemExit("not every task is done exactly once")
        if len(routes) > (self.vehicles or len(routes)):
            raise SystemExit("too many vehicles are used")
        length = 0.0
        for route in routes:
            if self.longest_ride and not self._has_times(route, self.longest_ride):
                raise SystemExit(f"no times keep the rides of {route} short enough")
            at, load = self.tasks[0].earliest, 0
            for position, (before, stop) in enumerate(pairwise([0, *route, 0])):
                task, leg = self.tasks[stop], self.drive[before, stop]
                at = max(at + self.tasks[before].service + leg, task.earliest)
                load += task.demand
                length += leg
                undelivered = task.delivery and task.delivery not in route[position:]
                if at > task.latest or load > self.capacity or undelivered:
                    raise SystemExit(f"task {stop} is late, overloads or is not delivered")
        return length

    def _has_times(self, route: list[int], longest_ride: int) -> bool:
        """Times exist unless their differences' limits form a negative cycle (Floyd-Warshall)."""
        stops = [0, *route, 0]
        # most[a, b] bounds the time at b less that at a. The last row is midnight.
        most = np.full((len(stops) + 1,) * 2, np.inf)
        for position, stop in enumerate(stops):
            task = self.tasks[stop]
            most[-1, position], most[position, -1] = task.latest, -task.earliest
            if position + 1 < len(stops):
                most[position + 1, position] = -task.service - self.drive[stop, stops[position + 1]]
            if task.delivery:
                most[position, stops.index(task.delivery)] = task.service + longest_ride
        for via in range(len(most)):
            most = np.minimum(most, most[:, via, None] + most[via])
        return bool((most.diagonal() > -1e-9).all())


def _task(row: list[str]) -> Task:
    return Task(*map(int, [*row[3:7], row[8]]))


def read_li_lim(path: Path) -> Benchmark:
    """Read one of Li and Lim's instances, whose drives are straight lines."""
    header, *rows = (line.split() for line in path.read_text().splitlines() if line.strip())
    points = np.array([row[1:3] for row in rows], float)
    drive = np.linalg.norm(points[:, None] - points, axis=2)
    return Benchmark([_task(row) for row in rows], drive, int(header[1]), 1000, is_metric=True)


def read_sartori_buriol(path: Path) -> Benchmark:
    """Read one of Sartori and Buriol's instances, which list their drive times."""
    lines = [line.strip() for line in path.read_text().splitlines()]
    nodes, edges = lines.index("NODES"), lines.index("EDGES")
    header = dict(line.split(":", 1) for line in lines[:nodes])
    tasks = [_task(line.split()) for line in lines[nodes + 1 : edges]]
    drive = np.array([line.split() for line in lines[edges + 1 :][: len(tasks)]], float)
    return Benchmark(tasks, drive, int(header["CAPACITY"]), 60, is_metric=False)


def read_cordeau(path: Path) -> Benchmark:
    """Read one of Cordeau's dial-a-ride instances, whose drives are straight lines."""
    header, *rows = (line.split() for line in path.read_text().splitlines() if line.strip())
    vehicles, requests, longest_route, seats, longest_ride = map(int, header)
    # The last row is the depot again, with the time by which vehicles are back.
    *rows, back = rows
    rows[0][6] = back[6]
    if int(back[6]) - int(rows[0][5]) > longest_route:
        raise SystemExit(f"{path.name} limits a route to less than the depot's hours")
    tasks = [
        Task(*map(int, [*row[4:7], row[3]]), number + requests if 0 < number <= requests else 0)
        for number, row in enumerate(rows)
    ]
    points = np.array([row[1:3] for row in rows], float)
    drive = np.linalg.norm(points[:, None] - points, axis=2)
    return Benchmark(tasks, drive, seats, 100_000, True, vehicles, longest_ride)


READERS = {
    "li-lim": read_li_lim,
    "li-lim-200": read_li_lim,
    "sartori-buriol": read_sartori_buriol,
    "cordeau": read_cordeau,
}

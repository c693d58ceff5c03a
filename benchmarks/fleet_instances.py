"""The standard pickup-and-delivery instances: reading them, and checking routes against them."""

from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from app.planning.instance import NO_LIMIT, NOBODY, NODE, UNSERVED_COST, Network, VehicleSlot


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

    @property
    def stops(self) -> list[int]:
        """The task at each of a network's nodes."""
        pickups = [number for number, task in enumerate(self.tasks) if task.delivery]
        return [stop for pickup in pickups for stop in (pickup, self.tasks[pickup].delivery)]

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
        drive, no_rush_hours = np.pad(self.scaled_drive, (1, 0)), np.zeros((2, 0), np.int64)
        closes = self.tasks[0].latest * self.scale
        return Network(
            stops=stops,
            drive=drive,
            clock=no_rush_hours,
            seats=self.capacity,
            end_place=1,
            end_by=closes,
        )

    def vehicle(self, cost: int) -> VehicleSlot:
        """Return a vehicle that starts at the depot when that opens."""
        opens = self.tasks[0].earliest * self.scale
        return VehicleSlot(place=1, ready_at=opens, ready_free_flow=opens, cost=cost)

    def check(self, routes: list[list[int]]) -> float:
        """Judge routes of task numbers by the unrounded times, and return their length."""
        if sorted(stop for route in routes for stop in route) != list(range(1, len(self.tasks))):
            raise SystemExit("not every task is done exactly once")
        length = 0.0
        for route in routes:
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


def _task(row: list[str]) -> Task:
    return Task(*map(int, [*row[3:7], row[8]]))


def read_li_lim(path: Path) -> Benchmark:
    """Read one of Li and Lim's instances, whose drives are straight lines."""
    header, *rows = (line.split() for line in path.read_text().splitlines() if line.strip())
    points = np.array([row[1:3] for row in rows], float)
    drive = np.linalg.norm(points[:, None] - points, axis=2)
    return Benchmark([_task(row) for row in rows], drive, int(header[1]), scale=1000)


def read_sartori_buriol(path: Path) -> Benchmark:
    """Read one of Sartori and Buriol's instances, which list their drive times."""
    lines = [line.strip() for line in path.read_text().splitlines()]
    nodes, edges = lines.index("NODES"), lines.index("EDGES")
    header = dict(line.split(":", 1) for line in lines[:nodes])
    tasks = [_task(line.split()) for line in lines[nodes + 1 : edges]]
    drive = np.array([line.split() for line in lines[edges + 1 :][: len(tasks)]], float)
    return Benchmark(tasks, drive, int(header["CAPACITY"]), scale=60)


READERS = {"li-lim": read_li_lim, "sartori-buriol": read_sartori_buriol}

"""VROOM and PyVRP on one of cofleet's networks, each on one thread.

Both rank plans by vehicles first. Neither can state a longest ride. Routes are lists of nodes.
"""

import time
import warnings
from datetime import timedelta
from typing import NamedTuple

import numpy as np
import pyvrp
import vroom
from pyvrp.stop import FirstFeasible, MaxRuntime, MultipleCriteria

from app.planning.instance import END_OF_TIME, Network

# The shares of its time in which PyVRP plans with ample vehicles, and then with ever fewer.
_PYVRP_FIRST_SHARE, _PYVRP_FLEET_SHARE = 0.3, 0.7


class _Problem(NamedTuple):
    """Location 0 is the depot and node n is at location n + 1. Time starts at 0."""

    drive: np.ndarray
    # The window and service of each node.
    stops: list[tuple[int, int, int]]
    loads: list[int]
    closes: int
    vehicle_cost: int


def _problem(network: Network) -> _Problem:
    stops = network.stops
    places = np.append(network.end_place, stops["place"])
    drive = network.drive[places[:, None], places]
    has_hours = network.end_by < END_OF_TIME
    first = 0 if has_hours else stops["earliest"].min()
    closes = network.end_by if has_hours else stops["latest"].max() + stops["service"].max()
    times = np.column_stack([stops["earliest"] - first, stops["latest"] - first, stops["service"]])
    # More than the driving that one more vehicle could save.
    vehicle_cost = 10 * int(drive.max())
    return _Problem(
        drive, times.tolist(), stops["load"].tolist(), int(closes - first), vehicle_cost
    )


def vroom_routes(
    network: Network, vehicles: int, seconds: float | None = None, level: int = 5
) -> list[list[int]]:
    """Return VROOM's routes. A time limit stops its improving, but not its first routes."""
    problem, peer = _problem(network), vroom.Input()
    peer.set_durations_matrix("car", problem.drive.astype(np.uint32))
    steps = [
        vroom.ShipmentStep(
            node, node + 1, default_service=service, time_windows=[vroom.TimeWindow(opens, closes)]
        )
        for node, (opens, closes, service) in enumerate(problem.stops)
    ]
    for node in range(0, len(steps), 2):
        peer.add_shipment(*steps[node : node + 2], amount=vroom.Amount([problem.loads[node]]))
    costs, hours = (
        vroom.VehicleCosts(fixed=problem.vehicle_cost),
        vroom.TimeWindow(0, problem.closes),
    )
    for number in range(vehicles):
        peer.add_vehicle(
            vroom.Vehicle(number, 0, 0, capacity=[network.seats], time_window=hours, costs=costs)
        )
    limit = None if seconds is None else timedelta(seconds=seconds)
    calls = peer.solve(exploration_level=level, nb_threads=1, timeout=limit).routes
    calls = calls[calls["type"].isin(["pickup", "delivery"])]
    return [(each["location_index"] - 1).tolist() for _, each in calls.groupby("vehicle_id")]


def pyvrp_routes(network: Network, vehicles: int, seconds: float) -> list[list[int]]:
    """Return PyVRP's routes, or none if it found no valid ones.

    As its `minimise_fleet` does, it is asked again and again for a vehicle fewer.
    """
    started, problem = time.monotonic(), _problem(network)
    shipments = [
        pyvrp.Shipment(
            node + 1,
            node + 2,
            *problem.stops[node],
            *problem.stops[node + 1],
            [problem.loads[node]],
        )
        for node in range(0, len(problem.stops), 2)
    ]
    kind = pyvrp.VehicleType(
        vehicles, [network.seats], fixed_cost=problem.vehicle_cost, tw_late=problem.closes
    )
    locations = [pyvrp.Location(0, 0) for _ in problem.drive]
    matrices = [problem.drive]
    data = pyvrp.ProblemData(
        locations, [], [pyvrp.Depot(0)], [kind], matrices, matrices, [], shipments
    )

    def left(share: float) -> float:
        return max(started + share * seconds - time.monotonic(), 0)

    def solve(fleet: int, stop: object, start: pyvrp.Solution | None = None) -> pyvrp.Solution:
        sized = data.replace(vehicle_types=[kind.replace(num_available=fleet)])
        with warnings.catch_warnings(action="ignore"):
            return pyvrp.solve(sized, stop, collect_stats=False, initial_solution=start).best

    best = solve(vehicles, MaxRuntime(left(_PYVRP_FIRST_SHARE)))
    while best.is_feasible() and best.num_routes() > 1 and left(_PYVRP_FLEET_SHARE):
        stop = MultipleCriteria([FirstFeasible(), MaxRuntime(left(_PYVRP_FLEET_SHARE))])
        if (fewer := solve(best.num_routes() - 1, stop)).is_feasible():
            best, vehicles = fewer, best.num_routes() - 1
    best = solve(vehicles, MaxRuntime(left(1)), best)
    return [
        [2 * call.idx + call.is_delivery() for call in route if call.is_shipment()]
        for route in (best.routes() if best.is_feasible() else ())
    ]

"""The product's search beside VROOM, on Li and Lim's and on Sartori and Buriol's instances.

    python -m benchmarks.fleet_standard DATA_FOLDER [--seconds 10] [--sets li-lim] [--jobs 2]

The search spends its CPU seconds on saving vehicles, but for about a tenth on driving. It stops
saving sooner only where its own bound is met, and is never told the best known fleet.
Each instance has a process to itself while it runs, so its CPU time is its own whatever `--jobs`.
"""

import argparse
import csv
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import vroom

from app.planning.instance import VEHICLE_COST
from app.planning.period import Period
from app.planning.planner import warm_up
from app.planning.search.search import Search
from app.planning.vehicle_pool import VehiclePool
from app.solver_pool.pool import usable_cores
from benchmarks.fleet_instances import READERS, Benchmark, Task

STEPS_BETWEEN_LOOKS = 5000
# Shares of an instance's time. What is left over allows for the last steps of each part.
SAVING_SHARE, DRIVING_SHARE = 0.88, 0.09


class Result(NamedTuple):
    """What one solver reached on one instance."""

    vehicles: int
    length: float
    cpu_s: float


def solve(benchmark: Benchmark, seconds: float, seed: int) -> list[list[int]]:
    """Return cofleet's routes, as task numbers, after about this many CPU seconds."""
    started = time.process_time()

    def spent() -> float:
        return (time.process_time() - started) / seconds

    network = benchmark.network()
    pool = VehiclePool(spare=benchmark.vehicle(VEHICLE_COST))
    period = Period(network, network.trips, pool, {}, seed)
    while period.fleet_size > period.proof.bound and spent() < SAVING_SHARE:
        period.save_a_vehicle(STEPS_BETWEEN_LOOKS)
    search = Search(network, network.trips, pool.vehicles(period.routes), seed)
    search.start_from(period.routes)
    until = spent() + DRIVING_SHARE
    while spent() < until:
        search.anneal(period.fleet_size, STEPS_BETWEEN_LOOKS)
    stops = benchmark.stops
    return [[stops[node] for node in route] for route in search.routes().values()]


def solve_with_vroom(benchmark: Benchmark) -> list[list[int]]:
    """Return VROOM's routes, as task numbers."""

    def window(task: Task) -> vroom.TimeWindow:
        return vroom.TimeWindow(task.earliest * benchmark.scale, task.latest * benchmark.scale)

    def step(number: int) -> vroom.ShipmentStep:
        task = benchmark.tasks[number]
        service = task.service * benchmark.scale
        return vroom.ShipmentStep(
            number, number, default_service=service, time_windows=[window(task)]
        )

    peer = vroom.Input()
    peer.set_durations_matrix("car", benchmark.scaled_drive.astype("uint32"))
    stops, costs = benchmark.stops, vroom.VehicleCosts(fixed=VEHICLE_COST)
    hours, capacity = window(benchmark.tasks[0]), [benchmark.capacity]
    for pickup, delivery in zip(stops[::2], stops[1::2], strict=True):
        amount = vroom.Amount([benchmark.tasks[pickup].demand])
        peer.add_shipment(step(pickup), step(delivery), amount=amount)
    # Li and Lim's instances offer 25 vehicles, and no instance needs as many.
    for number in range(25):
        peer.add_vehicle(
            vroom.Vehicle(number, 0, 0, capacity=capacity, time_window=hours, costs=costs)
        )
    steps = peer.solve(exploration_level=5, nb_threads=1).routes
    tasks = steps[steps["type"].isin(["pickup", "delivery"])]
    return [route["location_index"].tolist() for _, route in tasks.groupby("vehicle_id")]


def measure(
    solver: Callable[..., list[list[int]]], benchmark: Benchmark, *arguments: float
) -> Result:
    """Time a solver on an instance, and check its routes."""
    started = time.process_time()
    routes = solver(benchmark, *arguments)
    cpu_s = time.process_time() - started
    return Result(len(routes), benchmark.check(routes), cpu_s)


def run_both(path: Path, seconds: float, seed: int) -> tuple[Result, Result]:
    """Return cofleet's result and VROOM's for one instance file."""
    benchmark = READERS[path.parent.name](path)
    return measure(solve, benchmark, seconds, seed), measure(solve_with_vroom, benchmark)


def compare(pool: ProcessPoolExecutor, folder: Path, arguments: argparse.Namespace) -> None:
    """Print both solvers' results on one set, beside the best known fleets."""
    with (folder / "best-known.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))[:: arguments.every]
    best = {row["instance"]: int(row["vehicles"]) for row in rows}
    run = partial(run_both, seconds=arguments.seconds, seed=arguments.seed)
    answers = pool.map(run, (folder / f"{name}.txt" for name in best))
    ours, peers = [], []
    for (name, vehicles), (our, peer) in zip(best.items(), answers, strict=True):
        ours.append(our)
        peers.append(peer)
        print(
            f"  {name}: cofleet {our.vehicles} in {our.cpu_s:.1f} s, "
            f"VROOM {peer.vehicles} in {peer.cpu_s:.1f} s, best {vehicles}",
            flush=True,
        )
    print(f"{folder.name}: best known {sum(best.values())} vehicles")
    for solver, results in (("cofleet", ours), ("VROOM", peers)):
        vehicles, length, cpu_s = map(sum, zip(*results, strict=True))
        print(f"  {solver}: {vehicles} vehicles, length {length:,.0f}, {cpu_s:.0f} CPU s")


def main() -> None:
    """Compare the solvers on each chosen set."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder that holds the sets")
    parser.add_argument("--sets", nargs="+", choices=READERS, default=list(READERS))
    parser.add_argument("--seconds", type=float, default=10, help="CPU seconds an instance")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=usable_cores(), help="instances at once")
    parser.add_argument("--every", type=int, default=1, help="take only each nth instance")
    arguments = parser.parse_args()
    # Compile once here, so that the processes only load the result.
    warm_up()
    with ProcessPoolExecutor(arguments.jobs, initializer=warm_up) as pool:
        for name in arguments.sets:
            compare(pool, arguments.data / name, arguments)


if __name__ == "__main__":
    main()

"""The product's search beside VROOM and PyVRP, on published pickup-and-delivery instances.

    python -m benchmarks.fleet_standard DATA_FOLDER [--sets li-lim-200] [--peers-every 6]

An instance goes through the stages of `cofleet plan --seconds`, with the same shares of its time,
on one core. The search is never told the best known result. Each instance has a process to itself
while it runs, so its CPU time is its own whatever `--jobs`.
"""

import argparse
import csv
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from app.planning.budget import Budget
from app.planning.driving import shorten
from app.planning.minimiser import Minimiser
from app.planning.period import Period
from app.planning.planner import DRIVING_SHARE, FLEET_SHARE, SERVING_SHARE, warm_up_fully
from app.planning.search.search import Search
from app.solver_pool.pool import usable_cores
from benchmarks.fleet_instances import READERS, Benchmark
from benchmarks.fleet_peers import pyvrp_routes, vroom_routes

# Published lengths have two decimals.
SAME_LENGTH = 0.011
# No instance needs as many.
PEERS_VEHICLES = 30


class Result(NamedTuple):
    """What one solver reached on one instance, or the best that is known."""

    vehicles: int
    length: float
    cpu_s: float = 0


def cofleet_routes(benchmark: Benchmark, seconds: float, seed: int) -> list[list[int]]:
    """Return cofleet's routes after about this many CPU seconds."""
    budget = Budget(until=time.process_time() + seconds, clock=time.process_time)
    network, pool = benchmark.network(), benchmark.pool()
    period = Period(network, network.trips, pool, {}, seed, budget.portion(SERVING_SHARE))
    Minimiser([period], pool).minimise(budget.portion(FLEET_SHARE))
    search = Search(network, network.trips, pool.vehicles(period.routes), seed)
    search.start_from(period.routes)
    shorten(search, period.fleet_size, budget.portion(DRIVING_SHARE))
    return list(search.routes().values())


def measure(solver: str, seconds: float, seed: int, path: Path) -> Result | None:
    """Time a solver on an instance, and check its routes. None if it found none."""
    benchmark = READERS[path.parent.name](path)
    started = time.process_time()
    if solver == "cofleet":
        routes = cofleet_routes(benchmark, seconds, seed)
    else:
        peer = vroom_routes if solver == "VROOM" else pyvrp_routes
        routes = peer(benchmark.network(), PEERS_VEHICLES, seconds)
    cpu_s, stops = time.process_time() - started, benchmark.stops
    if not routes:
        return None
    length = benchmark.check([[stops[node] for node in route] for route in routes])
    return Result(benchmark.vehicles or len(routes), length, cpu_s)


def summary(results: Sequence[Result | None], best: Sequence[Result]) -> str:
    """Sum up a solver's results beside the best known ones."""
    pairs = [(own, known) for own, known in zip(results, best, strict=True) if own]
    equal = [(own, known) for own, known in pairs if own.vehicles == known.vehicles]
    gaps = [own.length / known.length - 1 for own, known in equal]
    reached = sum(own.length < known.length + SAME_LENGTH for own, known in equal)
    return (
        f"{len(pairs)} of {len(best)} solved with {sum(own.vehicles for own, _ in pairs)} vehicles "
        f"(best known {sum(known.vehicles for _, known in pairs)}), "
        f"{sum(own.cpu_s for own, _ in pairs):.0f} CPU s; {len(equal)} equal fleets, "
        f"mean gap in length {mean(gaps or [0]):.3%}, {reached} at the best known"
    )


def compare(pool: ProcessPoolExecutor, folder: Path, arguments: argparse.Namespace) -> None:
    """Print the solvers' results on one set."""
    with (folder / "best-known.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))[:: arguments.every]
    best = [Result(int(row["vehicles"]), float(row["cost"])) for row in rows]
    paths = [folder / f"{row['instance']}.txt" for row in rows]
    some = slice(None, None, arguments.peers_every)
    for solver in arguments.solvers if folder.name != "cordeau" else ["cofleet"]:
        chosen = slice(None) if solver == "cofleet" else some
        run, results = partial(measure, solver, arguments.seconds, arguments.seed), []
        for path, known, own in zip(
            paths[chosen], best[chosen], pool.map(run, paths[chosen]), strict=True
        ):
            results.append(own)
            found = "{} vehicles, {:.2f}, in {:.1f} s".format(*own) if own else "no valid routes"
            print(
                f"  {path.stem}: {found}; best known {known.vehicles}, {known.length}", flush=True
            )
        print(f"{folder.name}, {solver}: {summary(results, best[chosen])}")
        if solver == "cofleet" and arguments.peers_every > 1:
            print(f"  on the peers' instances: {summary(results[some], best[some])}")


def main() -> None:
    """Compare the solvers on each chosen set."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    solvers = ["cofleet", "VROOM", "PyVRP"]
    parser.add_argument("data", type=Path, help="the folder that holds the sets")
    parser.add_argument("--sets", nargs="+", choices=READERS, default=["li-lim-200", "cordeau"])
    parser.add_argument("--solvers", nargs="+", choices=solvers, default=solvers)
    parser.add_argument("--seconds", type=float, default=10, help="CPU seconds an instance")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=usable_cores(), help="instances at once")
    parser.add_argument("--every", type=int, default=1, help="take only each nth instance")
    parser.add_argument(
        "--peers-every", type=int, default=1, help="and each nth of those for peers"
    )
    arguments = parser.parse_args()
    # Compile once here, so that the processes only load the result.
    warm_up_fully()
    with ProcessPoolExecutor(arguments.jobs, initializer=warm_up_fully) as pool:
        for name in arguments.sets:
            compare(pool, arguments.data / name, arguments)


if __name__ == "__main__":
    main()

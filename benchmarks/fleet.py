"""Fleet sizing beside VROOM, on households that are already clustered.

    python -m benchmarks.fleet DATA_FOLDER [--effort thorough] [--clusters-of 6]

Both are timed in CPU seconds in this process, from trips to plan, drive times included. The
product's explanations count; loading its compiled code and checking its plans do not.
"""

import argparse
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import TypeVar

import numpy as np

from app.clustering.clusters import cluster_problems, form_clusters
from app.domain.checks.plan import check_plan
from app.domain.plans import ClusterProblem, Effort, Rules
from app.domain.times import HOUR_S
from app.files.inputs import ReadOptions, read_households, read_trips
from app.planning.bounds.covering import Covering
from app.planning.bounds.one_vehicle import Relaxation
from app.planning.budget import Budget
from app.planning.instance import NODE, Network, VehicleSlot
from app.planning.network import Roads, in_order
from app.planning.planner import plan_cluster, warm_up
from app.planning.search.search import Search
from app.travel.straight import StraightLine
from benchmarks.fleet_peers import vroom_routes

T = TypeVar("T")

TRAVEL = StraightLine(speed_kmh=30, detour=1.3)


def read_problems(folder: Path, clusters_of: int, km: float | None = None) -> list[ClusterProblem]:
    """Read Santiago's households as problems, in their given clusters unless `km` is set."""
    options, rules = ReadOptions(), Rules()
    households = read_households(households_file(folder, clusters_of, km), options).items
    homes = {household.id: household.home for household in households}
    trips = read_trips(folder / "trips.csv", options, homes, TRAVEL).items
    clusters = form_clusters(households, trips, TRAVEL, rules, max_size=clusters_of, max_km=km or 1)
    return cluster_problems(clusters, trips, rules)


def households_file(folder: Path, clusters_of: int, km: float | None) -> Path:
    """Return the file of households: those not yet clustered if `km` is set."""
    return folder / ("households.csv" if km else f"households-clusters-of-{clusters_of}.csv")


def warm_up_fully() -> None:
    """Load the compiled code and the libraries, those that only hard clusters need included."""
    warm_up()
    import_module("app.planning.search.recombine")
    stops = np.zeros(4, NODE)
    stops["load"] = 1, -1, 1, -1
    relaxed = Relaxation(stops, np.zeros((1, 1), np.int64), seats=1)
    Covering(relaxed, ~np.eye(2, dtype=np.bool_)).raise_above(1, 2, work=10**6)


def network_of(problem: ClusterProblem) -> Network:
    """Return a problem's trips and drive times, for a peer."""
    return Roads(TRAVEL, problem.trips).network(in_order(problem.trips), problem.rules)


def checked(network: Network, routes: list[list[int]]) -> tuple[int, int]:
    """Return the vehicles and driving of a peer's routes, which must serve every trip in time."""
    search = Search(network, network.trips, dict.fromkeys(range(len(routes)), VehicleSlot()))
    if not search.start_from(dict(enumerate(routes))) or search.waiting():
        raise SystemExit("a peer's routes break a rule, or leave trips out")
    return len(routes), search.cost()


def solve_with_vroom(problem: ClusterProblem) -> tuple[int, int]:
    """Return VROOM's vehicles and driving, at its highest exploration level."""
    network = network_of(problem)
    return checked(network, vroom_routes(network, len(problem.trips)))


def timed(
    solve: Callable[[ClusterProblem], T], problems: list[ClusterProblem]
) -> tuple[list[T], float]:
    """Solve every problem, and return the results and the CPU seconds in all."""
    started = time.process_time()
    results = [solve(problem) for problem in problems]
    return results, time.process_time() - started


def compare(problems: list[ClusterProblem], effort: Effort) -> None:
    """Plan with cofleet and with VROOM, check the plans, and print both results."""
    plans, cpu_s = timed(lambda problem: plan_cluster(problem, TRAVEL, Budget(effort)), problems)
    for problem, plan in zip(problems, plans, strict=True):
        if faults := [*check_plan(problem, plan, TRAVEL), *plan.unplanned]:
            raise SystemExit(f"{problem.cluster.id}: {faults[0]}")
    peers, peer_cpu_s = timed(solve_with_vroom, problems)
    for plan, (vehicles, _) in zip(plans, peers, strict=True):
        if vehicles < plan.lower_bound:
            raise SystemExit(f"{plan.cluster.id}: VROOM needs fewer vehicles than the bound")
    proven = sum(plan.lower_bound == plan.fleet_size for plan in plans)
    print(
        f"  cofleet ({effort}): {sum(plan.fleet_size for plan in plans)} vehicles, "
        f"{sum(plan.drive_s for plan in plans) / HOUR_S:,.1f} h driven, {cpu_s:.1f} CPU s; "
        f"bound {sum(plan.lower_bound for plan in plans)}, {proven} of {len(plans)} proven\n"
        f"  VROOM: {sum(vehicles for vehicles, _ in peers)} vehicles, "
        f"{sum(driving for _, driving in peers) / HOUR_S:,.1f} h driven, {peer_cpu_s:.1f} CPU s\n"
        f"  CPU time, cofleet to VROOM: {cpu_s / peer_cpu_s:.2f}"
    )


def main() -> None:
    """Compare the two for each size of cluster."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder that holds santiago/")
    parser.add_argument("--effort", choices=["default", "thorough"], default="default")
    parser.add_argument("--clusters-of", type=int, nargs="+", default=[6, 25])
    arguments = parser.parse_args()
    warm_up_fully()
    for size in arguments.clusters_of:
        print(f"Santiago, clusters of {size}", flush=True)
        compare(read_problems(arguments.data / "santiago", size), arguments.effort)


if __name__ == "__main__":
    main()

"""Fleet sizing beside VROOM and the first release, on households that are already clustered.

    python -m benchmarks.fleet DATA_FOLDER [--effort thorough] [--clusters-of 6] [--release PYTHON]

All are timed in CPU seconds, from trips to plan, drive times included. The
product's explanations count; loading its compiled code and checking its plans do not.
"""

import argparse
import json
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeVar

from app.clustering.clusters import cluster_problems, form_clusters
from app.domain.checks.plan import check_plan
from app.domain.plans import ClusterProblem, Effort, Rules
from app.domain.times import HOUR_S
from app.files.inputs import ReadOptions, read_households, read_trips
from app.planning.budget import Budget
from app.planning.instance import Network, VehicleSlot
from app.planning.network import Roads, in_order
from app.planning.planner import plan_cluster, warm_up_fully
from app.planning.search.search import Search
from app.travel.straight import StraightLine
from benchmarks.fleet_peers import vroom_routes

T = TypeVar("T")

TRAVEL = StraightLine(speed_kmh=30, detour=1.3)


class Result(NamedTuple):
    """What one solver reached on one cluster. A peer has no bound."""

    vehicles: int
    drive_s: int
    cpu_s: float
    bound: int = 0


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


def run_cofleet(
    problem: ClusterProblem, seconds: float | None = None, effort: Effort = "default"
) -> Result:
    """Plan a cluster with an effort or for some CPU seconds, and check the plan."""
    started = time.process_time()
    budget = Budget(until=started + seconds, clock=time.process_time) if seconds else Budget(effort)
    plan = plan_cluster(problem, TRAVEL, budget)
    cpu_s = time.process_time() - started
    if faults := [*check_plan(problem, plan, TRAVEL), *plan.unplanned]:
        raise SystemExit(f"{problem.cluster.id}: {faults[0]}")
    return Result(plan.fleet_size, plan.drive_s, cpu_s, plan.lower_bound)


def run_release(
    python: Path, folder: Path, clusters_of: int, km: int | None = None
) -> list[Result]:
    """Plan Santiago with the first release, in a process of its own."""
    script = Path(__file__).with_name("first_release_planner.py")
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch) / "plan.json"
        files = households_file(folder, clusters_of, km), folder / "trips.csv", out
        # Isolated, so that it imports its own package and not this one.
        command = [python, "-I", script, *files, str(clusters_of), str(km or 1)]
        cpu_s = float(subprocess.check_output(command, timeout=600))
        plans = json.loads(out.read_text())["clusters"]
    return [
        Result(each["fleet_size"], each["drive_s"], cpu_s / len(plans), each["lower_bound"])
        for each in plans
    ]


def show(name: str, results: list[Result | None]) -> None:
    """Print a solver's totals."""
    if not (found := [each for each in results if each]):
        print(f"{name}: no valid plan")
        return
    vehicles, drive_s, cpu_s, bound = map(sum, zip(*found, strict=True))
    line = f"{name}: {vehicles} vehicles, {drive_s / HOUR_S:,.1f} h driven, {cpu_s:.1f} CPU s"
    if bound:
        proven = sum(each.vehicles == each.bound for each in found)
        line += f"; bound {bound}, gap {vehicles / bound - 1:.1%}, {proven} of {len(found)} proven"
    if len(found) < len(results):
        line += f"; no valid plan for {len(results) - len(found)} clusters"
    print(line, flush=True)


def compare(folder: Path, clusters_of: int, arguments: argparse.Namespace) -> None:
    """Print each solver's result. cofleet and the release take turns, and the median run counts."""
    problems = read_problems(folder, clusters_of)
    runs: dict[str, list[list[Result]]] = {"cofleet": [], "the first release": []}
    for _ in range(arguments.rounds):
        runs["cofleet"].append([run_cofleet(each, effort=arguments.effort) for each in problems])
        if arguments.release:
            runs["the first release"].append(run_release(arguments.release, folder, clusters_of))
    for name, own in runs.items():
        if own:
            show(name, sorted(own, key=lambda run: sum(each.cpu_s for each in run))[len(own) // 2])
    if arguments.vroom:
        peers, cpu_s = timed(solve_with_vroom, problems)
        for problem, own, (vehicles, _) in zip(problems, runs["cofleet"][0], peers, strict=True):
            if vehicles < own.bound:
                raise SystemExit(f"{problem.cluster.id}: VROOM needs fewer vehicles than the bound")
        show("VROOM", [Result(*each, cpu_s / len(peers)) for each in peers])


def main() -> None:
    """Compare the solvers for each size of cluster."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder that holds santiago/")
    parser.add_argument("--effort", choices=["default", "thorough"], default="default")
    parser.add_argument("--clusters-of", type=int, nargs="+", default=[6, 25])
    parser.add_argument("--release", type=Path, help="the Python that has the first release")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--vroom", action=argparse.BooleanOptionalAction, default=True)
    arguments = parser.parse_args()
    warm_up_fully()
    for size in arguments.clusters_of:
        print(f"Santiago, clusters of {size}", flush=True)
        compare(arguments.data / "santiago", size, arguments)


if __name__ == "__main__":
    main()

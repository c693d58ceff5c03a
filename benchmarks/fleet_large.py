"""Fleet sizing in large clusters, beside VROOM, PyVRP and the first release.

    python -m benchmarks.fleet_large DATA_FOLDER estates [--release PYTHON]
    python -m benchmarks.fleet_large DATA_FOLDER city [--seconds 45]

`estates` is Santiago in clusters of up to 100 households within 10 km, at the default effort. A
peer gets as long for each cluster as cofleet took, and at least a second for each 100 trips. `city`
is Santiago as one cluster, with the same time for all. Each solver runs on one core.
"""

import argparse
import json
import subprocess
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import Pool
from multiprocessing import TimeoutError as Overran
from pathlib import Path
from typing import NamedTuple

from app.domain.checks.plan import check_plan
from app.domain.plans import ClusterProblem
from app.domain.times import HOUR_S
from app.planning.budget import Budget
from app.planning.planner import plan_cluster
from benchmarks.fleet import TRAVEL, checked, network_of, read_problems, warm_up_fully
from benchmarks.fleet_peers import pyvrp_routes, vroom_routes

PEERS = {"VROOM": partial(vroom_routes, level=0), "PyVRP": pyvrp_routes}
# A peer that takes this many times its time is stopped.
PATIENCE = 2


class Result(NamedTuple):
    """What one solver reached on one cluster. A peer has no bound."""

    vehicles: int
    drive_s: int
    cpu_s: float
    bound: int = 0


def run_cofleet(problem: ClusterProblem, seconds: float | None = None) -> Result:
    """Plan a cluster at the default effort, or for some CPU seconds, and check the plan."""
    started = time.process_time()
    budget = Budget(until=started + seconds, clock=time.process_time) if seconds else Budget()
    plan = plan_cluster(problem, TRAVEL, budget)
    cpu_s = time.process_time() - started
    if faults := [*check_plan(problem, plan, TRAVEL), *plan.unplanned]:
        raise SystemExit(f"{problem.cluster.id}: {faults[0]}")
    return Result(plan.fleet_size, plan.drive_s, cpu_s, plan.lower_bound)


def run_peer(name: str, problem: ClusterProblem, vehicles: int, seconds: float) -> Result | None:
    """Plan a cluster with a peer, which is offered twice `vehicles`. None if it found no plan."""
    started, network = time.process_time(), network_of(problem)
    routes = PEERS[name](network, 2 * vehicles + 5, seconds)
    cpu_s = time.process_time() - started
    return Result(*checked(network, routes), cpu_s) if routes else None


def run_release(python: Path, folder: Path) -> list[Result]:
    """Plan the estates with the first release, in a process of its own."""
    script = Path(__file__).with_name("first_release_planner.py")
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch) / "plan.json"
        files = folder / "households.csv", folder / "trips.csv", out
        cpu_s = float(
            subprocess.check_output([python, "-I", script, *files, "100", "10"], timeout=600)
        )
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


def estates(folder: Path, release: Path | None, peers: list[str]) -> None:
    """Compare the solvers on the clusters of 100."""
    problems = sorted(read_problems(folder, 100, km=10), key=lambda each: -len(each.trips))
    with ProcessPoolExecutor(2, initializer=warm_up_fully) as pool:
        earlier = pool.submit(run_release, release, folder) if release else None
        ours = list(pool.map(run_cofleet, problems))
        show("cofleet", ours)
        if earlier:
            show("the first release", earlier.result())
        fleets = [each.vehicles for each in ours]
        seconds = [max(o.cpu_s, len(p.trips) / 100) for o, p in zip(ours, problems, strict=True)]
        for name in peers:
            theirs = list(pool.map(partial(run_peer, name), problems, fleets, seconds))
            show(name, theirs)
            pairs = [(own, peer) for own, peer in zip(ours, theirs, strict=True) if peer]
            if any(peer.vehicles < own.bound for own, peer in pairs):
                raise SystemExit(f"{name} needs fewer vehicles than a bound")
            print(
                f"  clusters where it has fewer: {sum(p.vehicles < o.vehicles for o, p in pairs)}"
            )


def city(folder: Path, seconds: float, peers: list[str]) -> None:
    """Compare the solvers on the one cluster."""
    (problem,) = read_problems(folder, 10_000, km=1000)
    with Pool(2, initializer=warm_up_fully) as pool:
        ours = pool.apply_async(run_cofleet, (problem, seconds))
        # A vehicle for every twenty trips is ample.
        arguments = problem, len(problem.trips) // 40, seconds
        running = {name: pool.apply_async(run_peer, (name, *arguments)) for name in peers}
        show("cofleet", [ours.get()])
        for name, result in reversed(running.items()):
            try:
                show(name, [result.get((PATIENCE - 0.5) * seconds)])
            except Overran:
                print(f"{name}: no plan in over {PATIENCE} times its time")


def main() -> None:
    """Run one of the two comparisons."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder that holds santiago/")
    parser.add_argument("work", choices=["estates", "city"])
    parser.add_argument("--release", type=Path, help="the Python that has the first release")
    parser.add_argument("--seconds", type=float, default=45, help="CPU seconds for the city")
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=list(PEERS))
    arguments = parser.parse_args()
    warm_up_fully()
    if arguments.work == "estates":
        estates(arguments.data / "santiago", arguments.release, arguments.peers)
    else:
        city(arguments.data / "santiago", arguments.seconds, arguments.peers)


if __name__ == "__main__":
    main()

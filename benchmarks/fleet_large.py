"""Fleet sizing in large clusters, beside VROOM, PyVRP and the first release.

    python -m benchmarks.fleet_large DATA_FOLDER estates [--release PYTHON]
    python -m benchmarks.fleet_large DATA_FOLDER city [--seconds 30]

`estates` is Santiago in clusters of up to 100 households within 10 km, at the default effort. A
peer gets as long for each cluster as cofleet took, and at least a second for each 100 trips. `city`
is Santiago as one cluster, with the same time for all. Each solver runs on one core.
"""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import Pool
from multiprocessing import TimeoutError as Overran
from pathlib import Path

from app.domain.plans import ClusterProblem
from app.planning.planner import warm_up_fully
from benchmarks.fleet import (
    Result,
    checked,
    network_of,
    read_problems,
    run_cofleet,
    run_release,
    show,
)
from benchmarks.fleet_peers import pyvrp_routes, vroom_routes

PEERS = {"VROOM": partial(vroom_routes, level=0), "PyVRP": pyvrp_routes}
# A peer that takes this many times its time is stopped.
PATIENCE = 2


def run_peer(name: str, problem: ClusterProblem, vehicles: int, seconds: float) -> Result | None:
    """Plan a cluster with a peer, which is offered twice `vehicles`. None if it found no plan."""
    started, network = time.process_time(), network_of(problem)
    routes = PEERS[name](network, 2 * vehicles + 5, seconds)
    cpu_s = time.process_time() - started
    return Result(*checked(network, routes), cpu_s) if routes else None


def estates(folder: Path, release: Path | None, peers: list[str]) -> None:
    """Compare the solvers on the clusters of 100."""
    problems = sorted(read_problems(folder, 100, km=10), key=lambda each: -len(each.trips))
    with ProcessPoolExecutor(2, initializer=warm_up_fully) as pool:
        earlier = pool.submit(run_release, release, folder, 100, km=10) if release else None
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
    parser.add_argument("--seconds", type=float, default=30, help="CPU seconds for the city")
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=list(PEERS))
    arguments = parser.parse_args()
    warm_up_fully()
    if arguments.work == "estates":
        estates(arguments.data / "santiago", arguments.release, arguments.peers)
    else:
        city(arguments.data / "santiago", arguments.seconds, arguments.peers)


if __name__ == "__main__":
    main()

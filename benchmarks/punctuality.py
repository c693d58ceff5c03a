"""How late plans run in simulated traffic, and what being on time costs.

    python -m benchmarks.punctuality DATA_FOLDER [--release PYTHON] [--clusters-of 6]

`--release` is the Python of an installation of the first release, which then runs as a peer beside
VROOM. Times are CPU seconds from trips to plan. The timed planners take turns, one at a time.
"""

import argparse
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import NamedTuple

from app.domain.checks.plan import check_plan
from app.domain.plans import ClusterPlan, ClusterProblem, Itinerary
from app.domain.punctuality import overall
from app.domain.times import HOUR_S
from app.files.plan_file import read_plan
from app.planning.planner import plan_cluster, warm_up
from app.simulation.days import Weather, simulate
from app.simulation.routes import plan_routes
from app.simulation.summary import summarise
from benchmarks.fleet import TRAVEL, read_problems, solve_with_vroom, timed

SIGMA = 0.3
DAYS = 2000
TARGETS = (0.9, 0.95, 0.96, 0.97, 0.98, 0.99, 0.995)


class Run(NamedTuple):
    """One planner's itineraries by cluster id, and its CPU seconds. A peer has no `plans`."""

    itineraries: Mapping[str, Sequence[Itinerary]]
    cpu_s: float
    plans: Sequence[ClusterPlan] = ()


def run_cofleet(problems: list[ClusterProblem], sigma: float, on_time: float | None = None) -> Run:
    """Plan every cluster, and check the plans."""
    warm_up()
    problems = [
        replace(each, rules=replace(each.rules, traffic_sigma=sigma, on_time=on_time))
        for each in problems
    ]
    plans, cpu_s = timed(lambda problem: plan_cluster(problem, TRAVEL), problems)
    for problem, plan in zip(problems, plans, strict=True):
        if faults := [*check_plan(problem, plan, TRAVEL), *plan.unplanned]:
            raise SystemExit(f"{problem.cluster.id}: {faults[0]}")
    return Run({plan.cluster.id: plan.itineraries for plan in plans}, cpu_s, plans)


def run_release(python: Path, folder: Path, clusters_of: int) -> Run:
    """Plan every cluster with the first release, in a process of its own."""
    script = Path(__file__).with_name("first_release_planner.py")
    files = folder / f"households-clusters-of-{clusters_of}.csv", folder / "trips.csv"
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch) / "plan.json"
        # Isolated, so that it imports its own package and not this one.
        cpu_s = subprocess.check_output([python, "-I", script, *files, out], timeout=600)
        return Run(read_plan(out).itineraries, float(cpu_s))


def describe(name: str, run: Run, problems: list[ClusterProblem]) -> None:
    """Simulate a run's plans, and print their figures."""
    trips = {trip.id: trip for problem in problems for trip in problem.trips}
    routes = plan_routes(run.itineraries, trips, boarding_s=0)
    result = summarise(simulate(routes, TRAVEL, Weather(SIGMA, DAYS)), None)
    drive_s = sum(TRAVEL.drive_s(a.place, b.place) for route in routes for a, b in pairwise(route))
    line = (
        f"{name}: {len(routes)} vehicles, {drive_s / HOUR_S:,.1f} h driven, {run.cpu_s:.2f} CPU s; "
        f"{result['late_share']:.2%} late, {result['late_over_5_min_share']:.2%} by over 5 min, "
        f"floor {result['floor']['late_share']:.2%}"
    )
    if run.plans:
        expected = overall(plan.punctuality for plan in run.plans)
        proven = sum(plan.lower_bound == plan.fleet_size for plan in run.plans)
        line += (
            f"; estimate {expected.late_share:.2%}; {proven} of {len(run.plans)} at their bound, "
            f"{expected.below_target} below target"
        )
    print(line, flush=True)


def _with_median_time(runs: Sequence[Run]) -> Run:
    return runs[0]._replace(cpu_s=median(run.cpu_s for run in runs))


def main() -> None:
    """Compare the planners, and then try each on-time target."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder that holds santiago/")
    parser.add_argument("--release", type=Path, help="the Python that has the first release")
    parser.add_argument("--clusters-of", type=int, default=6)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--targets", type=float, nargs="*", default=TARGETS)
    arguments = parser.parse_args()
    folder, size = arguments.data / "santiago", arguments.clusters_of
    problems = read_problems(folder, size)
    planners = {
        "sigma 0": partial(run_cofleet, problems, 0),
        "default": partial(run_cofleet, problems, SIGMA),
    }
    if arguments.release:
        planners["first release"] = partial(run_release, arguments.release, folder, size)
    rounds = [{name: run() for name, run in planners.items()} for _ in range(arguments.rounds)]
    runs = {name: _with_median_time([each[name] for each in rounds]) for name in planners}
    for name, run in runs.items():
        describe(name, run, problems)
    peers, vroom_s = timed(solve_with_vroom, problems)
    print(f"VROOM: {sum(vehicles for vehicles, _ in peers)} vehicles, {vroom_s:.2f} CPU s")
    print(f"CPU time, default to VROOM: {runs['default'].cpu_s / vroom_s:.2f}")
    if release := runs.get("first release"):
        print(f"CPU time, sigma 0 to the release: {runs['sigma 0'].cpu_s / release.cpu_s:.2f}")
    with ProcessPoolExecutor(2) as pool:
        curve = pool.map(partial(run_cofleet, problems, SIGMA), arguments.targets)
        for target, run in zip(arguments.targets, curve, strict=True):
            describe(f"on time {target}", run, problems)


if __name__ == "__main__":
    main()

"""Fleet sizing beside VROOM, on households that are already clustered.

    python -m benchmarks.fleet DATA_FOLDER [--effort thorough] [--clusters-of 6]

Both are timed in CPU seconds in this process, from trips to plan, drive times included. The
product's explanations count; loading its compiled code and checking its plans do not.
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np
import vroom

from app.clustering.clusters import cluster_problems, form_clusters
from app.domain.checks.plan import check_plan
from app.domain.plans import ClusterProblem, Effort, Rules
from app.domain.times import HOUR_S
from app.files.inputs import ReadOptions, read_households, read_trips
from app.planning.planner import plan_cluster, warm_up
from app.travel.straight import StraightLine

T = TypeVar("T")

TRAVEL = StraightLine(speed_kmh=30, detour=1.3)
# Far more than any plan drives, so that VROOM too ranks by vehicles first.
VROOM_VEHICLE_COST = 1_000_000


def read_problems(folder: Path, clusters_of: int) -> list[ClusterProblem]:
    """Read Santiago's households in their given clusters, as planning problems."""
    options, rules = ReadOptions(), Rules()
    households = read_households(
        folder / f"households-clusters-of-{clusters_of}.csv", options
    ).items
    homes = {household.id: household.home for household in households}
    trips = read_trips(folder / "trips.csv", options, homes, TRAVEL).items
    clusters = form_clusters(households, trips, TRAVEL, rules, max_size=clusters_of, max_km=1)
    return cluster_problems(clusters, trips, rules)


def solve_with_vroom(problem: ClusterProblem) -> tuple[int, int]:
    """Return VROOM's vehicles and driving, at its highest exploration level on one thread."""
    trips = problem.trips
    places = [place for trip in trips for place in (trip.origin, trip.destination)]
    # One more place, no time from any other, lets a vehicle appear at its first pick-up.
    anywhere = len(places)
    drive = np.pad(TRAVEL.seconds(places, places), (0, 1)).astype(np.uint32)
    first = min(trip.earliest_departure for trip in trips)
    peer = vroom.Input()
    peer.set_durations_matrix("car", drive)
    for number, trip in enumerate(trips):
        costs = vroom.VehicleCosts(fixed=VROOM_VEHICLE_COST)
        seats = [problem.rules.seats]
        peer.add_vehicle(vroom.Vehicle(number, start=anywhere, capacity=seats, costs=costs))
        window = [vroom.TimeWindow(trip.earliest_departure - first, trip.latest_arrival - first)]
        pickup, dropoff = (
            vroom.ShipmentStep(node, location=node, time_windows=window)
            for node in (2 * number, 2 * number + 1)
        )
        peer.add_shipment(pickup, dropoff, amount=vroom.Amount([trip.passengers]))
    solution = peer.solve(exploration_level=5, nb_threads=1)
    if solution.summary.unassigned:
        raise SystemExit(f"VROOM left trips of {problem.cluster.id} unserved")
    driving = solution.summary.duration
    return round((solution.summary.cost - driving) / VROOM_VEHICLE_COST), driving


def timed(
    solve: Callable[[ClusterProblem], T], problems: list[ClusterProblem]
) -> tuple[list[T], float]:
    """Solve every problem, and return the results and the CPU seconds in all."""
    started = time.process_time()
    results = [solve(problem) for problem in problems]
    return results, time.process_time() - started


def compare(problems: list[ClusterProblem], effort: Effort) -> None:
    """Plan with cofleet and with VROOM, check the plans, and print both results."""
    plans, cpu_s = timed(lambda problem: plan_cluster(problem, TRAVEL, effort), problems)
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
    warm_up()
    for size in arguments.clusters_of:
        print(f"Santiago, clusters of {size}", flush=True)
        compare(read_problems(arguments.data / "santiago", size), arguments.effort)


if __name__ == "__main__":
    main()

"""The whole `cofleet plan` command on one generated cluster, and on one with ten times the trips.

    python -m benchmarks.fleet_scale [--trips 1000] [--jobs 2]

Memory is the most that the command and its solver process hold together, sampled as they run.
"""

import argparse
from dataclasses import replace
from datetime import UTC

from app.demo.town import generate_town
from app.domain.trips import Household, Trip
from app.planning.planner import warm_up_fully
from benchmarks.clustering_scale import DAY, measure


def one_cluster(count: int) -> tuple[list[Household], list[Trip]]:
    """Generate a cluster with this many essential trips."""
    households, trips = generate_town(count, DAY, UTC)
    position = {household.id: number for number, household in enumerate(households)}
    essential = [trip for trip in trips if trip.essential]
    trips = sorted(essential, key=lambda trip: position[trip.household_id])[:count]
    members = households[: position[trips[-1].household_id] + 1]
    return [replace(each, cluster_id="estate") for each in members], trips


def main() -> None:
    """Measure both clusters, and print the ratios."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trips", type=int, default=1000, help="in the smaller cluster")
    parser.add_argument("--jobs", default="2")
    arguments = parser.parse_args()
    warm_up_fully()
    flags = ["--jobs", arguments.jobs, "--traffic-sigma", "0"]
    small, large = (measure(*one_cluster(times * arguments.trips), flags) for times in (1, 10))
    time, cpu, memory = (more / less for more, less in zip(large, small, strict=True))
    print(f"ten times the trips: time {time:.1f} times, CPU {cpu:.1f}, memory {memory:.1f}")


if __name__ == "__main__":
    main()

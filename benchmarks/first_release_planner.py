"""The first release's planner as a peer. Benchmarks run this file with that release's Python.

    python first_release_planner.py HOUSEHOLDS TRIPS PLAN [CLUSTER_SIZE CLUSTER_KM]

It writes the plan, and prints the CPU seconds from trips to plan. The imports are that release's.
"""

import json
import sys
import time
from datetime import UTC
from pathlib import Path

from app.files.plan_json import plan_json
from app.planning.clustering import cluster_problems, form_clusters
from app.planning.fleet import plan_cluster, warm_up

from app.domain.plans import Rules
from app.files.inputs import ReadOptions, read_households, read_trips
from app.travel.straight import StraightLine


def main() -> None:
    """Plan the households. Those that the file does not put in a cluster are clustered first."""
    households_file, trips_file, out = map(Path, sys.argv[1:4])
    size, km = map(int, sys.argv[4:] or (6, 1))
    travel, options, rules = StraightLine(speed_kmh=30, detour=1.3), ReadOptions(), Rules()
    households = read_households(households_file, options).items
    homes = {household.id: household.home for household in households}
    trips = read_trips(trips_file, options, homes, travel).items
    clusters = form_clusters(households, trips, travel, rules, max_size=size, max_km=km)
    problems = cluster_problems(clusters, trips, rules)
    warm_up()
    started = time.process_time()
    plans = [plan_cluster(problem, travel) for problem in problems]
    print(time.process_time() - started)
    out.write_text(json.dumps(plan_json(plans, UTC)))


if __name__ == "__main__":
    main()

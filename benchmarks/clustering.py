"""The vehicles that Santiago's households need when clustered by trips, and by home.

python -m benchmarks.clustering DATA_FOLDER [--size 6] [--km 3]
"""

import argparse
import time
from pathlib import Path

from app.clustering.clusters import cluster_problems, form_clusters
from app.domain.times import HOUR_S
from app.files.inputs import ReadOptions, read_households, read_trips
from app.settings import Settings
from app.solver_pool.pool import SolverPool
from app.travel.choose import travel_for


def main() -> None:
    """Cluster Santiago both ways, plan the clusters, and print the fleets."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder that holds santiago/")
    parser.add_argument("--size", type=int, default=6, help="the most households in a cluster")
    parser.add_argument("--km", type=float, default=3, help="the farthest two homes may be")
    arguments = parser.parse_args()
    settings = Settings()
    travel, rules, folder = travel_for(settings), settings.rules, arguments.data / "santiago"
    households = read_households(folder / "households.csv", ReadOptions()).items
    homes = {household.id: household.home for household in households}
    trips = read_trips(folder / "trips.csv", ReadOptions(), homes, travel).items
    limits = {"max_size": arguments.size, "max_km": arguments.km}

    with SolverPool(travel, jobs=1) as pool:
        for by in ("home", "trips"):
            # A small run first, so that importing and compiling are not counted.
            form_clusters(households[:100], trips, travel, rules, by=by, **limits)
            started_s = time.process_time()
            clusters = form_clusters(households, trips, travel, rules, by=by, **limits)
            cpu_s = time.process_time() - started_s
            plans = [each.plan for each in pool.solve(cluster_problems(clusters, trips, rules))]
            print(
                f"by {by}: {len(plans)} clusters in {cpu_s:.2f} CPU s; "
                f"{sum(plan.fleet_size for plan in plans)} vehicles "
                f"(bound {sum(plan.lower_bound for plan in plans)}), "
                f"{sum(plan.drive_s for plan in plans) / HOUR_S:,.0f} h driven, "
                f"{sum(len(plan.unplanned) for plan in plans)} trips unplanned"
            )


if __name__ == "__main__":
    main()

"""What rentals add to owners' lateness, and how many rentals the margin before them costs.

python -m benchmarks.margins DATA
"""

import argparse
from pathlib import Path
from random import Random
from typing import Any

from app.service.schedule.live_routes import live_routes
from app.simulation.days import Weather, simulate
from app.simulation.summary import summarise
from benchmarks import live_scheme
from benchmarks.live_scheme import Service

# With these settings, renters are served as the second release served them.
SECOND_RELEASE = {"rentals_on_time": 0, "room_for_rentals": "nothing"}
_CLUSTERS = 25
_WEATHER = Weather(sigma=0.3, days=2000)


def lateness(running: Service) -> dict[str, Any]:
    """Simulate the live schedule, as `cofleet simulate --live` does."""
    context = running.context
    outcomes = simulate(live_routes(context).routes, context.travel, _WEATHER)
    return summarise(outcomes, context.settings.timezone)


def measure(data: Path, chosen: list[str]) -> None:
    """Plan the clusters and post the requests: as by default, and by the second release's rules."""
    for name, settings in (("default", {}), ("release 2", SECOND_RELEASE)):
        with live_scheme.in_memory(**settings) as running:
            live_scheme.plan_clusters(running, data, chosen)
            before = lateness(running)
            booked, asked = live_scheme.post_requests(running, data)
            after = lateness(running)
        print(
            f"  {name:13}{before['trip_count']} trips; {booked} of {asked} rentals; owners late "
            f"{before['late_share']:.2%} without them, {after['late_share']:.2%} with: "
            f"{100 * (after['late_share'] - before['late_share']):+.2f} points; rentals start over "
            f"5 minutes late {after['rentals']['pickups']['late_over_5_min_share']:.1%}",
            flush=True,
        )


def main() -> None:
    """Measure on some draws of 25 clusters. Draw 0 is the file's first 25."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--draws", type=int, nargs="+", default=[0, 1, 2])
    arguments = parser.parse_args()
    ids = live_scheme.cluster_ids(arguments.data)
    for draw in arguments.draws:
        print(f"Draw {draw}")
        measure(arguments.data, Random(draw).sample(ids, _CLUSTERS) if draw else ids[:_CLUSTERS])


if __name__ == "__main__":
    main()

"""What rentals add to owners' lateness, and how many rentals the margin for traffic costs.

python -m benchmarks.margins DATA
"""

import argparse
from pathlib import Path
from random import Random
from typing import Any

from app.service.schedule.live_routes import live_routes
from app.service.settings import ServiceSettings
from app.simulation.days import Weather, simulate
from app.simulation.summary import summarise
from app.travel.choose import travel_for
from benchmarks import live_scheme
from benchmarks.http_bookings import copy_of
from benchmarks.live_scheme import Service

_CLUSTERS = 25
_WEATHER = Weather(sigma=0.3, days=2000)


def lateness(running: Service) -> dict[str, Any]:
    """Simulate the live schedule, as `cofleet simulate --live` does."""
    context = running.context
    outcomes = simulate(live_routes(context).routes, context.travel, _WEATHER)
    return summarise(outcomes, context.settings.timezone)


def measure(settings: ServiceSettings, data: Path, chosen: list[str]) -> None:
    """Plan the clusters once, and post the requests with the margin and with the buffer alone."""
    with live_scheme.service(settings) as running:
        live_scheme.plan_clusters(running, data, chosen)
    for name, sigma in (("margin", settings.traffic_sigma), ("buffer alone", 0)):
        travel = travel_for(settings)
        travel.sigma = sigma
        with live_scheme.service(copy_of(settings, name.replace(" ", "_")), travel) as running:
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
        with live_scheme.servers() as settings:
            chosen = Random(draw).sample(ids, _CLUSTERS) if draw else ids[:_CLUSTERS]
            measure(settings, arguments.data, chosen)


if __name__ == "__main__":
    main()

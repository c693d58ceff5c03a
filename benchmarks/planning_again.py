"""What planning again saves when a vehicle is out, and the room that it makes for an afternoon.

    python -m benchmarks.planning_again DATA [out] [afternoons] [edits] [--clusters N]

Each part uses Santiago's clusters of 25, in the service. The peer is the same service with a
planner that never answers, which leaves it only the second release's moves of whole rides.
"""

import argparse
import csv
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

from app.audit.run import audit
from app.domain.times import DAY_S, HOUR_S, to_iso
from app.planning import efforts
from app.planning.planner import plan_cluster
from app.service.plans.inputs import build_problems
from app.service.transaction.known_plans import KnownPlans
from benchmarks import live_scheme
from benchmarks.live_scheme import Service
from benchmarks.margins import SECOND_RELEASE, lateness

_BUSIEST = 10
_AFTERNOON = "2030-04-10T14:00:00-04:00", "2030-04-10T18:00:00-04:00"
_LARGE = 330
_LITTLE_WORK = {
    "DEFAULT_ROUNDS": efforts.DEFAULT_ROUNDS[:1],
    "DRIVING_STEPS": {"default": 2},
    "PUNCTUALITY_STEPS": {"default": 1},
    "FORCING_STEPS": 1,
    "ONE_MORE_STEPS": 1,
}


@contextmanager
def whole_rides_only() -> Iterator[None]:
    """Give no decision a plan."""
    with patch.object(KnownPlans, "get", lambda _self, problems, _wait: [None] * len(problems)):
        yield


def _rows(data: Path, name: str) -> list[dict[str, str]]:
    with (data / "santiago" / name).open(newline="") as file:
        return list(csv.DictReader(file))


def _busiest(data: Path) -> list[str]:
    homes = _rows(data, "households-clusters-of-25.csv")
    cluster_of = {row["household_id"]: row["cluster_id"] for row in homes}
    essential = (
        row for row in _rows(data, "trips.csv") if row["essential"].lower() in ("true", "1")
    )
    return [
        key for key, _ in Counter(cluster_of[it["household_id"]] for it in essential).most_common()
    ]


def _clusters(running: Service) -> list[dict[str, Any]]:
    return running.http.get("/v1/admin/schedule").raise_for_status().json()["clusters"]


def _require_sound(running: Service) -> None:
    if faults := audit(running.context).faults:
        raise SystemExit(faults[0])


def _lost_afresh(running: Service, cluster_id: str, vehicles: int) -> int:
    """How many trips `cofleet plan --from-base --max-vehicles` loses."""
    context = running.context
    with context.reading() as snapshot:
        problem = build_problems(context, snapshot, [cluster_id])[0].problem
    problem = replace(problem, live=None, from_base=True, max_vehicles=vehicles, advise=False)
    return len(plan_cluster(problem, context.travel).unplanned)


def _lost_without(running: Service, vehicle_id: str) -> tuple[int, float]:
    """Withdraw a vehicle for the day in a dry run. Return the trips at risk, and the seconds."""
    now, began = running.clock.now, time.perf_counter()
    period = {"start": to_iso(now + HOUR_S), "end": to_iso(now + DAY_S + 12 * HOUR_S)}
    answer = running.post(f"/v1/admin/vehicles/{vehicle_id}/withdrawals?dry_run=true", period)
    return sum(it["change"] == "at_risk" for it in answer["trips"]), time.perf_counter() - began


def out(data: Path, count: int | None) -> None:
    """Take out each vehicle of the busiest clusters, each cluster being the whole scheme."""
    for cluster_id in _busiest(data)[: count or _BUSIEST]:
        with live_scheme.in_memory() as running:
            live_scheme.plan_clusters(running, data, [cluster_id], size=25)
            ids = [each["id"] for each in _clusters(running)[0]["vehicles"]]
            with whole_rides_only():
                before = [_lost_without(running, each)[0] for each in ids]
            lost, seconds = zip(*(_lost_without(running, each) for each in ids), strict=True)
            afresh = _lost_afresh(running, cluster_id, len(ids) - 1)
            print(
                f"  {cluster_id:5} whole rides lose {before}, planning again {list(lost)} in up to "
                f"{max(seconds):.1f} s, a fresh plan {afresh}",
                flush=True,
            )


def _fill(running: Service, is_member: bool) -> int:
    """Ask for the afternoon in each cluster until it refuses. Return how many were given."""
    given = 0
    for cluster in _clusters(running):
        start, end = _AFTERNOON
        body = {"origin": cluster["base"], "duration_s": 4 * HOUR_S}
        if is_member:
            path = f"/v1/households/{cluster['households'][0]}/reservations"
            body |= {"start": start, "max_wait_s": 0}
        else:
            path = "/v1/rentals"
            body |= {"earliest_departure": start, "latest_arrival": end}
        while (response := running.http.post(path, json=body)).status_code != 409:
            given += response.raise_for_status().is_success
    return given


def _pickups(running: Service) -> dict[str, str]:
    stops = (it for each in _clusters(running) for own in each["vehicles"] for it in own["stops"])
    return {each["trip_id"]: each["at"] for each in stops if each["kind"] == "pickup"}


def afternoons(data: Path, count: int | None) -> None:
    """Fill 14:00 to 18:00 with reservations, and with rentals."""
    chosen = _busiest(data)[:count]
    for is_member in (True, False):
        for name, settings in (("release 2", SECOND_RELEASE), ("default", {})):
            with live_scheme.in_memory(**settings) as running:
                live_scheme.plan_clusters(running, data, chosen, size=25)
                late, times = lateness(running)["late_share"], _pickups(running)
                with whole_rides_only() if settings else nullcontext():
                    given = _fill(running, is_member)
                _require_sound(running)
                print(
                    f"  {'reservations' if is_member else 'rentals':13}{name:10}{given:4} given, "
                    f"{len(_pickups(running).items() - times.items())} pick-ups moved, owners' "
                    f"lateness {100 * (lateness(running)['late_share'] - late):+.2f} points",
                    flush=True,
                )


def edits(data: Path, count: int | None) -> None:
    """Time a household's changes in one large cluster, whose trips all recur daily."""
    homes = [row for row in _rows(data, "households-clusters-of-25.csv") if row["cluster_id"]]
    homes = [row | {"cluster_id": "large"} for row in homes[: count or _LARGE]]
    ids = {row["household_id"] for row in homes}
    trips = [
        it | {"rrule": "FREQ=DAILY"} for it in _rows(data, "trips.csv") if it["household_id"] in ids
    ]
    with live_scheme.in_memory() as running:
        running.post("/v1/admin/households", homes)
        running.post("/v1/admin/trips", trips)
        # The first plan is not what is measured, so it gets little work, and a few vehicles more.
        with patch.multiple(efforts, **_LITTLE_WORK):
            running.plan()
        print(f"  {len(homes)} households, {len(_pickups(running)):,} planned trips")
        own = f"/v1/households/{homes[0]['household_id']}/trips"
        place = {axis: float(homes[0][axis]) + 0.03 for axis in ("lat", "lon")}
        body = {
            "destination": place,
            "earliest_departure": "2030-04-11T08:00",
            "latest_arrival": "2030-04-11T09:30",
        }
        for name, more in (("a single trip", {}), ("a daily trip", {"rrule": "FREQ=DAILY"})):
            began = time.perf_counter()
            added, middle = running.post(own, body | more), time.perf_counter()
            running.http.delete(f"{own}/{added['trip_id']}").raise_for_status()
            adding_s, dropping_s = middle - began, time.perf_counter() - middle
            print(f"  {name}: added in {adding_s:.1f} s, dropped in {dropping_s:.1f} s")
        _require_sound(running)


def main() -> None:
    """Run the chosen parts."""
    parts = {"out": out, "afternoons": afternoons, "edits": edits}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument(
        "--clusters", type=int, help="only the busiest so many; for edits, households"
    )
    arguments = parser.parse_args()
    for name in arguments.parts:
        print(name)
        parts[name](arguments.data, arguments.clusters)


if __name__ == "__main__":
    main()

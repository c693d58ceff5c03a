"""`cofleet forecast` on Santiago: beside the service over HTTP, and its time for four weeks.

    python -m benchmarks.forecast DATA_FOLDER day
    python -m benchmarks.forecast DATA_FOLDER weeks

`day` has the first 25 clusters of 6. `weeks` has the first clusters' 60 households, which get
their share of the requests to rent.
"""

import argparse
import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from benchmarks.live_scheme import cluster_ids, plan_clusters, post_requests, servers, service

Rows = list[dict[str, str]]


def _rows(path: Path) -> Rows:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def _members(data: Path, ids: Iterable[str]) -> Rows:
    rows = _rows(data / "santiago/households-clusters-of-6.csv")
    return [row for key in ids for row in rows if row["cluster_id"] == key]


def forecast(data: Path, households: Rows, requests: Rows, *flags: str) -> Any:
    """Run the command on these households, and return its summary."""
    ids = {row["household_id"] for row in households}
    trips = [row for row in _rows(data / "santiago/trips.csv") if row["household_id"] in ids]
    with tempfile.TemporaryDirectory() as folder:
        for name, rows in ("households", households), ("trips", trips), ("requests", requests):
            Path(folder, f"{name}.json").write_text(json.dumps(rows))
        files = (
            f"{folder}/households.json",
            f"{folder}/trips.json",
            f"--requests={folder}/requests.json",
        )
        command = "forecast", *files, "--timezone=America/Santiago", f"--out={folder}/out", *flags
        subprocess.run([sys.executable, "-m", "app", *command], check=True)
        return json.loads(Path(folder, "out/summary.json").read_text())


def one_day(data: Path, requests: Rows, flags: list[str]) -> None:
    """Print the rentals of two forecasts, and of the service on Postgres and Redis."""
    chosen = cluster_ids(data)[:25]
    first, second = (
        forecast(data, _members(data, chosen), requests, "--days=1", *flags) for _ in range(2)
    )
    with servers() as settings, service(settings) as running:
        plan_clusters(running, data, chosen)
        booked, _ = post_requests(running, data)
    off = first["rentals_booked"] / booked - 1
    print(f"forecast {first['rentals_booked']}, service {booked}: {off:+.1%}")
    print("the same twice" if first == second else "DIFFERENT the second time")


def four_weeks(data: Path, requests: Rows, flags: list[str]) -> None:
    """Print the time of the whole command."""
    everyone = _members(data, cluster_ids(data))
    share = requests[:: len(everyone) // 60]
    started_s = time.perf_counter()
    summary = forecast(data, everyone[:60], share, "--days=28", *flags)
    taken_s = time.perf_counter() - started_s
    print(f"{summary['trips']:,} trips and {summary['requests']:,} requests: {taken_s:.0f} s")
    print(f"{os.times().children_user + os.times().children_system:.0f} CPU s")


def main() -> None:
    """Run one part. Flags that it does not know go to the forecast."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("part", choices=["day", "weeks"])
    arguments, flags = parser.parse_known_args()
    requests = _rows(arguments.data / "rentals-santiago/requests.csv")
    if arguments.part == "day":
        one_day(arguments.data, requests, flags)
    else:
        four_weeks(arguments.data, requests, flags)


if __name__ == "__main__":
    main()

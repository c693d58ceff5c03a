"""The whole `cofleet plan` command on a generated town, and on one ten times as large.

    python -m benchmarks.clustering_scale [--households 10000] [--jobs 2] [--cluster-by home]

Memory is the most that the command and its solver processes hold together, sampled as they run.
"""

import argparse
import resource
import subprocess
import sys
import time
from contextlib import suppress
from datetime import UTC, date
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from app.demo.town import generate_town
from app.domain.trips import Household, Trip
from tests.cli.town_files import write_town

SAMPLE_S = 0.05
DAY = date(2030, 4, 10)


def resident_mb(process: psutil.Process) -> float:
    """Return the memory that a process and its children hold."""
    total = 0
    with suppress(psutil.NoSuchProcess):
        for each in (process, *process.children()):
            total += each.memory_info().rss
    return total / 1e6


def children_cpu_s() -> float:
    """Return the CPU seconds of the child processes that have ended."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(
    households: list[Household], trips: list[Trip], flags: list[str]
) -> tuple[float, float, float]:
    """Plan a town, and return the seconds, CPU seconds and peak megabytes."""
    with TemporaryDirectory() as folder:
        files = write_town(Path(folder), households, trips)
        command = [sys.executable, "-m", "app", "plan", *files, "--out", f"{folder}/plan.json"]
        started_s, before_s, peak_mb = time.monotonic(), children_cpu_s(), 0
        with psutil.Popen([*command, *flags]) as process:
            while process.poll() is None:
                peak_mb = max(peak_mb, resident_mb(process))
                time.sleep(SAMPLE_S)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        figures = time.monotonic() - started_s, children_cpu_s() - before_s, peak_mb
    print("{:,} households: {:.1f} s, {:.1f} CPU s, {:,.0f} MB\n".format(len(households), *figures))
    return figures


def main() -> None:
    """Measure both towns, and print the ratios."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--households", type=int, default=10_000, help="in the smaller town")
    parser.add_argument("--jobs", default="2")
    parser.add_argument("--cluster-by", choices=("home", "trips"), default="home")
    arguments = parser.parse_args()
    flags = ["--jobs", arguments.jobs, "--cluster-by", arguments.cluster_by]
    # The first run compiles, if that is still to do.
    _, small, large = (
        measure(*generate_town(households, DAY, UTC), flags)
        for households in (50, arguments.households, 10 * arguments.households)
    )
    ratios = (more / less for more, less in zip(large, small, strict=True))
    print(
        "ten times the town: {:.1f} times the time, {:.1f} the CPU, {:.1f} the memory".format(
            *ratios
        )
    )


if __name__ == "__main__":
    main()

"""Rentals served by each method, on both cities.

    python -m benchmarks.allocation DATA_FOLDER [--methods moves best] [--orders 5]

`--orders` repeats the one-at-a-time methods on shuffled arrivals, since one order is partly luck.
Below the methods come the service's settings, deciding alone and improving between requests.
"""

import argparse
import random
import time
from pathlib import Path
from statistics import mean
from typing import get_args

import numpy as np

from app.allocation.allocator import Allocator, Placement, Policy, warm_up
from app.allocation.batch import longest_path
from app.allocation.batch.bound import Bound
from app.allocation.batch.methods import POLICIES, SEARCH_S, Method, allocate, one_at_a_time
from app.allocation.windows import timetables_of
from app.domain.checks.allocation import check_allocation
from app.domain.windows import FreeWindow, RentalRequest
from app.files.inputs import ReadOptions, read_requests, read_windows
from app.travel.straight import StraightLine

TRAVEL = StraightLine(speed_kmh=30, detour=1.3)
SEATS = 4
EXACT_S = 60


def served(
    windows: list[FreeWindow], requests: list[RentalRequest], method: Method
) -> tuple[int, Bound | None]:
    """Run a method and check its result. Return how many it served, and its bound if it has one."""
    seconds = EXACT_S if method == "exact" else SEARCH_S
    result = allocate(
        windows, requests, TRAVEL, method, seats=SEATS, seconds=seconds, clock=time.process_time
    )
    if violations := check_allocation(windows, requests, result.assignments, TRAVEL, SEATS):
        raise SystemExit(f"{method}: {violations[0]}")
    return len(result.assignments), result.bound


def show_method(
    windows: list[FreeWindow], requests: list[RentalRequest], method: Method, orders: int
) -> None:
    """Print a method's count and time, and its counts on `orders` shuffled arrivals."""
    began = time.process_time()
    count, bound = served(windows, requests, method)
    line = f"  {method:9} {count:6,} in {time.process_time() - began:4.1f} s"
    if bound is not None:
        line += f"; at most {bound.most:,}"
        line += f" (weak: {bound.weak_because})" if bound.weak_because else ""
    if method in POLICIES and orders:
        shuffled = (random.Random(seed).sample(requests, len(requests)) for seed in range(orders))
        counts = [served(windows, order, method)[0] for order in shuffled]
        line += f"; shuffled {min(counts):,} to {max(counts):,}, mean {mean(counts):,.0f}"
    print(line, flush=True)


def show_service(windows: list[FreeWindow], requests: list[RentalRequest], rule: str) -> None:
    """Print what the service's policy serves with no flexible request, and how long refusals take.

    A refusal's time includes its moves and its nearest starts.
    """
    timetables, allocator = timetables_of(windows, SEATS), Allocator(TRAVEL, Policy(rule))
    allocator.load(timetables)
    refusals_ms = []
    for request in requests:
        began = time.process_time()
        decision = allocator.decide(request, 0)
        if isinstance(decision, Placement):
            for timetable in decision.timetables:
                allocator.put(timetable)
        else:
            allocator.nearest_starts(request, 0)
            refusals_ms.append((time.process_time() - began) * 1000)
    _, refused = one_at_a_time(timetables, requests, TRAVEL, Policy(rule), seed=0)
    p50, p99 = np.percentile(refusals_ms or [np.nan], (50, 99))
    print(
        f"  service, {rule}: {len(requests) - len(refusals_ms):,} alone, "
        f"{len(requests) - len(refused):,} improving; a refusal p50 {p50:.1f} ms, p99 {p99:.1f} ms"
    )


def main() -> None:
    """Run the chosen methods on each city."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--methods", nargs="+", choices=get_args(Method))
    parser.add_argument("--orders", type=int, default=0)
    arguments = parser.parse_args()
    if not (folders := sorted(arguments.data.glob("rentals-*"), reverse=True)):
        parser.error(f"{arguments.data} holds no rentals-* folder")
    warm_up()
    longest_path.warm_up()
    for folder in folders:
        windows = read_windows(folder / "windows.csv", ReadOptions()).items
        requests = read_requests(folder / "requests.csv", ReadOptions(), TRAVEL).items
        print(f"{folder.name}: {len(requests):,} requests, {len(windows):,} windows")
        for method in arguments.methods or get_args(Method):
            show_method(windows, requests, method, arguments.orders)
        for rule in () if arguments.methods else ("eft", "least_driving"):
            show_service(windows, requests, rule)


if __name__ == "__main__":
    main()

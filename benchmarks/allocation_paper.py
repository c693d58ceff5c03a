"""The paper's experiment: `eft` and `best` against `exact`, on 380 random grids.

    python -m benchmarks.allocation_paper [--every N] [--jobs N]

The paper gives only the sizes of its instances, so the rest is chosen here. A grid has 5 to 10
corners a side, and each street takes 2 to 6 minutes. Over 16 hours, windows last 30 to 120 minutes.
A rental lasts its drive and up to 20 minutes more, and its start may vary by up to 10 minutes.
"""

import argparse
import multiprocessing
import random
import time
from collections import Counter
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import shortest_path

from app.allocation.allocator import warm_up
from app.allocation.availability import Availability
from app.allocation.batch.deadline import Deadline
from app.allocation.batch.local_search import whole_of
from app.allocation.batch.methods import allocate
from app.allocation.batch.prices import Market
from app.allocation.windows import timetables_of
from app.domain.checks.allocation import check_allocation
from app.domain.places import Place
from app.domain.times import HOUR_S, MINUTE_S
from app.domain.travel import Travel
from app.domain.windows import FreeWindow, RentalRequest

SIZES = list(product(np.linspace(20, 350, 19, dtype=int), np.linspace(20, 350, 20, dtype=int)))
HORIZON_S = 16 * HOUR_S
SECONDS = {"eft": 0, "best": 0.3, "exact": 3}
PRICING_S = 2
PAPER = "98% of the optimum; short by 0: 88%, 1: 10%, 2: 2%"


class Grid(Travel):
    """Shortest paths over two-way streets."""

    def __init__(self, rng: random.Random) -> None:
        side = rng.randint(5, 10)
        self.corners = [Place(y / 100, x / 100) for y, x in product(range(side), repeat=2)]
        self._numbers = {corner: number for number, corner in enumerate(self.corners)}
        streets = np.zeros((side * side, side * side))
        for corner in range(side * side):
            if (corner + 1) % side:
                streets[corner, corner + 1] = rng.randint(2, 6) * MINUTE_S
            if corner + side < side * side:
                streets[corner, corner + side] = rng.randint(2, 6) * MINUTE_S
        self._table = shortest_path(streets, directed=False).astype(np.int64)

    def seconds(self, origins: Sequence[Place], destinations: Sequence[Place]) -> np.ndarray:
        """Return the drive times from each origin to each destination."""
        rows, columns = ([self._numbers[p] for p in places] for places in (origins, destinations))
        return self._table[np.ix_(rows, columns)]

    def drive_s(self, origin: Place, destination: Place) -> int:
        """Return the drive time between two corners."""
        return self._table.item(self._numbers[origin], self._numbers[destination])

    def distance_m(self, origin: Place, destination: Place) -> float:
        """Return the distance between two corners, at 10 metres a second."""
        return 10.0 * self.drive_s(origin, destination)


class Outcome(NamedTuple):
    """What each method served on one instance, and the bound that `exact` proved."""

    requests: int
    # The time that the requests ask for, over the time that the windows offer.
    load: float
    served: dict[str, int]
    bound: int
    # The bound that prices give alone.
    priced: int


def instance(number: int) -> tuple[list[FreeWindow], list[RentalRequest], Grid]:
    """Generate the instance of this number, which is also its seed."""
    rng = random.Random(number)
    grid, windows, requests = Grid(rng), [], []
    window_count, request_count = SIZES[number]
    for at in range(window_count):
        ends = rng.choices(grid.corners, k=2)
        length_s = max(rng.randint(30, 120) * MINUTE_S, grid.drive_s(*ends))
        start = rng.randrange(0, HORIZON_S - length_s, MINUTE_S)
        windows.append(FreeWindow(f"v{at}", *ends, start, start + length_s))
    for at in range(request_count):
        ends = rng.sample(grid.corners, 2)
        duration_s = grid.drive_s(*ends) + rng.randint(0, 20) * MINUTE_S
        length_s = duration_s + rng.randint(0, 10) * MINUTE_S
        start = rng.randrange(0, HORIZON_S - length_s, MINUTE_S)
        requests.append(RentalRequest(f"r{at}", *ends, start, start + length_s, duration_s))
    return windows, requests, grid


def solve(number: int) -> Outcome:
    """Run every method on one instance, and check the results."""
    windows, requests, grid = instance(number)
    served = {}
    for method, seconds in SECONDS.items():
        result = allocate(
            windows, requests, grid, method, seats=4, seconds=seconds, clock=time.process_time
        )
        if violations := check_allocation(windows, requests, result.assignments, grid, 4):
            raise RuntimeError(f"instance {number}, {method}: {violations[0]}")
        served[method] = len(result.assignments)
    bound = result.bound.most
    if max(served.values()) > bound:
        raise RuntimeError(f"instance {number}: {served} beats the bound of {bound}")
    whole = whole_of(Availability(grid, timetables_of(windows, 4)), requests)
    market, deadline = Market(whole.problem), Deadline(time.process_time, PRICING_S)
    market.settle(deadline.portion(0.9))
    priced = market.bound(deadline) or len(requests)
    if max(served.values()) > priced:
        raise RuntimeError(f"instance {number}: {served} beats the prices' bound of {priced}")
    offered_s = sum(window.latest_arrival - window.earliest_departure for window in windows)
    load = sum(request.duration_s for request in requests) / offered_s
    return Outcome(len(requests), load, served, bound, priced)


def against_bound(outcomes: list[Outcome], method: str) -> str:
    """Describe how far a method falls short of the optimum.

    Where the optimum is not proven, the bound stands in for it, which can only understate.
    """
    share = sum(each.served[method] for each in outcomes) / sum(each.bound for each in outcomes)
    shortfalls = Counter(min(each.bound - each.served[method], 5) for each in outcomes)
    histogram = ", ".join(
        f"{short}{'+' if short == 5 else ''}: {count / len(outcomes):.0%}"
        for short, count in sorted(shortfalls.items())
    )
    return f"{share:.2%} of the optimum; short by {histogram}"


def report(outcomes: list[Outcome]) -> None:
    """Print the results for all instances, and for each third by load."""
    proven = sum(each.served["exact"] == each.bound for each in outcomes)
    print(f"{len(outcomes)} instances, {proven} proven optimal")
    print(f"  best had {SECONDS['best']} s for each, and exact {SECONDS['exact']} s")
    optima = [each for each in outcomes if each.served["exact"] == each.bound]
    above = sum(each.priced for each in optima) / sum(each.bound for each in optima) - 1
    equal = sum(each.priced == each.bound for each in optima)
    print(f"  prices alone, in {PRICING_S} s: {above:.2%} above those optima, equal to {equal}")
    print(f"  the paper's EFT  {PAPER}")
    by_load = sorted(outcomes, key=lambda each: each.load)
    third = len(by_load) // 3
    groups = {
        "all": by_load,
        "sparsest third": by_load[:third],
        "middle third": by_load[third:-third],
        "densest third": by_load[-third:],
    }
    for name, group in groups.items():
        servable = sum(each.bound for each in group) / sum(each.requests for each in group)
        print(
            f"{name}: demand is {group[0].load:.2f} to {group[-1].load:.2f} of the time on offer, "
            f"and {servable:.0%} of requests can be served"
        )
        for method in ("eft", "best"):
            print(f"  {method:16} {against_bound(group, method)}")


def main() -> None:
    """Solve the instances side by side, and print the report."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--every", type=int, default=1, help="run every Nth instance only")
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    warm_up()
    with multiprocessing.get_context("spawn").Pool(arguments.jobs, initializer=warm_up) as pool:
        report(pool.map(solve, range(0, len(SIZES), arguments.every), chunksize=1))


if __name__ == "__main__":
    main()

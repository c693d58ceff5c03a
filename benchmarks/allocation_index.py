"""The window index's speed, scaling and memory, against a numpy scan with the same drive times.

    python -m benchmarks.allocation_index

The windows are generated: a day of vehicles that each stand idle five times, at a steady density.
Times are CPU time, so other processes on the machine do not show up as slow decisions.
"""

import math
import multiprocessing
import random
import resource
import sys
import time
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import psutil

from app.allocation.allocator import Allocator, Placement, Policy, warm_up
from app.domain.places import Place, great_circles_m
from app.domain.times import DAY_S, HOUR_S
from app.domain.windows import FreeWindow, RentalRequest, Timetable
from app.travel.straight import StraightLine

TRAVEL = StraightLine(30, 1.3)
WINDOWS_EACH = 5
# 100,000 windows cover 50 km by 50 km.
WINDOWS_PER_KM2 = 40
DEGREE_KM = 111.2
MIDNIGHT = 1_902_009_600
DECISIONS = 3000
SCANS = 200


def anywhere(rng: random.Random, windows: int) -> Place:
    """Pick a place in the square that this many windows cover."""
    side = math.sqrt(windows / WINDOWS_PER_KM2) / DEGREE_KM
    return Place(rng.uniform(0, side), rng.uniform(0, side))


def near(rng: random.Random, place: Place, km: float) -> Place:
    """Pick a place about `km` from another."""
    return Place(*(rng.gauss(degrees, km / DEGREE_KM) for degrees in place))


def timetables(windows: int) -> Iterator[Timetable]:
    """Generate vehicles with this many windows. Two windows in five end somewhere else."""
    rng = random.Random(1)
    for number in range(windows // WINDOWS_EACH):
        name, home, idle = f"v{number}", anywhere(rng, windows), []
        times = sorted(rng.sample(range(MIDNIGHT, MIDNIGHT + DAY_S), 2 * WINDOWS_EACH))
        for free_from, due in zip(times[::2], times[1::2], strict=True):
            origin = near(rng, home, 4)
            destination = near(rng, origin, 4) if rng.random() < 0.4 else origin
            idle.append(FreeWindow(name, origin, destination, free_from, due))
        yield Timetable(name, 4, tuple(idle))


def requests(windows: int, count: int) -> list[RentalRequest]:
    """Generate requests over the square that this many windows cover."""
    rng, made = random.Random(2), []
    for number in range(count):
        origin = anywhere(rng, windows)
        destination = near(rng, origin, 4)
        duration_s = TRAVEL.drive_s(origin, destination) + rng.randrange(1, HOUR_S // 2)
        start = MIDNIGHT + rng.randrange(HOUR_S, 21 * HOUR_S)
        end = start + duration_s + HOUR_S // 3
        made.append(RentalRequest(f"r{number}", origin, destination, start, end, duration_s))
    return made


class Scan:
    """The peer. It drops windows by their times first, and times only the drives of the rest."""

    def __init__(self, windows: Sequence[FreeWindow]) -> None:
        self.names = [window.vehicle_id for window in windows]
        self.origins = np.array([window.origin for window in windows])
        self.destinations = np.array([window.destination for window in windows])
        self.free_from = np.array([window.earliest_departure for window in windows])
        self.due = np.array([window.latest_arrival for window in windows])
        self.direct_s = self._seconds(self.origins, self.destinations)

    def decide(self, request: RentalRequest) -> tuple[str, int] | None:
        """Return the vehicle and start that finish earliest, or None if no window fits."""
        origin, destination, duration_s = request.origin, request.destination, request.duration_s
        earliest, latest_end = request.earliest_departure, request.latest_arrival
        at = np.flatnonzero(
            (self.free_from <= latest_end - duration_s) & (self.due >= earliest + duration_s)
        )
        free_from, due, direct_s = self.free_from[at], self.due[at], self.direct_s[at]
        approach_s = self._seconds(self.origins[at], np.array(origin))
        onward_s = self._seconds(np.array(destination), self.destinations[at])
        start = np.maximum(free_from + approach_s, earliest)
        fits = start + duration_s <= np.minimum(latest_end, due - onward_s)
        fits &= free_from + direct_s <= due
        if not fits.any():
            return None
        added_s = approach_s + onward_s - direct_s
        first = start[fits].min()
        fits &= start == first
        fits &= added_s == added_s[fits].min()
        return min(self.names[window] for window in at[fits]), int(first)

    @staticmethod
    def _seconds(origins: np.ndarray, destinations: np.ndarray) -> np.ndarray:
        return np.ceil(great_circles_m(origins, destinations) * TRAVEL.least_s_per_m)


def microseconds(
    work: Callable[[RentalRequest], object], asked: Sequence[RentalRequest]
) -> np.ndarray:
    """Return the CPU time that `work` takes for each request."""
    times = []
    for request in asked:
        began = time.thread_time()
        work(request)
        times.append(time.thread_time() - began)
    return np.array(times) * 1e6


def show(name: str, times: np.ndarray) -> None:
    """Print the mean, median and 99th percentile of some times."""
    p50, p99 = np.percentile(times, (50, 99))
    print(f"{name:42} mean {times.mean():8,.0f}  p50 {p50:8,.0f}  p99 {p99:8,.0f} us")


def loaded(windows: int) -> Allocator:
    """Return an allocator that holds this many generated windows."""
    allocator = Allocator(TRAVEL, Policy())
    allocator.load(timetables(windows))
    return allocator


def megabytes(windows: int) -> tuple[float, float]:
    """Growth of a fresh process, once it holds the windows and at its peak."""
    warm_up()
    before = psutil.Process().memory_info().rss
    allocator = loaded(windows)
    microseconds(lambda request: allocator.decide(request, 0), requests(windows, DECISIONS))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
    return (psutil.Process().memory_info().rss - before) / 1e6, (peak - before) / 1e6


def against_scan(allocator: Allocator, windows: int) -> None:
    """Check that the index and the scan agree, and print how fast each is."""
    scan = Scan([window for timetable in timetables(windows) for window in timetable.idle])
    asked = requests(windows, SCANS)
    for request in asked:
        decision = allocator.decide(request, 0, moves=False)
        placed = (decision.vehicle_id, decision.start) if isinstance(decision, Placement) else None
        if scan.decide(request) != placed:
            raise SystemExit(f"the index and the scan disagree about {request}")
    scanned = microseconds(scan.decide, asked)
    indexed = microseconds(lambda r: allocator.decide(r, 0), requests(windows, DECISIONS))
    show(f"numpy scan, {windows:,} windows", scanned)
    show(f"decide, {windows:,} windows", indexed)
    print(f"The index is {scanned.mean() / indexed.mean():.0f} times as fast, and agrees")


def scaling(small: Allocator, windows: int) -> None:
    """Print how much slower a decision is with ten times the windows."""
    sizes = {windows: small, 10 * windows: loaded(10 * windows)}
    rounds = {size: [] for size in sizes}
    # In turns, so that a noisy machine slows both alike.
    asked = {size: requests(size, DECISIONS) for size in sizes}
    for first in range(0, DECISIONS, SCANS):
        for size, allocator in sizes.items():
            batch = asked[size][first : first + SCANS]
            rounds[size].append(microseconds(lambda r, a=allocator: a.decide(r, 0), batch))
    few, many = (np.concatenate(times) for times in rounds.values())
    show(f"decide, {10 * windows:,} windows", many)
    print(f"Ten times the windows and area cost {many.mean() / few.mean():.2f} times the time")


def booking(allocator: Allocator, windows: int) -> None:
    """Print how long it takes to decide a request and store the booking."""

    def book(request: RentalRequest) -> None:
        decision = allocator.decide(request, 0)
        if isinstance(decision, Placement):
            for timetable in decision.timetables:
                allocator.put(timetable)
        else:
            allocator.nearest_starts(request, 0)

    show(f"decide and put, {windows:,} windows", microseconds(book, requests(windows, 20_000)))


def main() -> None:
    """Measure memory, speed and scaling."""
    windows = 100_000
    warm_up()
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        held, peak = pool.apply(megabytes, (10 * windows,))
    print(f"{10 * windows:,} windows take {held:.0f} MB, and {peak:.0f} MB while loading")
    allocator = loaded(windows)
    against_scan(allocator, windows)
    scaling(allocator, windows)
    booking(allocator, windows)


if __name__ == "__main__":
    main()

"""The service with a generated town, and with one ten times as large.

    python -m benchmarks.http_scale [--households 10000] [--trips 2]

Memory is the most that the service's processes hold together, without Postgres and Redis.
"""

import argparse
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from random import Random

import psutil

from app.domain.times import HOUR_S, end_of_day
from benchmarks.http_load import send_all
from benchmarks.http_service import Town, booking, empty_stores, running

BOOKINGS = 300


@contextmanager
def peak_memory(pid: int, figures: dict[str, float]) -> Iterator[None]:
    """Sample the memory of a process and all its descendants, and record the highest."""
    done = threading.Event()

    def sample() -> None:
        while not done.wait(0.5):
            with suppress(psutil.NoSuchProcess):
                process = psutil.Process(pid)
                family = process, *process.children(recursive=True)
                held_mb = sum(each.memory_info().rss for each in family) / 1e6
                figures["peak memory, MB"] = max(figures.get("peak memory, MB", 0), held_mb)

    sampler = threading.Thread(target=sample)
    sampler.start()
    try:
        yield
    finally:
        done.set()
        sampler.join()


@contextmanager
def timed(name: str, figures: dict[str, float]) -> Iterator[None]:
    """Record the block's seconds."""
    started = time.perf_counter()
    yield
    figures[name] = time.perf_counter() - started
    print(f"  {name}: {figures[name]:.1f}", flush=True)


def measure(households: int, trips: int) -> dict[str, float]:
    """Load and plan a town, restart the service, and book."""
    town, rng = Town(households, end_of_day(int(time.time()), None)), Random(0)
    files, figures = (town.households(), town.trips(each=trips)), dict[str, float]()
    print(f"{households:,} households")
    with empty_stores() as settings:
        with running(settings) as service, peak_memory(service.server.pid, figures):
            with timed("loading, s", figures):
                service.load(*files)
            with timed("planning and applying, s", figures):
                service.finish(service.solve())
            key = service.renter()
        started = time.perf_counter()
        with running(settings) as service:
            service.post("/rentals", json=town.request(rng, range(1), 1800, HOUR_S))
            figures["restart to the first booking, s"] = time.perf_counter() - started
            time.sleep(3)  # For the worker to start, too.
            requests = [
                booking(town.request(rng, range(1), 1800, HOUR_S), key) for _ in range(BOOKINGS)
            ]
            load = send_all(service.server.port, requests, connections=1)
            figures["a booking, median ms"] = load.p50_ms
            print(f"  {load.created} booked, others {load.others}", flush=True)
    return figures


def main() -> None:
    """Measure both towns, and print the ratios."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--households", type=int, default=10_000, help="in the smaller town")
    parser.add_argument("--trips", type=int, choices=(1, 2), default=2, help="for each household")
    arguments = parser.parse_args()
    small, large = (measure(times * arguments.households, arguments.trips) for times in (1, 10))
    for name in small:
        print(f"{name:34}{small[name]:9.1f}{large[name]:9.1f}{large[name] / small[name]:6.1f}x")


if __name__ == "__main__":
    main()

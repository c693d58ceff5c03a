"""How long one renter's bookings take while others do the worst that they can.

python -m benchmarks.http_fairness [refusals] [room] [router] [town]
"""

import argparse
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from random import Random
from typing import Any

from app.domain.times import DAY_S, HOUR_S, end_of_day, to_iso
from benchmarks.http_load import Load, send_steadily
from benchmarks.http_router import HANGS_AT
from benchmarks.http_service import Service, Town, booking, empty_stores, running, serving

MIDNIGHT = end_of_day(int(time.time()), None)
QUIET_S = 5


class Bystander:
    """Books at a steady rate, whether or not the earlier bookings have been answered."""

    def __init__(self, service: Service, town: Town, days: range, per_second: int) -> None:
        rng, keys = Random(1), [service.renter() for _ in range(20)]
        self._port, self._per_second = service.server.port, per_second
        self._requests = (
            booking(town.request(rng, days, 600, HOUR_S), rng.choice(keys)) for _ in count()
        )
        self._during(lambda: time.sleep(1))
        self._quiet, _ = self._during(lambda: time.sleep(QUIET_S))
        self._report("Quiet", self._quiet, "")

    def beside(self, name: str, work: Callable[[], object]) -> None:
        """Book for as long as the work takes, and print how that compares with the quiet time."""
        self._report(name, *self._during(work))

    def _during(self, work: Callable[[], object]) -> tuple[Load, object]:
        with ThreadPoolExecutor(1) as pool:
            done = pool.submit(work)
            return send_steadily(
                self._port, self._requests, self._per_second, done.done
            ), done.result()

    def _report(self, name: str, load: Load, outcome: object) -> None:
        print(
            f"{name:34}{load.elapsed_s:5.1f} s {load.created:5} booked, others {load.others}"
            f"  p50 {load.p50_ms:5.1f} ms  p99 {load.p99_ms:6.1f} ms"
            f" {load.p99_ms / self._quiet.p99_ms:5.1f}x  worst {load.worst_ms:5.0f} ms"
            f"  {outcome or ''}",
            flush=True,
        )


def send_batch(service: Service, requests: list[dict[str, Any]]) -> Counter[int]:
    """Send a batch as a new renter, and count its results by status."""
    headers = {**service.renter(), "Idempotency-Key": "batch"}
    results = service.post("/rentals/batch", json=requests, headers=headers)["results"]
    return Counter(each["status"] for each in results)


def refusals() -> None:
    """Twenty vehicles are full tomorrow, and a renter asks for a thousand more rentals then."""
    town, rng = Town(20, MIDNIGHT), Random(2)
    with empty_stores() as settings, running(settings) as service:
        service.load(town.households(sharing=False), town.trips())
        service.finish(service.solve())

        wanted = [town.request(rng, range(1), 1800, HOUR_S) for _ in range(1400)]
        send_batch(service, wanted[:400])
        bystander = Bystander(service, town, range(1, 7), per_second=40)
        bystander.beside("A batch of 1,000 refusals", lambda: send_batch(service, wanted[400:]))


def room() -> None:
    """Four renters ask without pause for a day that begins in the rush, so rides must make room."""
    town, rng = Town(600, MIDNIGHT), Random(4)
    morning = MIDNIGHT + DAY_S + 8 * HOUR_S + 1800
    times = {"earliest_departure": to_iso(morning), "latest_arrival": to_iso(morning + 8 * HOUR_S)}
    with empty_stores() as settings, running(settings, COFLEET_ROOM_FOR_RENTALS="times") as service:
        service.load(town.households(), town.trips(range(2)))
        service.finish(service.solve())
        renters = [service.renter() for _ in range(4)]

        def ask(number: int) -> int:
            body = town.request(rng, range(1), 8 * HOUR_S, 0) | times
            return service.http.post("/rentals", json=body, headers=renters[number % 4]).status_code

        def ask_many(count: int) -> Counter[object]:
            cursor = service.http.get("/events?after=latest").json()["next"]
            outcomes = Counter[object](pool.map(ask, range(count)))
            events = service.http.get(f"/events?after={cursor}&limit=1000").text
            outcomes["trips moved"] = events.count("trip.moved")
            return outcomes

        with ThreadPoolExecutor(4) as pool:
            # These take the vehicles that are free as they are, and start the solver.
            while +ask_many(4) == {201: 4}:
                pass
            bystander = Bystander(service, town, range(3, 7), per_second=40)
            bystander.beside("Requests that look for room", lambda: dict(ask_many(120)))


def router() -> None:
    """Drive times come from a routing server that is slow, and that hangs for one place."""
    town, rng = Town(200, MIDNIGHT), Random(3)
    with (
        empty_stores() as settings,
        serving(settings, "uvicorn", "benchmarks.http_router:app", "--no-access-log") as routing,
        running(settings, COFLEET_OSRM_URL=f"http://127.0.0.1:{routing.port}") as service,
    ):
        service.load(town.households(sharing=False), town.trips())
        service.finish(service.solve())
        bystander = Bystander(service, town, range(1, 7), per_second=25)
        wanted = [town.request(rng, range(1), 1800, HOUR_S) for _ in range(300)]
        bystander.beside("A batch of 300, on a 10 ms router", lambda: send_batch(service, wanted))
        unlucky = service.renter()

        def hang(body: dict[str, Any]) -> int:
            body = {**body, "origin": HANGS_AT._asdict()}
            return service.http.post("/rentals", json=body, headers=unlucky).status_code

        with ThreadPoolExecutor(20) as pool:
            bystander.beside("A router that hangs", lambda: Counter(pool.map(hang, wanted[:20])))


def town(households: int, rows: int) -> None:
    """Every trip changes, so a plan replaces every ride. Then a long file of trips is loaded."""
    place = Town(households, MIDNIGHT)
    upload = place.trips(range(1, 1 + rows // (2 * households)))
    with empty_stores() as settings, running(settings) as service:
        service.load(place.households(), place.trips())
        service.finish(service.solve())
        bystander = Bystander(service, place, range(1), per_second=50)
        service.post("/admin/trips", content=place.trips(seed=1))
        solved: list[str] = []
        bystander.beside("A whole plan being solved", lambda: solved.append(service.solve()))
        bystander.beside("A whole plan being applied", lambda: service.finish(solved[0]))
        bystander.beside(
            "An upload", lambda: f"{service.post('/admin/trips', content=upload)['changed']:,} rows"
        )


def main() -> None:
    """Run each part on a new scheme."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["refusals", "room", "router", "town"])
    parser.add_argument("--households", type=int, default=2500, help="in the town")
    parser.add_argument("--rows", type=int, default=500_000, help="in the upload")
    arguments = parser.parse_args()
    parts = {
        "refusals": refusals,
        "room": room,
        "router": router,
        "town": lambda: town(arguments.households, arguments.rows),
    }
    for name in arguments.parts:
        parts[name]()


if __name__ == "__main__":
    main()

"""What uploads, event streams, dead webhooks and rides at risk cost the service's other users.

python -m benchmarks.http_neighbours [uploads] [streams] [webhooks] [at_risk]
"""

import argparse
import gzip
import selectors
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from random import Random

import psutil

from app.bootstrap import open_context
from app.domain.commitments import Commitment
from app.domain.times import DAY_S, HOUR_S, to_iso
from app.schedule.schedule import Schedule
from app.service.transaction.unit_of_work import UnitOfWork
from benchmarks.http_fairness import MIDNIGHT, Bystander
from benchmarks.http_load import send_all, send_steadily
from benchmarks.http_service import TOKEN, Service, Town, booking, empty_stores, running

MB = 10**6
TOWN = Town(300, MIDNIGHT)


@contextmanager
def planned(**variables: str) -> Iterator[Service]:
    """Run a service in which each of the town's households has a vehicle."""
    with (
        empty_stores() as settings,
        running(settings, COFLEET_IMPROVE_EVERY_S="0", **variables) as service,
    ):
        service.load(TOWN.households(sharing=False), TOWN.trips())
        service.finish(service.solve())
        yield service


def api_process(service: Service) -> psutil.Process:
    family = psutil.Process(service.server.pid).children(recursive=True)
    return next(each for each in family if "app.api.process" in each.cmdline())


def bookings(keys: list[dict[str, str]], seed: int) -> Iterator[bytes]:
    rng = Random(seed)
    return (booking(TOWN.request(rng, range(1, 7), 600, HOUR_S), rng.choice(keys)) for _ in count())


def uploads() -> None:
    """Upload files that are small on the wire and huge unpacked, and one of the largest size."""
    trips = TOWN.trips(range(1, 101))
    header, _, rows = trips.partition(b"\n")
    files = {
        "120 MB of nested JSON, gzipped": gzip.compress(b'[{"a":[' + b"[[]]," * (24 * MB)),
        "120 MB of commas, gzipped": gzip.compress(b"," * (120 * MB)),
        "60,000 trips, gzipped": gzip.compress(trips),
        "60,000 wide trips, 129 MB": header + b",x\n" + rows.replace(b"\n", b",%2030d\n" % 0),
    }
    with planned() as service:
        api, bystander = api_process(service), Bystander(service, TOWN, range(1, 7), per_second=50)

        def upload(content: bytes) -> str:
            before = most = api.memory_info().rss
            answers = []
            # In pieces, as copying it whole would stall this process, which times the bookings.
            pieces = (content[at : at + 2**16] for at in range(0, len(content), 2**16))
            send = partial(service.http.post, "/admin/trips", content=pieces)
            sending = threading.Thread(target=lambda: answers.append(send()))
            sending.start()
            while sending.is_alive():
                most = max(most, api.memory_info().rss)
                sending.join(0.02)
            return f"HTTP {answers[0].status_code}, API +{(most - before) / MB:.0f} MB"

        for name, content in files.items():
            bystander.beside(name, partial(upload, content))


@contextmanager
def listening(port: int, keys: list[dict[str, str]]) -> Iterator[list[int]]:
    """Hold an event stream open with each key, and yield a running count of their events."""
    selector, is_over, events = selectors.DefaultSelector(), threading.Event(), [0]

    def drain() -> None:
        while not is_over.is_set():
            for ready, _ in selector.select(0.1):
                events[0] += ready.data.recv(1 << 16).count(b"data:")

    with ExitStack() as stack:
        for key in keys:
            client = stack.enter_context(socket.create_connection(("127.0.0.1", port)))
            head = "GET /v1/events/stream?after=latest HTTP/1.1\r\nHost: cofleet\r\n"
            client.sendall(f"{head}Authorization: {key['Authorization']}\r\n\r\n".encode())
            if b" 200 " not in client.recv(4096):
                raise SystemExit("a stream was refused")
            selector.register(client, selectors.EVENT_READ, client)
        draining = threading.Thread(target=drain)
        draining.start()
        stack.callback(draining.join)
        stack.callback(is_over.set)
        yield events


def streams(seconds: float = 8) -> None:
    """Compare the API's CPU time with 20 and 200 streams, while 200 renters book 50 a second."""
    with planned() as service:
        api, port = api_process(service), service.server.port
        renters = [service.renter() for _ in range(200)]
        requests = bookings(renters, seed=1)
        send_all(port, [next(requests) for _ in range(200)], 4)
        admins = [{"Authorization": f"Bearer {TOKEN}"}] * 200
        for name, keys in {"admins'": admins, "renters'": renters}.items():
            used = []
            for number in (20, 200):
                with listening(port, keys[:number]) as events:
                    time.sleep(1)
                    before, end = sum(api.cpu_times()[:2]), time.monotonic() + seconds
                    send_steadily(port, requests, 50, lambda end=end: time.monotonic() > end)
                    used.append(sum(api.cpu_times()[:2]) - before)
                print(f"{number:3} {name} streams: {used[-1]:.2f} s of CPU, {events[0]:,} events")
            print(f"  200 / 20: {used[1] / used[0]:.2f}", flush=True)


class _Receiver(ThreadingHTTPServer):
    request_queue_size = 1024

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.paths: list[str] = []


class _Handler(BaseHTTPRequestHandler):
    server: _Receiver

    def do_POST(self) -> None:
        self.rfile.read(int(self.headers["content-length"]))
        self.server.paths.append(self.path)
        self.send_response(204 if self.path == "/healthy" else 500)
        self.end_headers()

    def log_message(self, *_: object) -> None:
        pass


def webhooks(events: int = 1000) -> None:
    """Time a burst of events to a healthy receiver, alone and beside 49 that always fail."""
    with planned(COFLEET_WEBHOOK_NETWORKS="127.0.0.0/8") as service, _Receiver() as receiver:
        threading.Thread(target=receiver.serve_forever, daemon=True).start()
        url, times = f"http://127.0.0.1:{receiver.server_port}", []
        requests = bookings([service.renter() for _ in range(20)], seed=2)

        def burst(size: int) -> float:
            receiver.paths.clear()
            began = time.monotonic()
            load = send_all(service.server.port, [next(requests) for _ in range(size)], 8)
            while receiver.paths.count("/healthy") < load.created:
                time.sleep(0.05)
            return time.monotonic() - began

        for paths in (["/healthy"], ["/dead"] * 49):
            for path in paths:
                service.post("/admin/webhooks", json={"url": url + path})
            burst(50)
            times.append(burst(events))
            failed = receiver.paths.count("/dead")
            print(f"{events:,} events in {times[-1]:.1f} s, beside {failed:,} failed requests")
        print(f"  beside the dead / alone: {times[1] / times[0]:.2f}")
        receiver.shutdown()


def strand(vehicle_id: str, days: int, uow: UnitOfWork) -> None:
    """Withdraw a vehicle and flag its rides. Finding them others is left to the worker."""
    vehicle, end = uow.fleet[vehicle_id], MIDNIGHT + days * DAY_S
    base = vehicle.state.base
    away = Commitment(uow.new_id(), "withdrawal", base, base, MIDNIGHT + DAY_S, end)
    rides = (each.flagged() for each in vehicle.fixed)
    uow.change(Schedule.set, vehicle.state, [away, *rides])


def at_risk(households: int = 100, days: int = 31, rounds: int = 8) -> None:
    """Time a waiting request from the cancellation that makes room, while most rides are at risk.

    The one vehicle that is left is freed on a day with such rides, so those are tried again too.
    """
    town, rng = Town(households, MIDNIGHT), Random(3)
    variables = {"COFLEET_IMPROVE_EVERY_S": "0", "COFLEET_HORIZON_DAYS": str(days + 2)}
    with empty_stores() as settings, running(settings, **variables) as service:
        service.load(town.households(sharing=False), town.trips(range(1, days + 2)))
        service.finish(service.solve())
        renter = service.renter()

        def wait_s(day: int) -> float:
            night = MIDNIGHT + day * DAY_S + HOUR_S
            times = {"earliest_departure": to_iso(night), "latest_arrival": to_iso(night + HOUR_S)}
            wanted = town.request(rng, range(1), HOUR_S, 0) | times
            booked = []
            while (answer := service.http.post("/rentals", json=wanted)).is_success:
                booked.append(answer.json()["id"])
            service.post("/waiting-list", json=wanted, headers=renter)
            time.sleep(2 + 2 * rng.random())
            service.http.delete(f"/rentals/{booked[0]}").raise_for_status()
            began = time.monotonic()
            while '"waiting"' in service.http.get("/waiting-list", headers=renter).text:
                if time.monotonic() - began > 60:
                    raise SystemExit("the request was never offered a vehicle")
                time.sleep(0.05)
            return time.monotonic() - began

        with open_context(settings) as context:
            for number in range(1, households):
                context.transactions.write(partial(strand, f"c{number}-1", days + 4))
        waits = [wait_s(day) for day in range(2, 2 + rounds)]
        trips = len(service.http.get("/admin/attention").json()["trips_at_risk"])
        print(f"{trips:,} rides at risk: offered after", *(f"{it:.1f}" for it in waits), "s")


def main() -> None:
    """Run each part on a new scheme."""
    parts = {"uploads": uploads, "streams": streams, "webhooks": webhooks, "at_risk": at_risk}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    for name in parser.parse_args().parts:
        parts[name]()


if __name__ == "__main__":
    main()

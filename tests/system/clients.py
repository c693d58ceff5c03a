"""The fault run's users. Each retries until it has an answer, and remembers what it was told."""

import json
import time
import uuid
from collections import Counter
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from http.client import HTTPConnection, HTTPException
from random import Random
from urllib.parse import quote

from app.demo.town import generate_town
from app.domain.times import HOUR_S, MINUTE_S, start_of_day, to_iso
from tests.system.stack import TOKEN

PATIENCE_S = 180
_SOCKET_PATIENCE_S = 60
_HOUSEHOLDS = 90
_DAYS = 3
_RENTALS_KEPT_EACH = 15


class BrokenPromiseError(Exception):
    """The service gave an answer that it must not, or none in time."""


class Town:
    """The generated households and trips of a run."""

    def __init__(self, seed):
        first_day = datetime.now(UTC).date() + timedelta(days=2)
        self.households, self.trips = generate_town(_HOUSEHOLDS, first_day, UTC, seed, _DAYS)
        self.opens = start_of_day(first_day, UTC)
        # Of each cluster, once they are planned. Until the first day, its vehicles wait there.
        self.bases = {}


class Client:
    """An HTTP client that retries across the API processes."""

    def __init__(self, apis, town, seed):
        self.answers, self.retries, self.key = Counter(), 0, TOKEN
        # The seconds, the request and the status of each try that took over a second.
        self.slow = []
        self._apis, self._town, self._rng = apis, town, Random(seed)
        self._turn, self._connection = seed, None

    def call(self, method, path, body=None, expected=(200,)):
        """Tries the other API process after each failure, under the same Idempotency-Key."""
        headers = self._headers()
        deadline = time.monotonic() + PATIENCE_S
        while (answer := self._try(method, path, body, headers)) is None:
            if time.monotonic() > deadline:
                raise BrokenPromiseError(f"service did not resume for {method} {path}")
            self.retries += 1
            self.change_process()
            time.sleep(0.2)
        status, content = answer
        if status not in expected:
            raise BrokenPromiseError(f"{method} {path} was answered {status}: {content}")
        self.answers[status] += 1
        return content if status < 300 else None

    def read_all(self, path, name):
        """Return the items of every page of a list."""
        items, cursor = [], ""
        while cursor is not None:
            page = self.call("GET", f"{path}?limit=1000&after={quote(cursor)}")
            items, cursor = items + page[name], page["next"]
        return items

    def _headers(self):
        return {
            "Authorization": f"Bearer {self.key}",
            "Content-Type": "application/json",
            "Idempotency-Key": str(uuid.uuid4()),
        }

    def change_process(self):
        """Send the next request to the other API process."""
        if self._connection:
            self._connection.close()
        self._turn, self._connection = self._turn + 1, None

    @property
    def api(self):
        """The API process that gets the next request."""
        return self._apis[self._turn % len(self._apis)]

    def _try(self, method, path, body, headers):
        """Return the status and body, or None if it is to be tried again."""
        api, began, status = self.api, time.monotonic(), None
        if api.is_frozen:
            return None  # As a load balancer would. Requests that were on their way wait.
        if self._connection is None or self._connection.port != api.port:
            self._connection = HTTPConnection("127.0.0.1", api.port, timeout=_SOCKET_PATIENCE_S)
        with suppress(OSError, HTTPException):
            content = None if body is None else json.dumps(body).encode()
            self._connection.request(method, path, content, headers)
            response = self._connection.getresponse()
            content, status = response.read(), response.status
        if (took_s := time.monotonic() - max(began, api.thawed_at)) > 1:
            self.slow.append((took_s, f"{method} {path}", status))
        return None if status in (None, 503) else (status, json.loads(content or "null"))


class Renter(Client):
    """The only one to change its rentals, so its last answer for each must stand."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.acknowledged = {}
        self._open = []

    def act(self):
        """Book, quote, amend, confirm or cancel, at random."""
        rng = self._rng
        if rng.random() < 0.05:
            self.change_process()
        roll = rng.random()
        if len(self._open) > _RENTALS_KEPT_EACH or (self._open and roll < 0.15):
            path = f"/v1/rentals/{self._open.pop(rng.randrange(len(self._open)))}"
            self._note(self.call("DELETE", path))
        elif self._open and roll < 0.3:
            path = f"/v1/rentals/{rng.choice(self._open)}"
            self._note(self.call("PATCH", path, self._request(), (200, 409)))
        elif roll < 0.35:
            self.call("POST", "/v1/quotes", self._request(), (200, 409))
        elif (rental := self.book(hold=roll < 0.5)) and roll < 0.45:
            self._note(self.call("POST", f"/v1/rentals/{rental['id']}/confirm", None, (200, 409)))

    def book(self, **fields):
        """Try to book, and return the rental if there is one."""
        rental = self.call("POST", "/v1/rentals", self._request() | fields, (201, 409))
        if rental:
            self._open.append(rental["id"])
        return self._note(rental)

    def _note(self, rental):
        if rental:
            self.acknowledged[rental["id"]] = rental
        return rental

    def _request(self):
        """A third of the requests of any moment are for the same hour, and so race for vehicles."""
        rng = Random(int(time.monotonic() * 4)) if self._rng.random() < 1 / 3 else self._rng
        return self.request_in(rng.randrange(_DAYS * 24))

    def request_in(self, hour):
        """Build a random request that starts in this hour of the run."""
        rng, town = self._rng, self._town
        leaves = town.opens + hour * HOUR_S
        duration_s = rng.randrange(40, 90) * MINUTE_S
        return {
            "origin": rng.choice(town.households).home._asdict(),
            "destination": rng.choice(town.households).home._asdict(),
            "earliest_departure": to_iso(leaves),
            "latest_arrival": to_iso(leaves + duration_s + rng.choice([0, HOUR_S])),
            "duration_s": duration_s,
            "flexible": rng.random() < 0.3,
        }


class Probe(Renter):
    """A renter who keeps to one API process, and so shows whether that one can book."""

    def commit(self):
        """Return once a booking or a refusal has been committed. Nothing is left booked."""
        if rental := self.book():
            committed_at = time.monotonic()
            self._note(self.call("DELETE", f"/v1/rentals/{rental['id']}"))
            return committed_at
        return time.monotonic()

    def expect_refusal(self):
        """Ask for a quote while Postgres cannot answer."""
        if answer := self._try("POST", "/v1/quotes", self._request(), self._headers()):
            raise BrokenPromiseError(f"a quote was answered {answer} without Postgres")
        self.change_process()


class Driver(Renter):
    """Takes a vehicle from its base at once, extends the rental, and hands the vehicle back."""

    def act(self):
        """Go through one rental's life."""
        base = self._rng.choice(list(self._town.bases.values()))
        now = int(time.time())
        window = {"earliest_departure": to_iso(now), "latest_arrival": to_iso(now + HOUR_S)}
        wanted = {"origin": base, "destination": base, "duration_s": 600, "flexible": False}
        if rental := self.book(**wanted, **window):
            path = f"/v1/rentals/{rental['id']}"
            if self._note(self.call("POST", f"{path}/pickup", None, (200, 409))):
                self._note(self.call("PATCH", path, {"duration_s": 1200}, (200, 409)))
                self._note(self.call("POST", f"{path}/return"))
            else:
                self._note(self.call("DELETE", path, None, (200, 409)))
        time.sleep(2)


class Member(Client):
    """Adds, changes and drops households' own trips."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        # The earliest departure of each trip that should be stored, by its path.
        self.trips = {}

    def act(self):
        """Make one change."""
        rng, town = self._rng, self._town
        leaves = town.opens + rng.randrange(_DAYS * 24) * HOUR_S
        window = {"earliest_departure": to_iso(leaves), "latest_arrival": to_iso(leaves + HOUR_S)}
        if len(self.trips) < 3 or rng.random() < 0.4:
            household, neighbour = rng.sample(town.households, 2)
            trips = f"/v1/households/{household.id}/trips"
            wanted = {"destination": neighbour.home._asdict(), **window}
            if trip := self.call("POST", trips, wanted, (201, 409)):
                self.trips[f"{trips}/{trip['trip_id']}"] = trip["earliest_departure"]
        elif rng.random() < 0.5:
            path = rng.choice(list(self.trips))
            if trip := self.call("PATCH", path, window, (200, 409)):
                self.trips[path] = trip["earliest_departure"]
        else:
            # A retry finds it gone.
            self.call("DELETE", self.trips.popitem()[0], None, (204, 404))
        time.sleep(4)

    def faults(self):
        """Describe how the stored trips differ from those that were acknowledged."""
        uploaded = {each.id for each in self._town.trips}
        stored = {
            f"/v1/households/{it['household_id']}/trips/{it['trip_id']}": it["earliest_departure"]
            for it in self.read_all("/v1/admin/trips", "trips")
            if it["trip_id"] not in uploaded
        }
        for path, leaves in stored.items() ^ self.trips.items():
            yield f"{path} at {leaves} is stored or was acknowledged, but not both"


class Reporter(Client):
    """Reports that each cluster's first vehicle is at its base."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self._reported = {}

    def act(self):
        """Send one report, and read that vehicle's tasks."""
        cluster_id, base = self._rng.choice(list(self._town.bases.items()))
        vehicle_id, at = f"{cluster_id}-1", to_iso(int(time.time()))
        path, report = f"/v1/vehicles/{vehicle_id}", {"at": at, **base}
        if self.call("POST", f"{path}/reports", report, (200, 404)):
            self._reported[vehicle_id] = at
            self.call("GET", f"{path}/tasks", None, (200, 404))
        time.sleep(1)

    def faults(self):
        """Describe each vehicle whose last acknowledged report is not the stored one."""
        positions = self.call("GET", "/v1/admin/positions")["positions"]
        stored = {each["vehicle_id"]: each["at"] for each in positions}
        for vehicle_id, at in self._reported.items():
            if stored.get(vehicle_id) != at:
                yield f"vehicle {vehicle_id}'s report of {at} was acknowledged, and is lost"


class Operator(Client):
    """Keeps the workers busy with changed trips, and withdraws, buys and sells vehicles."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.plan_ids, self._bought = [], []

    def load_the_town(self):
        """Load the households and trips, and ask for a plan."""
        homes = [{"household_id": it.id, **it.home._asdict()} for it in self._town.households]
        self.call("POST", "/v1/admin/households", homes)
        self._plan_with([_trip_row(each, 0) for each in self._town.trips])

    def act(self):
        """Change some trips, ask for a plan, withdraw a vehicle, and change the register."""
        rng = self._rng
        trips = rng.sample(self._town.trips, 4)
        self._plan_with([_trip_row(each, rng.randrange(-30, 30) * MINUTE_S) for each in trips])
        clusters = self.call("GET", "/v1/admin/clusters")["clusters"]
        start = self._town.opens + rng.randrange(_DAYS * 24) * HOUR_S
        path = f"/v1/admin/vehicles/{rng.choice(clusters)['id']}-1/withdrawals"
        period = {"start": to_iso(start), "end": to_iso(start + HOUR_S)}
        self.call("POST", path, period, (201, 404, 409))
        # Until the first is bought, plans decide the fleets.
        if len(self.plan_ids) > 2:
            self._trade(rng.choice(clusters)["id"])
        time.sleep(6)

    def _trade(self, cluster_id):
        vehicle = {"vehicle_id": f"bought-{uuid.uuid4().hex[:8]}", "cluster_id": cluster_id}
        self.call("POST", "/v1/admin/vehicles", [vehicle])
        self._bought.append(vehicle["vehicle_id"])
        if len(self._bought) > 2:
            # A retry finds it gone.
            self.call("DELETE", f"/v1/admin/vehicles/{self._bought.pop(0)}", None, (200, 404))

    def faults(self):
        """Describe how the register differs from what was bought and sold."""
        listed = (each["vehicle_id"] for each in self.read_all("/v1/admin/vehicles", "vehicles"))
        for each in {it for it in listed if it.startswith("bought-")} ^ set(self._bought):
            yield f"vehicle {each} is in the register though sold, or missing though bought"

    def _plan_with(self, trips):
        self.call("POST", "/v1/admin/trips", trips)
        if plan := self.call("POST", "/v1/admin/plans", {}, (202, 429)):
            self.plan_ids.append(plan["id"])


class Follower(Client):
    """Reads the event feed from start to end."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.events, self._cursor = [], "0"

    def act(self):
        """Says whether there was news."""
        page = self.call("GET", f"/v1/events?after={self._cursor}&limit=1000")
        self.events += page["events"]
        self._cursor = page["next"]
        time.sleep(0.25)
        return bool(page["events"])


def _trip_row(trip, later_s):
    return {
        "trip_id": trip.id,
        "household_id": trip.household_id,
        "origin": trip.origin._asdict(),
        "destination": trip.destination._asdict(),
        "earliest_departure": to_iso(trip.earliest_departure + later_s),
        "latest_arrival": to_iso(trip.latest_arrival + later_s),
        "essential": trip.essential,
    }

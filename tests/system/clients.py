"""The fault run's users. Each retries until it has an answer, and remembers what it was told."""

import json
import time
import uuid
from collections import Counter
from datetime import UTC, datetime, timedelta
from http.client import HTTPConnection, HTTPException
from random import Random

from app.demo.town import generate_town
from app.domain.times import HOUR_S, MINUTE_S, start_of_day, to_iso
from tests.system.stack import TOKEN

PATIENCE_S = 180
_HOUSEHOLDS = 90
_DAYS = 3
_RENTALS_KEPT_EACH = 60


class BrokenPromiseError(Exception):
    """The service gave an answer that it must not, or none in time."""

    pass


class Town:
    """The generated households and trips of a run."""

    def __init__(self, seed):
        first_day = datetime.now(UTC).date() + timedelta(days=2)
        self.households, self.trips = generate_town(_HOUSEHOLDS, first_day, UTC, seed, _DAYS)
        self.opens = start_of_day(first_day, UTC)


class Client:
    """An HTTP client that retries across the API processes."""

    def __init__(self, apis, town, seed):
        self.answers, self.retries = Counter(), 0
        self._apis, self._town, self._rng = apis, town, Random(seed)
        self._turn, self._connection = seed, None

    def call(self, method, path, body=None, expected=(200,)):
        """Tries the other API process after each failure, under the same Idempotency-Key."""
        headers = {
            "Authorization": f"Bearer {TOKEN}",
            "Content-Type": "application/json",
            "Idempotency-Key": str(uuid.uuid4()),
        }
        deadline = time.monotonic() + PATIENCE_S
        while (answer := self._try(method, path, body, headers)) is None:
            if time.monotonic() > deadline:
                raise BrokenPromiseError(f"service did not resume for {method} {path}")
            self.retries += 1
            self.change_process()
            time.sleep(0.05)
        status, content = answer
        if status not in expected:
            raise BrokenPromiseError(f"{method} {path} was answered {status}: {content}")
        self.answers[status] += 1
        return content if status < 300 else None

    def change_process(self):
        """Send the next request to the other API process."""
        if self._connection:
            self._connection.close()
        self._turn, self._connection = self._turn + 1, None

    def _try(self, method, path, body, headers):
        port = self._apis[self._turn % len(self._apis)].port
        self._connection = self._connection or HTTPConnection("127.0.0.1", port, timeout=30)
        try:
            content = None if body is None else json.dumps(body).encode()
            self._connection.request(method, path, content, headers)
            response = self._connection.getresponse()
            content = response.read()
        except (OSError, HTTPException):
            return None
        return None if response.status == 503 else (response.status, json.loads(content or "null"))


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
        """At any moment all renters want the same hour, so that they race for vehicles."""
        return self.request_in(Random(int(time.monotonic() * 4)).randrange(_DAYS * 24))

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


class Operator(Client):
    """Keeps the workers busy with changed trips, and withdraws vehicles."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.plan_ids = []

    def load_the_town(self):
        """Load the households and trips, and ask for a plan."""
        homes = [{"household_id": it.id, **it.home._asdict()} for it in self._town.households]
        self.call("POST", "/v1/admin/households", homes)
        self._plan_with([_trip_row(each, 0) for each in self._town.trips])

    def act(self):
        """Change some trips, ask for a plan, and withdraw a vehicle."""
        rng = self._rng
        trips = rng.sample(self._town.trips, 4)
        self._plan_with([_trip_row(each, rng.randrange(-30, 30) * MINUTE_S) for each in trips])
        clusters = self.call("GET", "/v1/admin/clusters")["clusters"]
        start = self._town.opens + rng.randrange(_DAYS * 24) * HOUR_S
        path = f"/v1/admin/vehicles/{rng.choice(clusters)['id']}-1/withdrawals"
        period = {"start": to_iso(start), "end": to_iso(start + HOUR_S)}
        self.call("POST", path, period, (201, 404, 409))
        time.sleep(2)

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
        time.sleep(0.05)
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

"""A running service for tests: either store, the real app, and a clock that is set.

Places lie along one road, a kilometre and 100 seconds of driving apart. Times are "HH:MM" on
10 April 2030 in UTC; hours past 24 are on the days after.
"""

import math
from datetime import UTC, datetime

from app.domain.places import EARTH_RADIUS_M
from app.domain.times import to_iso
from app.service.plans.jobs import PLAN_STEP, queue_steps, run_job
from app.store.postgres.clock import MachineClock

TOKEN = "test-admin-token"
MIDNIGHT = int(datetime(2030, 4, 10, tzinfo=UTC).timestamp())
# A hair over 36 km/h, so that rounding up never adds a second to a whole kilometre.
SETTINGS = {"speed_kmh": 36.000001, "detour": 1, "admin_token": TOKEN, "jobs": 1}
# Times are then plain sums of drives. The tests of the margin before rentals turn it on.
SETTINGS["rentals_on_time"] = 0
# A busy machine must not fail a test.
SETTINGS["request_timeout_s"] = 120


def km(north):
    """Return the place this many kilometres north along the road."""
    return {"lat": 48 + math.degrees(north * 1000 / EARTH_RADIUS_M), "lon": 11.0}


def seconds(clock):
    """Convert "HH:MM" or "HH:MM:SS" to Unix seconds."""
    hours, minutes, *rest = map(int, clock.split(":"))
    return MIDNIGHT + hours * 3600 + minutes * 60 + sum(rest)


def at(clock):
    """Convert "HH:MM" to ISO 8601."""
    return to_iso(seconds(clock))


def household(household_id, home, cluster=None):
    """Build a household's row."""
    return {"household_id": household_id, **km(home), "cluster_id": cluster}


def trip(trip_id, household_id, origin, destination, leaves, slack_s=0, **fields):
    """Build a trip's row, whose time window is the drive plus the slack."""
    drive_s = abs(destination - origin) * 100
    return {
        "trip_id": trip_id,
        "household_id": household_id,
        "origin": km(origin),
        "destination": km(destination),
        "earliest_departure": at(leaves),
        "latest_arrival": to_iso(seconds(leaves) + drive_s + slack_s),
        **fields,
    }


def request(origin, start, end, destination=None, **fields):
    """Build a rental request.

    By default it fills its window, and is handed back where it is delivered.
    """
    return {
        "origin": km(origin),
        **({} if destination is None else {"destination": km(destination)}),
        "earliest_departure": at(start),
        "latest_arrival": at(end),
        "duration_s": seconds(end) - seconds(start),
        **fields,
    }


def answer(response, status=200):
    """Check a response's status, and return its JSON."""
    assert response.status_code == status, response.text
    return response.json() if response.content else None


def problem(response, status, code):
    """Check that a response is this problem, and return its document."""
    assert response.headers["content-type"] == "application/problem+json", response.text
    document = answer(response, status)
    assert (document["status"], document["code"]) == (status, code), response.text
    return document


def faulty_fields(response):
    """Return the fields that a 422 response names."""
    return [each.get("field") for each in problem(response, 422, "invalid_input")["errors"]]


class Clock(MachineClock):
    """A clock whose time moves only when it is set. Its waits are real."""

    def __init__(self, clock="05:00"):
        self.now = seconds(clock)

    def __call__(self):
        """Return the time."""
        return self.now

    def set(self, clock):
        """Move the clock to "HH:MM"."""
        self.now = seconds(clock)


class Scheme:
    """One API process, with the worker's part played by `work`."""

    def __init__(self, context, http):
        self.context, self.http, self.clock = context, http, context.clock

    def load(self, households=(), trips=()):
        """Load households and trips."""
        for name, rows in (("households", households), ("trips", trips)):
            if rows:
                answer(self.http.post(f"/v1/admin/{name}", json=rows))

    def work(self, until=None):
        """Run queued steps, stopping before the step `until`."""
        context = self.context
        while not context.outdated.is_set():
            queue_steps(context)
            with context.reading() as snapshot:
                jobs = snapshot.jobs.due(PLAN_STEP, 2**62, 1)
            if not jobs or jobs[0].data[1] == until:
                return
            run_job(context, job := jobs[0])
            context.transactions.write(lambda uow, job=job: uow.jobs.remove(job), fleet=False)

    def request_plan(self, **body):
        """Queue a plan job, and return its id."""
        return answer(self.http.post("/v1/admin/plans", json=body), 202)["id"]

    def read_plan(self, plan_id):
        """Read a plan job."""
        return answer(self.http.get(f"/v1/admin/plans/{plan_id}"))

    def plan(self, **body):
        """Run a plan job to its end, and return it."""
        plan_id = self.request_plan(**body)
        self.work()
        plan = self.read_plan(plan_id)
        assert plan["status"] == "done", plan
        return plan

    def commuters(self, *homes):
        """A cluster and a vehicle for each home: a-1, b-1, ...

        Each drives 6 km north from 08:00 to 08:10, and back from 17:00 to 17:10.
        """
        named = dict(zip("abcdefgh", homes, strict=False))
        trips = [trip(f"{n}-out", f"h{n}", home, home + 6, "08:00") for n, home in named.items()]
        trips += [trip(f"{n}-back", f"h{n}", home + 6, home, "17:00") for n, home in named.items()]
        self.load([household(f"h{name}", home, name) for name, home in named.items()], trips)
        self.plan()
        return self

    def try_to_book(self, *place_and_time, headers=None, **fields):
        """Send a booking, and return the response."""
        body = request(*place_and_time, **fields)
        return self.http.post("/v1/rentals", json=body, headers=headers)

    def book(self, *place_and_time, **fields):
        """Book a rental, which must succeed."""
        return answer(self.try_to_book(*place_and_time, **fields), 201)

    def rental(self, rental):
        """Read a rental again."""
        return answer(self.http.get(f"/v1/rentals/{rental['id']}"))

    def act(self, rental, action, **body):
        """Post an action on a rental, such as "confirm"."""
        return self.http.post(f"/v1/rentals/{rental['id']}/{action}", json=body or None)

    def cancel(self, rental):
        """Cancel a rental, which must succeed."""
        return answer(self.http.delete(f"/v1/rentals/{rental['id']}"))

    def key(self, role, **fields):
        """The headers that carry a new key."""
        issued = answer(self.http.post("/v1/admin/keys", json={"role": role, **fields}), 201)
        return {"Authorization": f"Bearer {issued['key']}"}

    def person(self, email, role, name="A member", **fields):
        """Add a person, and return the headers of a session that their invitation starts."""
        body = {"email": email, "name": name, "role": role, **fields}
        link = answer(self.http.post("/v1/admin/people", json=body), 201)["invitation_url"]
        return self.sign_in(link)

    def sign_in(self, link):
        """Return the headers of the session that a link starts."""
        token = {"token": link.rpartition("token=")[2].strip()}
        session = answer(self.http.post("/v1/sessions", json=token), 201)
        return {"Authorization": f"Bearer {session['key']}"}

    def schedule(self, **query):
        """Read the live schedule."""
        return answer(self.http.get("/v1/admin/schedule", params=query))

    def vehicles(self, **query):
        """Return the schedule's vehicles, by id."""
        clusters = self.schedule(**query)["clusters"]
        return {vehicle["id"]: vehicle for cluster in clusters for vehicle in cluster["vehicles"]}

    def free_windows(self):
        """Return each vehicle's free windows."""
        return {key: vehicle["free_windows"] for key, vehicle in self.vehicles().items()}

    def served_by(self):
        """Return the vehicle of each trip."""
        vehicles = self.vehicles().items()
        return {stop["trip_id"]: key for key, vehicle in vehicles for stop in vehicle["stops"]}

    def events(self, prefix="", headers=None):
        """Return the events whose types begin with the prefix."""
        page = answer(self.http.get("/v1/events", params={"limit": 1000}, headers=headers))
        return [each for each in page["events"] if each["type"].startswith(prefix)]

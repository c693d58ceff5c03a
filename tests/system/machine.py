"""Every operation of the service, in any order, over HTTP and through two API processes."""

import itertools
from collections import Counter

from hypothesis import note
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule
from sqlalchemy import text

from app.audit.run import audit
from app.domain.times import DAY_S, HOUR_S, to_iso
from app.service.group_commit import sync_and_settle
from app.store.tables import metadata
from app.worker import maintenance
from tests.scheme import answer, household, km
from tests.system.model import LIVE, Model
from tests.system.roads import place, when

KEYS_KEPT_S = 7 * DAY_S
PLACES = range(0, 16, 3)
HOMES = {"h0": (0, "a"), "h1": (0, "a"), "h2": (6, "b"), "h3": (12, None), "h4": (12, None)}

places = st.sampled_from(PLACES)
picks = st.integers(0, 50)
# Whole drives and margins, so that much fits to the second, and a second either side of that.
soon = st.builds(lambda n, off: n * 300 + off, st.integers(0, 30), st.sampled_from([0, 0, 1, -1]))
spans = st.sampled_from([1800, 600, 0, 300, 3600, 7200])
trips = st.tuples(st.sampled_from(sorted(HOMES)), places, places, soon, spans, picks)
rental_requests = st.tuples(places, places, soon, spans, spans, st.booleans(), picks)


class Operations(RuleBasedStateMachine):
    """`seen` counts answers and events over all runs, to show what was reached."""

    def __init__(self, processes, seen: Counter):
        super().__init__()
        self._turns, self._seen = itertools.cycle(processes), seen
        self.scheme = next(self._turns)
        self.clock, self.travel = self.scheme.clock, self.scheme.context.travel
        self.model = Model(self.travel, self.scheme.context.settings)
        self._numbers = itertools.count()
        self._first_answers = []
        self.clock.set("06:00")
        _empty(self.scheme.context)

    @initialize(
        some=st.lists(trips, min_size=5, max_size=10),
        requests=st.lists(rental_requests, min_size=4, max_size=12),
    )
    def open_the_scheme(self, some, requests):
        """Load and plan a scheme, and book its first rentals."""
        households = [household(key, *home) for key, home in HOMES.items()]
        self.scheme.load(households, [self._trip(f"t{n}", *each) for n, each in enumerate(some)])
        self.scheme.plan()
        self._check("plan")
        self.book_a_batch(requests)

    @rule(wanted=rental_requests, hold=st.booleans())
    def book(self, wanted, hold):
        """Book or hold a rental."""
        body = self._request(*wanted)
        plain_start = self.model.earliest_plain_start(body, self.clock())
        quoted = self.scheme.http.post("/v1/quotes", json=body)
        response = self._send("book", "POST", "/v1/rentals", {**body, "hold": hold})
        if response.status_code == 201:
            rental = response.json()
            assert answer(quoted)["start"] == rental["start"]
            assert plain_start in (None, when(rental["start"])), "not the earliest finish"
            self.model.answered(rental, body)
        else:
            assert quoted.status_code == response.status_code
            assert response.status_code == 422 or plain_start is None, "a window would have fitted"
        self._check("book")

    @rule(requests=st.lists(rental_requests, min_size=2, max_size=6))
    def book_a_batch(self, requests):
        """Book several rentals together."""
        bodies = [self._request(*each) for each in requests]
        results = answer(self._send("batch", "POST", "/v1/rentals/batch", bodies))["results"]
        for body, result in zip(bodies, results, strict=True):
            if "rental" in result:
                self.model.answered(result["rental"], body)
        self._check("book")

    @rule(pick=picks, wanted=rental_requests)
    def amend(self, pick, wanted):
        """Amend a rental."""
        self._act(self._rental(pick), "amend", "PATCH", "", self._request(*wanted))

    @rule(pick=picks)
    def cancel(self, pick):
        """Cancel a rental."""
        self._act(self._rental(pick), "cancel", "DELETE", "")

    @rule(pick=picks)
    def confirm(self, pick):
        """Confirm a hold."""
        rental = self._rental(pick, lambda each: each["expires_at"])
        was_live = rental and rental["status"] in LIVE
        assert bool(self._act(rental, "confirm", "POST", "/confirm")) == bool(was_live)

    @rule(pick=picks, early_s=st.sampled_from([0, 200, -200, -900]))
    def pick_up(self, pick, early_s):
        """Report a pick-up."""
        if rental := self._rental(pick % 3, lambda each: not each["picked_up_at"]):
            self._go_to(min(when(rental["start"]) - early_s, self.clock() + 2 * HOUR_S))
            self._act(rental, "pickup", "POST", "/pickup")

    @rule(pick=picks, late_s=st.sampled_from([-HOUR_S, -300, 0, 200, 900, 2400]))
    def give_back(self, pick, late_s):
        """Report a return."""
        if rental := self._rental(pick, _is_out):
            self._go_to(when(rental["end"]) + late_s)
        self._act(rental or self._rental(0), "return", "POST", "/return")

    @rule(pick=picks, late_s=soon)
    def report_a_delay(self, pick, late_s):
        """Report that a vehicle will be late."""
        if rental := self._rental(pick, _is_out):
            body = {"expected_return": to_iso(when(rental["end"]) + late_s)}
            self._act(rental, "delay", "POST", "/delay", body)

    @rule(pick=picks)
    def retry(self, pick):
        """Repeat an earlier request under its Idempotency-Key."""
        kept = [each for at, *each in self._first_answers if at > self.clock() - KEYS_KEPT_S]
        if kept:
            method, path, body, headers, first = _pick(kept, pick)
            again = self.scheme.http.request(method, path, json=body, headers=headers)
            assert (again.status_code, again.json()) == (first.status_code, first.json())
            self._check_that_nothing_changed()

    @rule(pick=picks, in_s=st.just(0) | soon, for_s=st.sampled_from([3600, 120, 900, DAY_S]))
    def withdraw(self, pick, in_s, for_s):
        """Withdraw a vehicle."""
        if vehicle_id := _pick(sorted(self.model.vehicles), pick):
            start = self.clock() + in_s
            body = {"start": to_iso(start), "end": to_iso(start + for_s)}
            path = f"/v1/admin/vehicles/{vehicle_id}/withdrawals"
            if (response := self._send("withdraw", "POST", path, body)).is_success:
                self.model.fleet.withdrawn_from(vehicle_id, when(response.json()["start"]))
            self._check("withdraw")

    @rule(pick=picks)
    def restore(self, pick):
        """End a withdrawal."""
        vehicles, now = self.model.vehicles.items(), self.clock()
        withdrawals = [(key, each) for key, it in vehicles for each in it["withdrawals"]]
        if chosen := _pick([each for each in withdrawals if when(each[1]["end"]) > now], pick):
            vehicle_id, withdrawal = chosen
            path = f"/v1/admin/vehicles/{vehicle_id}/withdrawals/{withdrawal['id']}"
            answer(self._send("restore", "DELETE", path, is_keyed=False), 204)
            if when(withdrawal["start"]) <= now:
                self.model.fleet.restored(vehicle_id, now)
            self._check("restore")

    @rule(wait_s=st.sampled_from([60, 1, 299, 600, 1500]))
    def wait(self, wait_s):
        """Let some time pass."""
        self._go_to(self.clock() + wait_s)

    @rule(days=st.sampled_from([1, 1, 2]))
    def wait_for_days(self, days):
        """Let days pass."""
        self._go_to(self.clock() + days * DAY_S - HOUR_S)
        maintenance.roll_horizon(self.scheme.context)
        self.scheme.work()
        self._check("plan")

    @rule()
    def run_maintenance(self):
        """Run the worker's routine tasks."""
        note("maintenance")
        maintenance.retry_at_risk(self.scheme.context)
        maintenance.improve_schedule(self.scheme.context)
        maintenance.forget_old_records(self.scheme.context)
        self._check("maintenance")

    @rule(number=st.integers(0, 12), trip=trips, is_removed=st.booleans())
    def change_a_trip(self, number, trip, is_removed):
        """Change a trip as an admin."""
        if is_removed:
            self._edit("DELETE", f"/v1/admin/trips/t{number}")
        else:
            self._edit("POST", "/v1/admin/trips", [self._trip(f"t{number}", *trip)])

    @rule(key=st.sampled_from(sorted(HOMES)), home=places, to=st.sampled_from([*"ab", None, "-"]))
    def change_a_household(self, key, home, to):
        """Change a household as an admin."""
        if to == "-":
            self._edit("DELETE", f"/v1/admin/households/{key}")
        else:
            self._edit("POST", "/v1/admin/households", [household(key, home, to)])

    @rule(trip=trips)
    def add_an_own_trip(self, trip):
        """Add a trip as a household."""
        body = self._trip(None, *trip)
        path = f"/v1/households/{body.pop('household_id')}/trips"
        del body["trip_id"]
        response = self._send("add", "POST", path, body, is_keyed=False)
        if not response.is_success:
            return self._check_that_nothing_changed()
        self._check("plan")
        served = self.model.trips_served(self.clock())
        assert any(each.startswith(response.json()["trip_id"]) for each in served)
        return None

    @rule(pick=picks)
    def drop_an_own_trip(self, pick):
        """Drop a trip as a household."""
        if trip := _pick(answer(self.scheme.http.get("/v1/admin/trips"))["trips"], pick):
            path = f"/v1/households/{trip['household_id']}/trips/{trip['trip_id']}"
            was_stale = any(each["stale"] for each in self.model.schedule["clusters"])
            served = self.model.trips_served(self.clock())
            answer(self._send("drop", "DELETE", path, is_keyed=False), 204)
            self._check("plan")
            lost = served - self.model.trips_served(self.clock())
            assert was_stale or all(each.partition("@")[0] == trip["trip_id"] for each in lost)

    @rule(
        recluster=st.booleans(),
        meanwhile=st.lists(rental_requests, max_size=3),
        wait_s=spans,
        trip=trips,
    )
    def plan(self, recluster, meanwhile, wait_s, trip):
        """Plan, with other changes between solving and applying."""
        self.change_a_trip(trip[-1] % 12, trip, is_removed=False)
        plan_id = self.scheme.request_plan(recluster=recluster)
        self.scheme.work(until="land")
        for wanted in meanwhile:
            self.book(wanted, hold=False)
        if meanwhile:
            self._go_to(self.clock() + wait_s // 4)
        self.scheme.work()
        plan = self.scheme.read_plan(plan_id)
        assert plan["status"] == "done", plan
        self._check("plan")
        assert not any(each["stale"] for each in self.model.schedule["clusters"])
        before = self.model.schedule
        self.scheme.plan()
        self._check()
        assert self.model.schedule == before, "planning unchanged input changed something"

    @rule(recluster=st.booleans(), trip=trips)
    def plan_as_the_dry_run_said(self, recluster, trip):
        """Check that a plan does what its dry run showed."""
        self.change_a_trip(trip[-1] % 12, trip, is_removed=False)
        foreseen = self.scheme.plan(dry_run=True, recluster=recluster)
        self._check_that_nothing_changed()
        done = self.scheme.plan(recluster=recluster)
        self._check("plan")
        assert all(foreseen[name] == done[name] for name in ("fleet_after", "rentals"))

    @rule(lost=st.sampled_from(["*", "*:vehicles", "*:changes"]), is_mended=st.booleans())
    def lose_redis(self, lost, is_mended):
        """Delete data from Redis."""
        context = self.scheme.context
        context.redis.script_flush()
        for key in context.redis.keys(f"cofleet:{lost}"):
            context.redis.delete(key)
        if is_mended:
            sync_and_settle(context)

    def _trip(self, trip_id, household_id, origin, destination, in_s, slack_s, pick):
        leaves = self.clock() + 600 + in_s
        arrives = self.travel.arrival(place(km(origin)), place(km(destination)), leaves)
        return {
            "trip_id": trip_id,
            "household_id": household_id,
            "origin": km(origin),
            "destination": km(destination),
            "earliest_departure": to_iso(leaves),
            "latest_arrival": to_iso(min(arrives, leaves + HOUR_S) + 120 + slack_s // 3),
            "person_id": "p" if pick % 4 == 1 else None,
            "rrule": "FREQ=DAILY" if pick % 3 == 1 else None,
        }

    def _request(self, origin, destination, in_s, extra_s, slack_s, flexible, pick):
        leaves = self.clock() + in_s
        drive_s = min(self.travel.drive_s(place(km(origin)), place(km(destination))), HOUR_S)
        duration_s = max(60, drive_s * (2 if self.travel.traffic.times else 1) + extra_s // 2)
        return {
            "origin": km(origin),
            "destination": km(destination),
            "earliest_departure": to_iso(leaves),
            "latest_arrival": to_iso(leaves + duration_s + slack_s),
            "duration_s": duration_s,
            "flexible": flexible,
            "passengers": 5 if pick == 50 else 1,
        }

    def _rental(self, pick, is_wanted=lambda each: True):
        """Those that are next come first."""
        recent = [
            each
            for each in self.model.rentals.values()
            if _is_out(each) or (when(each["end"]) > self.clock() and each["status"] != "returned")
        ]
        recent.sort(key=lambda each: (each["status"] not in LIVE, each["start"]))
        return _pick(list(filter(is_wanted, recent)), pick)

    def _act(self, rental, operation, method, action, body=None):
        if rental is None:
            return None
        response = self._send(operation, method, f"/v1/rentals/{rental['id']}{action}", body)
        if not response.is_success:
            return self._check_that_nothing_changed()
        was, changed = dict(rental), response.json()
        self.model.answered(changed, body if operation == "amend" else None)
        if operation == "pickup":
            self.model.fleet.picked_up(changed)
        elif operation == "delay":
            self.model.fleet.delayed(changed, when(body["expected_return"]))
        elif operation in ("amend", "cancel") and was["status"] in LIVE:
            self.model.fleet.called_off(was, self.clock())
        elif operation == "return":
            self.model.fleet.returned(changed, self.clock())
        self._check(operation)
        return changed

    def _edit(self, method, path, body=None):
        self._send("edit", method, path, body, is_keyed=False)
        self._check()

    def _send(self, operation, method, path, body=None, *, is_keyed=True):
        self.scheme = next(self._turns)
        headers = {"Idempotency-Key": str(next(self._numbers))} if is_keyed else None
        response = self.scheme.http.request(method, path, json=body, headers=headers)
        note(f"{to_iso(self.clock())} {method} {path} {body} -> {response.text}")
        assert response.status_code < 500, response.text
        self._seen[f"{operation} {response.status_code}"] += 1
        if is_keyed and response.status_code not in (404, 422):
            self._first_answers.append((self.clock(), method, path, body, headers, response))
        return response

    def _go_to(self, now):
        if now > self.clock():
            note(f"the time is {to_iso(now)}")
            self.model.fleet.drive_until(now)
            self.clock.now = now
            sync_and_settle(self.scheme.context)
            self._check(*(["overdue"] if self._rental(0, _is_out) else []))

    def _check_that_nothing_changed(self):
        before = self.model.cursor, self.model.vehicles
        self._check()
        assert (self.model.cursor, self.model.vehicles) == before

    def _check(self, *causes):
        model, http, now = self.model, self.scheme.http, self.clock()
        feed = answer(http.get("/v1/events", params={"after": model.cursor, "limit": 1000}))
        events = feed["events"]
        for event in events:
            note(f"    {event['type']} {event['data']}")
            self._seen[event["type"]] += 1
        model.follow(events, set(causes), now)
        listed = answer(http.get("/v1/rentals", params={"limit": 1000}))["rentals"]
        model.compare(listed, self.scheme.schedule(empty_drives=True), events, now)
        if events:
            sync_and_settle(self.scheme.context)
            faults = audit(self.scheme.context, redis_patience_s=0).faults
            assert not faults, faults


def _is_out(rental):
    return rental["picked_up_at"] and not rental["returned_at"]


def _pick(items, pick):
    return items[pick % len(items)] if items else None


def _empty(context):
    """As a restore would, this leaves both API processes and Redis with another history."""
    kept = ("scheme", "revisions")
    tables = [each.name for each in reversed(metadata.sorted_tables) if each.name not in kept]
    with context.engine.begin() as connection:
        for table in (*tables, "revisions", "procrastinate_jobs"):
            connection.execute(text(f"DELETE FROM {table}"))
        renewal = "UPDATE scheme SET token = gen_random_uuid(), horizon = NULL"
        connection.execute(text(renewal))
        connection.execute(text("INSERT INTO revisions SELECT revision, token, '{}' FROM scheme"))

"""What all the state machine's rules share: sending a request, and checking all after it."""

import itertools
from collections import Counter

from hypothesis import note
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine
from sqlalchemy import text

from app.audit.run import audit
from app.domain.times import HOUR_S, to_iso
from app.service.group_commit import sync_and_settle
from app.store.tables import metadata
from tests.scheme import answer, km
from tests.system.model import LIVE, Model
from tests.system.roads import place, when

PLACES = range(0, 16, 3)
HOMES = {"h0": (0, "a"), "h1": (0, "a"), "h2": (6, "b"), "h3": (12, None), "h4": (12, None)}

places = st.sampled_from(PLACES)
picks = st.integers(0, 50)
# Whole drives and margins, so that much fits to the second, and a second either side of that.
soon = st.builds(lambda n, off: n * 300 + off, st.integers(0, 30), st.sampled_from([0, 0, 1, -1]))
spans = st.sampled_from([1800, 600, 0, 300, 3600, 7200])
trips = st.tuples(st.sampled_from(sorted(HOMES)), places, places, soon, spans, picks)
rental_requests = st.tuples(places, places, soon, spans, spans, st.booleans(), picks)


class Client(RuleBasedStateMachine):
    """A client of two API processes, which it calls in turn.

    `seen` counts answers and events over all runs, to show what was reached.
    """

    def __init__(self, processes, seen: Counter):
        super().__init__()
        self._turns, self._seen = itertools.cycle(processes), seen
        self.scheme = next(self._turns)
        self.clock, self.travel = self.scheme.clock, self.scheme.context.travel
        self.model = Model(self.travel, self.scheme.context.settings)
        self._numbers = itertools.count()
        self._first_answers, self._last_events = [], []
        self.clock.set("06:00")
        _empty(self.scheme.context)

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
            "passengers": 3 if pick % 5 == 2 else 1,
            "needs": ["ramp"] if pick % 7 == 6 else [],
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
            "passengers": 5 if pick == 50 else 1 + pick % 2,
            "needs": ["ramp"] if pick % 11 == 10 else [],
        }

    def _rental(self, pick, is_wanted=lambda each: True):
        """Those that are next come first."""
        recent = [
            each
            for each in self.model.rentals.values()
            if is_out(each) or (when(each["end"]) > self.clock() and each["status"] != "returned")
        ]
        recent.sort(key=lambda each: (each["status"] not in LIVE, each["start"]))
        return one_of(list(filter(is_wanted, recent)), pick)

    def _cluster(self, pick):
        return one_of([each["id"] for each in self.model.schedule["clusters"]], pick)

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
        elif operation == "amend" and _is_extended(was, changed, self.clock()):
            self.model.fleet.extended(was, changed)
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

    def _send_after_a_dry_run(self, operation, method, path, body):
        """The dry run must change nothing, and foretell the answer and the effects."""
        foreseen = self._send("dry run", method, f"{path}?dry_run=true", body, is_keyed=False)
        self._check_that_nothing_changed()
        done = self._send(operation, method, path, body, is_keyed=False)
        assert foreseen.is_success == done.is_success
        assert _losses(foreseen.json()) == _losses(done.json())
        return done

    def _check_effects(self, effects):
        """An answer must name exactly the rentals that the feed has just told of."""
        kinds = ("rental.moved", "rental.displaced", "rental.at_risk")
        told = {it["data"]["rental_id"] for it in self._last_events if it["type"] in kinds}
        assert {each["rental_id"] for each in effects["rentals"]} == told

    def _go_to(self, now):
        if now > self.clock():
            note(f"the time is {to_iso(now)}")
            self.model.fleet.drive_until(now)
            self.clock.now = now
            sync_and_settle(self.scheme.context)
            self._check(*(["overdue"] if self._rental(0, is_out) else []))

    def _check_that_nothing_changed(self):
        before = self.model.cursor, self.model.vehicles
        self._check()
        assert (self.model.cursor, self.model.vehicles) == before

    def _read_rentals_told_of(self, event, causes):
        """Some rentals are made or changed with no request, and their renters then read them."""
        kind, data, model = event["type"], event["data"], self.model

        def read(name):
            return self.scheme.rental({"id": data[name]})

        if kind == "waiting.offered":
            model.answered(read("rental_id"))
        elif kind == "rental.interrupted":
            model.interrupted(read("rental_id"), data["replacement_id"] and read("replacement_id"))
        elif kind in ("rental.picked_up", "rental.returned") and "report" in causes:
            model.answered(rental := read("rental_id"))
            model.fleet.picked_up(rental)
            if kind == "rental.returned":
                model.fleet.returned(rental, self.clock())

    def _check(self, *causes):
        model, http, now = self.model, self.scheme.http, self.clock()
        feed = answer(http.get("/v1/events", params={"after": model.cursor, "limit": 1000}))
        events = self._last_events = feed["events"]
        for event in events:
            note(f"    {event['type']} {event['data']}")
            self._seen[event["type"]] += 1
            self._read_rentals_told_of(event, causes)
        model.follow(events, set(causes), now)
        listed = answer(http.get("/v1/rentals", params={"limit": 1000}))["rentals"]
        model.compare(listed, self.scheme.schedule(empty_drives=True), events, set(causes), now)
        if events:
            sync_and_settle(self.scheme.context)
            faults = audit(self.scheme.context, redis_patience_s=0).faults
            assert not faults, faults


def is_out(rental):
    """Return whether a rental has been picked up and not returned."""
    return rental["picked_up_at"] and not rental["returned_at"]


def one_of(items, pick):
    """Return the item that a drawn number chooses, if there is any."""
    return items[pick % len(items)] if items else None


def _is_extended(was, changed, now):
    is_running = is_out(was) or when(was["start"]) <= now
    return is_running and all(was[name] == changed[name] for name in ("vehicle_id", "start"))


def _losses(effects):
    return [(it["rental_id"], it["change"], it["cause"]) for it in effects.get("rentals", ())]


def _empty(context):
    """As a restore would, this leaves both API processes and Redis with another history."""
    kept = ("scheme", "revisions")
    tables = [each.name for each in reversed(metadata.sorted_tables) if each.name not in kept]
    with context.engine.begin() as connection:
        for table in (*tables, "revisions"):
            connection.execute(text(f"DELETE FROM {table}"))
        renewal = "UPDATE scheme SET token = gen_random_uuid(), horizon = NULL"
        connection.execute(text(renewal))
        connection.execute(text("INSERT INTO revisions SELECT revision, token, '{}' FROM scheme"))

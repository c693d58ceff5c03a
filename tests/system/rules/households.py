"""What households do for themselves."""

from hypothesis import strategies as st
from hypothesis.stateful import rule

from app.domain.times import DAY_S, HOUR_S, to_iso
from tests.scheme import answer, km
from tests.system.roads import when
from tests.system.rules.client import (
    HOMES,
    Client,
    one_of,
    picks,
    places,
    rental_requests,
    soon,
    spans,
    trips,
)

household_ids = st.sampled_from(sorted(HOMES))


class Households(Client):
    """Adding, changing and skipping trips, being away, keeping a vehicle, and joining a cluster."""

    @rule(trip=trips)
    def add_an_own_trip(self, trip):
        """Add a trip, and book the rental that is offered if it does not fit."""
        self._ask_for("add", "POST", trip[0], "trips", self._own_trip(trip))

    @rule(key=household_ids, origin=places, destination=places, wait_s=spans)
    def ride_now(self, key, origin, destination, wait_s):
        """Ask for a ride at once, to a place that is saved first."""
        self._send(
            "place", "PUT", f"/v1/households/{key}/places/there", km(destination), is_keyed=False
        )
        body = {"origin": km(origin), "destination": "there", "max_wait_s": wait_s}
        if ride := self._ask_for("ride", "POST", key, "rides", body):
            assert ride["destination"] == km(destination)
            assert when(ride["pickup"]) <= self.clock() + max(wait_s, 60)

    @rule(pick=picks, trip=trips)
    def change_an_own_trip(self, pick, trip):
        """Change a trip."""
        if old := one_of(self._stored_trips(), pick):
            path, body = f"trips/{old['trip_id']}", self._own_trip(trip)
            self._ask_for("change", "PATCH", old["household_id"], path, body, old["trip_id"])

    @rule(pick=picks)
    def drop_an_own_trip(self, pick):
        """Drop a trip."""
        if trip := one_of(self._stored_trips(), pick):
            path = f"/v1/households/{trip['household_id']}/trips/{trip['trip_id']}"
            self._free("drop", "DELETE", path, None, self._served_of([trip]))

    @rule(pick=picks)
    def skip_a_day(self, pick):
        """Skip one occurrence of a recurring trip."""
        trips = [each for each in self._stored_trips() if each["rrule"]]
        days = [(it, day) for it in trips for day in sorted(self._served_of([it])) if "@" in day]
        if chosen := one_of(days, pick):
            trip, day = chosen
            path = f"/v1/households/{trip['household_id']}/trips/{day}"
            self._free("skip", "DELETE", path, None, {day})

    @rule(key=household_ids, in_s=soon, for_s=st.sampled_from([HOUR_S, DAY_S, 3 * DAY_S]))
    def go_away(self, key, in_s, for_s):
        """Be away for a period."""
        start = self.clock() + in_s
        period = {"start": to_iso(start), "end": to_iso(start + for_s)}
        own = [each for each in self._stored_trips() if each["household_id"] == key]
        called_off = {
            trip_id
            for trip in own
            for trip_id in self._served_of([trip])
            if max(start, self.clock()) <= _opening(trip, trip_id) < start + for_s
        }
        self._free("away", "POST", f"/v1/households/{key}/absences", period, called_off)

    @rule(pick=picks)
    def come_back(self, pick):
        """End an absence."""
        lists = ((key, self.scheme.http.get(f"/v1/households/{key}/absences")) for key in HOMES)
        away = [(key, it) for key, each in lists for it in each.json().get("absences", ())]
        if chosen := one_of(away, pick):
            self._ask_for("back", "DELETE", chosen[0], f"absences/{chosen[1]['id']}", None)

    @rule(key=household_ids, wanted=rental_requests)
    def keep_a_vehicle(self, key, wanted):
        """Keep one of the cluster's own vehicles."""
        request = self._request(*wanted)
        body = {it: request[it] for it in ("origin", "destination", "duration_s", "needs")}
        path = f"/v1/households/{key}/reservations"
        response = self._send("keep", "POST", path, body | {"start": request["earliest_departure"]})
        if not response.is_success:
            return self._take_the_offer(response)
        kept = response.json()
        self.model.answered(kept, body)
        self._check("book")
        assert kept["price_minor"] == 0
        assert key in self.model.cluster_of(kept["vehicle_id"])["households"]
        return None

    @rule(key=household_ids, pick=picks)
    def join_a_cluster(self, key, pick):
        """Look at the clusters nearby, and be put in one, whether or not it was offered."""
        self._send("offers", "GET", f"/v1/households/{key}/clusters", is_keyed=False)
        cluster_id = self._cluster(pick)
        path = f"/v1/admin/clusters/{cluster_id}/households"
        response = self._send_after_a_dry_run("join", "POST", path, {"household_id": key})
        if not response.is_success:
            return self._check_that_nothing_changed()
        self._check("plan")
        self._check_effects(response.json())
        clusters = self.model.schedule["clusters"]
        assert [each["id"] for each in clusters if key in each["households"]] == [cluster_id]
        return None

    def _own_trip(self, trip):
        body = self._trip(None, *trip)
        del body["trip_id"], body["household_id"]
        return body

    def _stored_trips(self):
        return answer(self.scheme.http.get("/v1/admin/trips"))["trips"]

    def _served_of(self, trips):
        ids = {each["trip_id"] for each in trips}
        served = self.model.trips_served(self.clock())
        return {each for each in served if each.partition("@")[0] in ids}

    def _ask_for(self, operation, method, key, path, body, changed_id=None):
        """Ask more of the vehicles. No fleet grows by it, and nobody else loses a ride."""
        model, stored = self.model, self._stored_trips()
        served, running, was_stale = model.trips_served(self.clock()), model.running, model.is_stale
        response = self._send_after_a_dry_run(
            operation, method, f"/v1/households/{key}/{path}", body
        )
        if not response.is_success:
            assert self._stored_trips() == stored
            return self._take_the_offer(response)
        done = response.json()
        self._check("own change")
        self._check_effects(done)
        assert model.running.keys() == running.keys()
        lost = served - model.trips_served(self.clock())
        assert was_stale or all(each.partition("@")[0] == changed_id for each in lost), lost
        if operation in ("add", "ride") and not done["rrule"]:
            assert self._served_of([done]) == {done["trip_id"]}
        return done

    def _take_the_offer(self, refusal):
        self._check_that_nothing_changed()
        if offer := refusal.json().get("offer"):
            rental = answer(self._send("offer", "POST", "/v1/rentals", offer["request"]), 201)
            assert rental["start"] == offer["start"]
            self.model.answered(rental, offer["request"])
            self._check("book")

    def _free(self, operation, method, path, body, called_off):
        """Give time back. What is called off goes unless it is near, and all else stays."""
        model, now = self.model, self.clock()
        served, was_stale = model.trips_served(now), model.is_stale
        if self._send(operation, method, path, body, is_keyed=False).status_code == 404:
            return self._check_that_nothing_changed()
        self._check("free")
        assert was_stale or served - model.trips_served(now) <= called_off
        assert was_stale or model.is_stale or not called_off & model.trips_served(now + 3 * HOUR_S)
        return None


def _opening(trip, trip_id):
    """Return when the window of a trip opens, or that of one occurrence of a daily trip."""
    first, day = trip["earliest_departure"], trip_id.partition("@")[2]
    return when(day + first[len(day) :])

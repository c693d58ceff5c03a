"""What renters do."""

from hypothesis import strategies as st
from hypothesis.stateful import rule

from app.domain.times import DAY_S, HOUR_S, to_iso
from app.service.rentals.waiting_list import serve_waiting_list
from tests.scheme import answer
from tests.system.model import LIVE
from tests.system.roads import when
from tests.system.rules.client import Client, is_out, one_of, picks, rental_requests, soon

KEYS_KEPT_S = 7 * DAY_S


class Rentals(Client):
    """Booking, changing, picking up and returning."""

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
        if rental := self._rental(pick, is_out):
            self._go_to(when(rental["end"]) + late_s)
        self._act(rental or self._rental(0), "return", "POST", "/return")

    @rule(pick=picks, late_s=soon)
    def report_a_delay(self, pick, late_s):
        """Report that a vehicle will be late."""
        if rental := self._rental(pick, is_out):
            body = {"expected_return": to_iso(when(rental["end"]) + late_s)}
            self._act(rental, "delay", "POST", "/delay", body)

    @rule(pick=picks, more_s=st.sampled_from([300, 1, 1800, 7200]))
    def extend(self, pick, more_s):
        """Ask to keep a vehicle for longer, once its rental has begun."""
        if rental := self._rental(pick % 3, lambda each: each["status"] == "confirmed"):
            self._go_to(min(when(rental["start"]) + 30, self.clock() + 2 * HOUR_S))
            was = dict(rental)
            longer = self._act(
                rental, "amend", "PATCH", "", {"duration_s": was["duration_s"] + more_s}
            )
            if longer and is_out(was):
                assert all(longer[name] == was[name] for name in ("vehicle_id", "start"))
                assert longer["price_minor"] >= was["price_minor"]

    @rule(wanted=rental_requests)
    def join_the_waiting_list(self, wanted):
        """Let a request wait. It is held at once if a free window fits it."""
        body = self._request(*wanted)
        fits = self.model.earliest_plain_start(body, self.clock()) is not None
        response = self._send("wait", "POST", "/v1/waiting-list", body)
        assert not (fits and response.is_success) or response.json()["status"] == "offered"
        self._check("book")

    @rule(pick=picks)
    def leave_the_waiting_list(self, pick):
        """Stop waiting."""
        if waiting := one_of(self._waiting(), pick):
            left = answer(self._send("leave", "DELETE", f"/v1/waiting-list/{waiting['id']}"))
            assert left["status"] == "cancelled"
            self._check()

    @rule()
    def serve_the_waiting_list(self):
        """Have the worker go through the list. No request that has room goes on waiting."""
        serve_waiting_list(self.scheme.context)
        self._check("book")
        assert not any(self.model.earliest_plain_start(it, self.clock()) for it in self._waiting())

    def _waiting(self):
        return answer(self.scheme.http.get("/v1/waiting-list?status=waiting"))["requests"]

    @rule(pick=picks)
    def retry(self, pick):
        """Repeat an earlier request under its Idempotency-Key."""
        kept = [each for at, *each in self._first_answers if at > self.clock() - KEYS_KEPT_S]
        if kept:
            method, path, body, headers, first = one_of(kept, pick)
            again = self.scheme.http.request(method, path, json=body, headers=headers)
            assert (again.status_code, again.json()) == (first.status_code, first.json())
            self._check_that_nothing_changed()

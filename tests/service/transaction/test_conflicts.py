"""Another process commits while this one is deciding. Each test makes that happen at will."""

import json
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import pytest

from app.audit.run import audit
from app.domain.places import Place
from app.domain.principals import OPERATOR, Principal
from app.repositories.store import Lease
from app.schedule.register import relabel
from app.service.commands import Command, IdempotencyKey, Submission
from app.service.errors import RefusedError
from app.service.group_commit import group_commit, sync_and_settle
from app.service.plans import apply_job
from app.service.rentals.booking import BookRental
from app.service.rentals.changes import ConfirmRental
from app.service.rentals.validation import RentalInput
from app.service.transaction.attempts import ConflictError
from app.service.transaction.transactions import Transactions
from tests.scheme import answer, household, km, seconds, trip

pytestmark = pytest.mark.both_stores


@dataclass(frozen=True)
class Overtaken(Command):
    """A command during whose first run something else happens."""

    command: Command
    meanwhile: object = lambda: None
    runs: list = field(default_factory=list)

    def run(self, uow):
        """Let the other thing happen, and then run the command on the older snapshot."""
        self.runs.append(1)
        if len(self.runs) == 1:
            self.meanwhile()
        return self.command.run(uow)


def booking(place, start="10:00", end="11:00", **fields):
    wanted = RentalInput(
        origin=Place(**km(place)),
        earliest_departure=seconds(start),
        latest_arrival=seconds(end),
        duration_s=seconds(end) - seconds(start),
    )
    return BookRental(wanted, **fields)


def until_committed(scheme, submissions):
    """Commit a group, and then again those of its commands that met a conflict."""
    outcomes = group_commit(scheme.context, submissions)
    lost = [at for at, each in enumerate(outcomes) if isinstance(each, ConflictError)]
    again = until_committed(scheme, [submissions[at] for at in lost]) if lost else []
    for at, outcome in zip(lost, again, strict=True):
        outcomes[at] = outcome
    return outcomes


def commit(scheme, *commands):
    """Commit the commands as one group, and return each one's body or its refusal's code."""
    outcomes = until_committed(scheme, list(map(Submission, commands)))
    assert audit(scheme.context).faults == []
    return [it.code if isinstance(it, RefusedError) else json.loads(it.body) for it in outcomes]


@pytest.fixture
def one(open_scheme):
    """Two processes of a scheme with one vehicle."""
    return open_scheme().commuters(0), open_scheme()


@pytest.fixture
def two(open_scheme):
    """Two processes of a scheme with two vehicles, which stand at km 6 and km 16 by day."""
    return open_scheme().commuters(0, 10), open_scheme()


def test_the_last_vehicle_goes_to_whoever_commits_first(one):
    this, other = one
    late = Overtaken(booking(6), lambda: other.book(6, "10:00", "11:00"))
    assert commit(this, late) == ["no_vehicle"]
    assert len(this.vehicles()["a-1"]["rentals"]) == len(this.events("rental.")) == 1


def test_only_the_command_whose_vehicle_changed_is_decided_again(two):
    this, other = two
    clashing = Overtaken(booking(6), lambda: other.book(6, "14:00", "15:00"))
    apart = Overtaken(booking(16))
    rentals = commit(this, clashing, apart)
    assert [each["vehicle_id"] for each in rentals] == ["a-1", "b-1"]
    assert (len(clashing.runs), len(apart.runs)) == (2, 1)
    assert len(this.events("rental.")) == 3


def test_a_refusal_falls_with_the_booking_that_caused_it(one):
    this, other = one
    first = Overtaken(booking(6, "10:00", "12:00"), lambda: other.book(6, "10:00", "10:30"))
    refused, booked = commit(this, first, booking(6, "11:00", "12:00"))
    assert (refused, booked["status"]) == ("no_vehicle", "confirmed")


def test_a_refusal_is_not_committed_after_a_vehicle_has_been_freed(two):
    this, other = two
    in_the_way = other.book(16, "10:00", "11:00")
    rentals = commit(this, Overtaken(booking(6), lambda: other.cancel(in_the_way)), booking(6))
    assert [each["vehicle_id"] for each in rentals] == ["a-1", "b-1"]


def test_confirming_cannot_bring_back_a_hold_that_was_cancelled_meanwhile(one):
    this, other = one
    held = other.book(6, "10:00", "11:00", hold=True)
    late = Overtaken(ConfirmRental(held["id"], OPERATOR), lambda: other.cancel(held))
    assert commit(this, late) == ["wrong_status"]


def test_the_limit_on_holds_spans_processes(open_scheme):
    this, other = open_scheme(max_open_holds=1).commuters(0, 10), open_scheme(max_open_holds=1)
    hold = {"caller": Principal("renter", "r"), "hold": True}
    late = Overtaken(booking(6, **hold), lambda: commit(other, booking(16, **hold)))
    assert commit(this, late) == ["too_many_holds"]


def test_a_booking_is_priced_by_the_tariff_in_force_at_its_commit(one):
    this, other = one
    tariff = {"currency": "EUR", "base_minor": 700, "per_hour_minor": 0, "per_km_minor": 0}
    late = Overtaken(booking(6), lambda: answer(other.http.put("/v1/admin/tariff", json=tariff)))
    assert commit(this, late)[0]["price_minor"] == 700


def test_one_key_in_two_processes_books_once(two):
    this, other = two
    key, first = IdempotencyKey("key", "request"), []

    def send_again():
        first.extend(group_commit(other.context, [Submission(booking(16), key)]))

    assert until_committed(this, [Submission(Overtaken(booking(6), send_again), key)]) == first
    assert len(this.events("rental.")) == 1


def test_rentals_are_listed_in_order_of_commit_whatever_their_ids(two):
    this, other = two
    seen = []

    def book_twice():
        seen.extend(
            other.book(16, *times)["id"] for times in (("10:00", "11:00"), ("12:00", "13:00"))
        )

    (late,) = commit(this, Overtaken(booking(6), book_twice))
    assert late["id"] < seen[-1]
    page = answer(this.http.get("/v1/rentals", params={"after": seen[-1]}))
    assert [each["id"] for each in page["rentals"]] == [late["id"]]


def test_a_decision_that_has_gone_stale_is_not_committed(one):
    this, _ = one
    _, lost = this.context.transactions.attempt(booking(6).run, fresh_s=0)
    assert lost
    assert this.events("rental.") == []
    this.book(6, "10:00", "11:00")


def test_a_writer_that_bookings_keep_overtaking_gets_its_turn(one):
    this, other = one
    hours, outcomes = iter(range(9, 16)), []

    def rewrite(uow):
        hour = next(hours)
        _, lost = other.context.transactions.attempt(booking(6, f"{hour}:00", f"{hour}:30").run)
        outcomes.append("waits" if lost else "booked")
        uow.change(relabel, "a-1", "new")

    this.context.transactions.write(rewrite)
    assert outcomes == ["booked", "booked", "booked", "waits"]
    other.book(6, "16:00", "16:30")


def test_a_plan_that_a_booking_overtakes_is_applied_in_smaller_parts(two, monkeypatch):
    this, other = two
    this.load(trips=[trip("a-late", "ha", 0, 1, "20:00"), trip("b-late", "hb", 10, 11, "20:00")])
    sizes, apply_plans = [], apply_job.apply_plans

    def overtaken(uow, groups):
        sizes.append(len(groups))
        if len(sizes) == 1:
            other.book(6, "10:00", "11:00")
        return apply_plans(uow, groups)

    monkeypatch.setattr(apply_job, "apply_plans", overtaken)
    this.plan()
    assert sizes == [2, 1, 1]
    assert {"a-late", "b-late"} <= this.served_by().keys()
    assert len(this.vehicles()["a-1"]["rentals"]) == 1


def test_a_booking_waits_out_the_lease_of_a_writer_that_froze(one):
    this, other = one

    def rewrite(uow):
        uow.change(relabel, "a-1", "new")

    # It has met a conflict, taken the lease, and never comes back.
    assert other.context.transactions.attempt(rewrite, fresh_s=0, lease=Lease("frozen", 1))[1]
    this.book(6, "10:00", "11:00")
    with this.context.reading() as snapshot:
        (lease,) = snapshot.tables.find("vehicle_leases")
        assert lease.until < snapshot.scheme.read_at


def test_an_uploads_events_reach_the_feed_even_if_its_process_dies_first(one, monkeypatch):
    this, other = one
    ids = [f"n{number:03}" for number in range(450)]
    this.load([household(each, 0) for each in ids])
    before = len(this.events())
    with monkeypatch.context() as patch:
        patch.setattr(Transactions, "release_queued_events", lambda _: None)
        this.load(trips=[trip(f"t{each}", each, 0, 1, "09:00") for each in ids])
        assert len(this.events()) == before
    sync_and_settle(other.context)
    assert [each["data"]["household_id"] for each in this.events()[before:]] == ids


def test_the_limit_on_plan_jobs_holds_when_many_are_posted_at_once(one):
    with ThreadPoolExecutor(30) as pool:
        sent = pool.map(lambda it: it.http.post("/v1/admin/plans").status_code, one * 15)
    assert Counter(sent) == {202: 20, 429: 10}

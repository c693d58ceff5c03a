"""A batch is booked in slices, between which others are served, and can be taken up again."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import text

from app.api import batches
from app.service.rentals import batch
from app.store.postgres.database import to_json
from tests.scheme import answer, problem, request
from tests.service.slow_router import SlowRouter

KEY = {"Idempotency-Key": "batch"}
# The third is at the place that troubles the router.
WANTED = [
    request(place, f"{hour}:00", f"{hour}:30")
    for hour, place in ((9, 6), (10, 6), (11, 7), (12, 6))
]


@pytest.fixture(autouse=True)
def one_request_in_each_slice(monkeypatch):
    monkeypatch.setattr(batch, "SLICE_S", 0)


@pytest.fixture
def router():
    router = SlowRouter(7)
    yield router
    router.released.set()


@pytest.fixture
def routed(open_scheme, router):
    open_scheme().commuters(0)
    return open_scheme(router)


def send(scheme, wanted=WANTED, headers=None):
    return scheme.http.post("/v1/rentals/batch", json=wanted, headers=headers)


def rentals_in(response):
    return [each.get("rental") for each in answer(response)["results"]]


def booked(scheme):
    return answer(scheme.http.get("/v1/rentals"))["rentals"]


def test_others_book_while_a_batch_waits_for_the_router(routed, router):
    with ThreadPoolExecutor() as pool:
        sent = pool.submit(send, routed, headers=routed.key("renter"))
        assert router.is_hanging.wait(30)
        between = routed.book(5, "14:00", "15:00", headers=routed.key("renter"))
        router.released.set()
        rentals = rentals_in(sent.result(30))
    assert booked(routed) == [*rentals[:2], between, *rentals[2:]]


def test_a_batch_that_is_cut_short_goes_on_under_its_key(routed, router, open_scheme):
    router.at_the_place = router.fail
    assert "after 2 of" in problem(send(routed, headers=KEY), 503, "router_unavailable")["detail"]
    before, other = booked(routed), open_scheme()
    rentals = rentals_in(send(other, headers=KEY))
    assert (rentals[:2], rentals) == (before, booked(other))
    assert rentals_in(send(routed, headers=KEY)) == rentals == booked(routed)


def test_with_no_key_it_says_what_it_has_booked(routed, router):
    router.at_the_place = router.fail
    results = answer(send(routed))["results"]
    assert [each["rental"] for each in results[:2]] == booked(routed)
    assert [each["problem"]["code"] for each in results[2:]] == ["router_unavailable"] * 2


def test_a_batch_that_is_sent_again_while_it_runs_books_once(routed, router, open_scheme):
    with ThreadPoolExecutor() as pool:
        sent = pool.submit(send, routed, headers=KEY)
        assert router.is_hanging.wait(30)
        again = rentals_in(send(open_scheme(), headers=KEY))
        router.released.set()
        assert rentals_in(sent.result(30)) == again == booked(routed)
    assert len(again) == len(WANTED)


def test_a_batch_that_is_out_of_time_before_it_begins_does_nothing(scheme, monkeypatch):
    monkeypatch.setattr(batches, "BATCH_LIMIT_S", -1)
    problem(send(scheme.commuters(0)), 503, "overloaded")
    assert booked(scheme) == []


def test_a_batchs_key_serves_no_other_request(scheme):
    answer(send(scheme.commuters(0), headers=KEY))
    problem(send(scheme, WANTED[:1], KEY), 422, "idempotency_key_reused")
    problem(scheme.try_to_book(6, "14:00", "15:00", headers=KEY), 422, "idempotency_key_reused")


@pytest.mark.postgres
def test_the_whole_answer_that_an_earlier_release_stored_is_given_again(scheme):
    first = answer(send(scheme.commuters(0), headers=KEY))
    with scheme.context.engine.begin() as connection:
        connection.execute(text("DELETE FROM receipts WHERE length(id) < 64"))
        whole = text("UPDATE receipts SET status = 200, body = :body")
        assert connection.execute(whole, {"body": to_json(first)}).rowcount == 1
    assert answer(send(scheme, headers=KEY)) == first
    assert len(booked(scheme)) == len(WANTED)


def test_a_rental_that_a_later_slice_moves_is_shown_where_it_ends_up(scheme):
    # Either vehicle can take the first, but only the nearer can take the second.
    wanted = [request(10, "08:40", "09:00"), request(6, "08:11", "09:30")]
    rentals = rentals_in(send(scheme.commuters(0, 10), wanted))
    assert [each["vehicle_id"] for each in rentals] == ["b-1", "a-1"]
    assert (len(scheme.events("rental.moved")), rentals) == (1, booked(scheme))

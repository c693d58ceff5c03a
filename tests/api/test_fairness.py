"""One caller's slow work keeps only that caller waiting."""

from concurrent.futures import ThreadPoolExecutor, as_completed
from itertools import islice

from app.api import commands
from tests.scheme import answer, problem, request
from tests.service.dispatch.vehicle import Car
from tests.service.slow_router import SlowRouter


def test_a_router_that_hangs_for_one_renter_holds_up_no_other(open_scheme):
    open_scheme().commuters(0)
    router = SlowRouter(7)
    scheme = open_scheme(router)
    unlucky, other = scheme.key("renter"), scheme.key("renter")
    with ThreadPoolExecutor(70) as pool:
        # More than there are threads for the router.
        sent = [
            pool.submit(scheme.try_to_book, 7, "10:00", "11:00", headers=unlucky) for _ in range(70)
        ]
        try:
            assert router.is_hanging.wait(30)
            answer(scheme.http.post("/v1/quotes", json=request(4, "12:00", "13:00"), headers=other))
            scheme.book(5, "12:00", "13:00", headers=other)
        finally:
            router.released.set()
        assert [each.result(30).status_code for each in sent].count(201) <= 1


def test_a_router_that_hangs_for_one_vehicles_route_holds_up_no_others_report(open_scheme):
    open_scheme().commuters(1, 20)
    router = SlowRouter(7)
    scheme = open_scheme(router)
    unlucky, other = Car(scheme, "a-1"), Car(scheme, "b-1")
    scheme.clock.set("07:50")
    with ThreadPoolExecutor(2) as pool:
        sent = pool.submit(unlucky.send, "07:50", 1)
        try:
            assert router.is_hanging.wait(30)
            answer(pool.submit(other.send, "07:50", 20).result(30))
        finally:
            router.released.set()
        answer(sent.result(30))


def test_a_booking_waits_for_the_router_only_until_its_deadline(open_scheme, monkeypatch):
    open_scheme().commuters(0)
    router = SlowRouter(7)
    scheme = open_scheme(router)
    monkeypatch.setattr(commands, "REQUEST_PATIENCE_S", 1)
    try:
        problem(scheme.try_to_book(7, "10:00", "11:00"), 503, "router_unavailable")
    finally:
        router.released.set()
    assert scheme.events("rental.") == []


def test_one_key_cannot_take_all_the_places_for_requests(open_scheme):
    open_scheme().commuters(0)
    router = SlowRouter(7)
    scheme = open_scheme(router, max_waiting=6)
    greedy, other = scheme.key("renter"), scheme.key("renter")
    with ThreadPoolExecutor(8) as pool:
        sent = [
            pool.submit(scheme.try_to_book, 7, "10:00", "11:00", headers=greedy) for _ in range(8)
        ]
        try:
            for refused in islice(as_completed(sent, timeout=30), 5):
                problem(refused.result(), 503, "overloaded")
            scheme.book(5, "12:00", "13:00", headers=other)
        finally:
            router.released.set()

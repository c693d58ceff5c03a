"""Requests that wait for room."""

from app.service.rentals.waiting_list import serve_waiting_list
from tests.scheme import answer, at, problem, request


def join(scheme, headers, start="10:00", end="11:00"):
    """Ask to wait for a vehicle at the commuter's workplace."""
    return scheme.http.post("/v1/waiting-list", json=request(6, start, end), headers=headers)


def waiting(scheme, headers=None):
    """Let the worker serve the list, and read it."""
    serve_waiting_list(scheme.context)
    return answer(scheme.http.get("/v1/waiting-list", headers=headers))["requests"]


def test_room_is_held_for_whoever_has_waited_longest_and_then_for_the_next(scheme):
    in_the_way = scheme.commuters(0).book(6, "10:00", "11:00")
    first, second = scheme.key("renter", renter_id="r1"), scheme.key("renter", renter_id="r2")
    for renter in (first, second):
        assert answer(join(scheme, renter), 201)["status"] == "waiting"
    assert [each["status"] for each in waiting(scheme)] == ["waiting", "waiting"]

    scheme.cancel(in_the_way)
    (offered,) = waiting(scheme, first)
    hold = scheme.rental({"id": offered["rental_id"]})
    assert (offered["status"], hold["status"]) == ("offered", "held")
    assert (hold["start"], hold["expires_at"]) == (at("10:00"), at("06:00"))
    assert len(scheme.events("waiting.offered", first)) == 1
    assert not scheme.events("waiting.offered", second)

    scheme.clock.set("06:00")
    (offered,) = waiting(scheme, second)
    path = f"/v1/rentals/{offered['rental_id']}/confirm"
    assert answer(scheme.http.post(path, headers=second))["status"] == "confirmed"


def test_a_request_that_fits_is_offered_at_once(scheme):
    assert (
        answer(join(scheme.commuters(0), scheme.key("renter", renter_id="r1")), 201)["status"]
        == "offered"
    )


def test_a_request_stops_waiting_when_its_renter_says_so_or_its_time_has_passed(scheme):
    in_the_way = scheme.commuters(0).book(6, "10:00", "12:00")
    renter, other = scheme.key("renter", renter_id="r1"), scheme.key("renter", renter_id="r2")
    left = answer(join(scheme, renter, "11:00", "12:00"), 201)
    answer(join(scheme, renter), 201)
    path = f"/v1/waiting-list/{left['id']}"
    problem(scheme.http.delete(path, headers=other), 404, "not_found")
    assert answer(scheme.http.delete(path, headers=renter))["status"] == "cancelled"
    scheme.clock.set("10:00:01")
    scheme.cancel(in_the_way)
    assert [each["status"] for each in waiting(scheme, renter)] == ["cancelled", "expired"]
    assert waiting(scheme, other) == []


def test_a_renter_may_have_only_so_many_waiting(open_scheme):
    scheme = open_scheme(max_waiting_requests=1).commuters(0)
    scheme.book(6, "10:00", "11:00")
    renter = scheme.key("renter", renter_id="r1")
    answer(join(scheme, renter), 201)
    problem(join(scheme, renter, end="10:30"), 429, "quota_exceeded")

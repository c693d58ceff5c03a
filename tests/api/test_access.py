"""Who may call which endpoint, and what stays secret."""

import json
import logging

import pytest
from sqlalchemy import text

from app.logs import _JsonFormatter
from tests.scheme import TOKEN, answer, faulty_fields, km, problem, request


def operations(scheme):
    """List the operations that need a key. test_roles.py holds the others to its table."""
    paths = scheme.http.get("/openapi.json").json()["paths"]
    return [
        (method, path.replace("{id}", "x"))
        for path, methods in paths.items()
        for method in methods
        if path.startswith("/v1/") and "security" in methods[method]
    ]


@pytest.mark.parametrize("authorization", ["", "Bearer", "Bearer wrong", f"Basic {TOKEN}"])
def test_every_route_needs_a_key(scheme, authorization):
    assert len(operations(scheme)) > 30
    for method, path in operations(scheme):
        response = scheme.http.request(method, path, headers={"Authorization": authorization})
        problem(response, 401, "unauthorized")
        assert response.headers["WWW-Authenticate"] == "Bearer"


def test_a_renter_has_only_their_own_rentals(scheme):
    ana, ben = (scheme.commuters(0).key("renter", renter_id=name) for name in ("ana", "ben"))
    rental = scheme.book(6, "10:00", "11:00", headers=ana)
    path = f"/v1/rentals/{rental['id']}"
    tries = [("GET", ""), ("PATCH", ""), ("DELETE", "")]
    for method, action in tries + [("POST", each) for each in ("/confirm", "/pickup", "/return")]:
        problem(scheme.http.request(method, path + action, json={}, headers=ben), 404, "not_found")
    assert answer(scheme.http.get("/v1/rentals?renter_id=ana", headers=ben))["rentals"] == []
    assert scheme.events(headers=ben) == []
    assert [each["type"] for each in scheme.events(headers=ana)] == ["rental.confirmed"]
    assert answer(scheme.http.get(path, headers=scheme.key("renter", renter_id="ana"))) == rental


def test_a_household_has_only_its_own_trips_and_rentals(scheme):
    own = scheme.commuters(0, 1).key("household", household_id="ha")
    trips = answer(scheme.http.get("/v1/households/ha/trips", headers=own))["trips"]
    assert [each["trip_id"] for each in trips] == ["a-back", "a-out"]
    for path in ("/v1/households/hb/trips", "/v1/households/hb/itinerary"):
        problem(scheme.http.get(path, headers=own), 403, "forbidden")
    problem(scheme.http.delete("/v1/households/ha/trips/b-out", headers=own), 404, "not_found")
    scheme.book(6, "09:00", "10:00", headers=scheme.key("renter", renter_id="ha"))
    rental = scheme.book(6, "10:00", "11:00", headers=own)
    assert answer(scheme.http.get("/v1/rentals", headers=own))["rentals"] == [rental]
    assert "hb" not in json.dumps(scheme.events(headers=own))


def test_nothing_that_a_renter_hears_holds_a_households_place_or_trip(scheme):
    renter = scheme.commuters(0.123).key("renter")
    endless = [("get", "/v1/events/stream")]
    heard = [
        scheme.try_to_book(3, "10:00", "11:00", headers=renter),
        scheme.try_to_book(3, "08:00", "09:00", headers=renter),
        scheme.try_to_book(900, "10:00", "11:00", headers=renter),
        scheme.http.post("/v1/quotes", json=request(3, "12:00", "13:00"), headers=renter),
        *(
            scheme.http.request(*each, headers=renter)
            for each in operations(scheme)
            if each not in endless
        ),
    ]
    assert [each.status_code for each in heard[:4]] == [201, 409, 422, 200]
    for secret in (str(km(0.123)["lat"])[:7], str(km(6.123)["lat"])[:7], '"ha"', "a-out", "a-back"):
        assert not [each.text for each in heard if secret in each.text]


def test_the_edge_of_the_service_area_is_not_centred_on_a_home(scheme):
    renter = scheme.commuters(0.4).key("renter")
    assert answer(scheme.http.get("/v1/me", headers=renter))["centre"] == km(0)
    for north, status in ((299.9, 409), (300.1, 422)):
        answer(scheme.try_to_book(north, "10:00", "11:00", headers=renter), status)


def test_a_revoked_key_stops_at_once_in_every_process_and_none_is_stored(open_scheme):
    one, other = open_scheme(), open_scheme()
    issued = answer(one.http.post("/v1/admin/keys", json={"role": "renter"}), 201)
    headers = {"Authorization": f"Bearer {issued['key']}"}
    assert answer(other.http.get("/v1/me", headers=headers))["renter_id"] == issued["id"]
    with one.context.engine.connect() as connection:
        assert issued["key"] not in connection.scalar(text("SELECT keys::text FROM keys"))
    answer(one.http.delete(f"/v1/admin/keys/{issued['id']}"), 204)
    problem(other.http.get("/v1/me", headers=headers), 401, "unauthorized")
    (listed,) = answer(one.http.get("/v1/admin/keys"))["keys"]
    assert listed["revoked_at"] and "key" not in listed


def test_a_households_key_goes_with_the_household(scheme):
    own = scheme.commuters(0).key("household", household_id="ha")
    answer(scheme.http.delete("/v1/admin/households/ha"), 204)
    problem(scheme.http.get("/v1/me", headers=own), 401, "unauthorized")
    again = scheme.http.post("/v1/admin/keys", json={"role": "household", "household_id": "ha"})
    assert faulty_fields(again) == ["household_id"]


def test_logs_have_request_ids_and_no_keys_or_homes(scheme, caplog):
    caplog.set_level(logging.INFO, "app")
    caplog.handler.setFormatter(_JsonFormatter())
    renter = scheme.commuters(0.123).key("renter")
    link = answer(scheme.http.post("/v1/calendar-links", json={"household_id": "ha"}), 201)["url"]
    scheme.http.get(link)
    with scheme.context.engine.begin() as connection:
        connection.execute(text("ALTER TABLE households ADD CHECK (members < 2)"))
    rows, headers = [{"household_id": "ha", **km(0.123), "members": 2}], {"X-Request-ID": "mine-1"}
    failed = scheme.http.post("/v1/admin/households", json=rows, headers=headers)
    problem(failed, 500, "internal_error")
    scheme.book(3, "10:00", "11:00", headers=renter)

    lines = [json.loads(line) for line in caplog.text.splitlines()]
    (failure,) = [line for line in lines if line["level"] == "error"]
    assert failure["request_id"] == failed.headers["X-Request-ID"] == "mine-1"
    assert failure["error"] == "ConstraintError from IntegrityError from CheckViolation"
    for secret in (TOKEN, renter["Authorization"][7:], link[-30:], str(km(0.123)["lat"])[:7]):
        assert secret not in caplog.text

"""Every route that writes gives its first answer again, and does nothing twice."""

import pytest

from tests.scheme import answer, at, household, km, problem, trip

pytestmark = pytest.mark.both_stores

KEY = {"Idempotency-Key": "once"}
NEW_TRIP = {"destination": km(3), "earliest_departure": at("12:00"), "latest_arrival": at("13:00")}
TARIFF = {"currency": "EUR", "base_minor": 1, "per_hour_minor": 0, "per_km_minor": 0}
WRITES = [
    ("POST", "admin/keys", {"role": "renter"}),
    ("POST", "calendar-links", {"household_id": "ha"}),
    ("POST", "admin/webhooks", {"url": "https://example.com/hook"}),
    ("POST", "admin/plans", {}),
    ("PUT", "admin/tariff", TARIFF),
    ("POST", "admin/households", [household("new", 1)]),
    ("POST", "admin/trips", [trip("new", "ha", 0, 1, "20:00")]),
    ("POST", "households/ha/trips", NEW_TRIP),
    ("PUT", "households/ha/places/work", km(6)),
    ("DELETE", "households/ha/places/work", None),
    ("DELETE", "households/ha/trips/a-back", None),
    ("POST", "households/ha/absences", {"end": at("30:00")}),
    ("DELETE", "admin/trips/new", None),
    ("POST", "admin/clusters/b/households", {"household_id": "new"}),
    ("POST", "admin/vehicles/adopt", None),
    ("POST", "admin/vehicles", [{"vehicle_id": "v", "cluster_id": "a"}]),
    ("DELETE", "admin/vehicles/v", None),
    ("DELETE", "admin/households/new", None),
]


def everything(scheme):
    with scheme.context.reading() as snapshot:
        tables = "keys", "webhooks", "plans", "events", "trips", "absences", "tariffs"
        return [snapshot.tables.totals(each) for each in tables]


def test_a_retry_gets_the_first_answer_from_every_route_that_writes(scheme):
    scheme.commuters(0, 1)
    for method, path, body in WRITES:
        headers = {"Idempotency-Key": f"{method} {path}"}
        first = scheme.http.request(method, f"/v1/{path}", json=body, headers=headers)
        assert first.is_success, first.text
        stored = everything(scheme)
        again = scheme.http.request(method, f"/v1/{path}", json=body, headers=headers)
        assert (again.status_code, again.text) == (first.status_code, first.text), path
        assert everything(scheme) == stored, path


def test_a_refused_trip_is_not_decided_again(scheme):
    clash = NEW_TRIP | {"earliest_departure": at("08:00"), "latest_arrival": at("08:06")}

    def send(headers):
        return scheme.http.post(
            "/v1/households/ha/trips", json=clash | {"destination": km(-3)}, headers=headers
        )

    scheme.commuters(0)
    first = problem(send(KEY), 409, "trip_does_not_fit")
    answer(scheme.http.delete("/v1/households/ha/trips/a-out"), 204)
    assert problem(send(KEY), 409, "trip_does_not_fit") == first
    answer(send({}), 201)


def test_a_new_key_is_given_again_but_never_stored(scheme):
    def issue(headers):
        return scheme.http.post("/v1/admin/keys", json={"role": "renter"}, headers=KEY | headers)

    secret = answer(issue({}), 201)["key"]
    assert answer(issue({}), 201)["key"] == secret
    assert answer(scheme.http.get("/v1/me", headers={"Authorization": f"Bearer {secret}"}))
    with scheme.context.reading() as snapshot:
        assert secret[3:] not in repr(snapshot.tables.find("receipts"))
    problem(issue(scheme.key("admin")), 422, "idempotency_key_reused")


def test_another_file_under_the_same_key_is_refused(scheme):
    answer(scheme.http.post("/v1/admin/households", json=[household("h1", 0)], headers=KEY))
    other = scheme.http.post("/v1/admin/households", json=[household("h2", 0)], headers=KEY)
    problem(other, 422, "idempotency_key_reused")

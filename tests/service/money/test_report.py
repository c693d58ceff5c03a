"""The board's report."""

import pytest

from tests.scheme import answer, at, faulty_fields, km, request
from tests.service.dispatch.vehicle import Car
from tests.service.money.tariff import days, priced, statement_of
from tests.service.money.test_statements import rows_of, withdraw


def report(scheme, first, last=None):
    """Read the report for these days of April 2030."""
    return answer(scheme.http.get("/v1/admin/report", params=days(first, last)))


def test_it_counts_use_kilometres_and_money_up_to_now(scheme):
    priced(scheme, 0, 40).book(8, "23:00", "25:00", distance_km=30)
    withdraw(scheme, "b-1", "16:00", "20:00")
    tyres = {"vehicle_id": "a-1", "amount_minor": 900}
    answer(scheme.http.post("/v1/admin/expenses", json=tyres))
    scheme.clock.set("12:00")
    so_far = report(scheme, 10, 30)
    assert (so_far["last_day"], so_far["totals"]["km"]) == ("2030-04-10", 12)
    scheme.clock.set("49:00")
    found = report(scheme, 10, 11)
    own, other = found["vehicles"]
    assert (own["owners_s"], own["rented_s"], own["trips"], own["rentals"]) == (1200, 7200, 2, 1)
    assert (own["km"], own["odometer_km"]) == (6 + 6 + 8 + 30, 0)
    assert (own["rental_income_minor"], own["expenses_minor"]) == (1300, 900)
    assert (other["out_of_service_s"], other["trips"], other["unserved"]) == (14_400, 1, 1)
    assert [each["rented_s"] for each in found["days"]] == [3600, 3600]
    assert report(scheme, 11)["days"] == found["days"][1:]
    for each in found["clusters"]:
        assert each.items() <= statement_of(scheme, each["cluster_id"], 10, 11).items()
    rows = rows_of(scheme.http.get("/v1/admin/report.csv", params=days(10, 11)))
    assert (rows[0]["vehicle_id"], rows[0]["km"], rows[0]["currency"]) == ("a-1", "50.0", "EUR")
    assert faulty_fields(scheme.http.get("/v1/admin/report", params=days(11, 10))) == ["last_day"]


@pytest.mark.both_stores
def test_reports_give_the_kilometres_and_the_late_pick_ups_once(scheme):
    car = Car(priced(scheme, 0), "a-1")
    car.report("07:59", 0, odometer_km=500)
    tasks = [each["id"] for each in car.read()["tasks"]]
    reports = ("08:00", 0, 500), ("08:10", 6, 507.5), ("17:06", 6, 0), ("17:16", 0, 7)
    for task_id, (clock, north, odometer_km) in zip(tasks, reports, strict=True):
        for _ in range(2):
            car.report(clock, north, done=task_id, odometer_km=odometer_km)
    answer(car.send("08:05", 3, odometer_km=503))
    totals = report(scheme, 10)["totals"]
    assert (totals["km"], totals["odometer_km"]) == (14.5, 14.5)
    assert (totals["reported_pickups"], totals["late_pickups"]) == (2, 1)


@pytest.mark.both_stores
def test_each_refused_request_counts_once_at_the_hour_that_it_wanted(open_scheme):
    scheme = priced(open_scheme(timezone="Asia/Kolkata"), 0)
    busy = request(0, "08:00", "09:00")
    answer(scheme.http.post("/v1/quotes", json=busy), 409)
    answer(scheme.http.post("/v1/quotes", json=busy | {"renter_id": "household:ha"}), 409)
    for _ in range(2):
        answer(scheme.http.post("/v1/rentals", json=busy, headers={"Idempotency-Key": "k"}), 409)
    report(scheme, 10)
    batch = [
        request(0, "08:05", "09:00"),
        request(6, "10:00", "11:00"),
        request(6, "01:00", "02:00"),
    ]
    answer(scheme.http.post("/v1/rentals/batch", json=batch))
    kept = {"origin": "home", "start": at("16:50"), "duration_s": 3600, "max_wait_s": 0}
    answer(scheme.http.post("/v1/households/ha/reservations", json=kept), 409)
    far = {"origin": km(-20), "destination": km(-21)}
    far |= {"earliest_departure": at("08:00"), "latest_arrival": at("08:05")}
    for purpose in ("wo", "work"):
        answer(scheme.http.post("/v1/households/ha/trips", json=far | {"purpose": purpose}), 409)
    rows = rows_of(scheme.http.get("/v1/admin/report.csv", params=days(10) | {"rows": "refusals"}))
    assert [tuple(each.values()) for each in rows] == [
        ("13", "none_free", "2"),
        ("13", "trip_does_not_fit", "1"),
        ("22", "none_free", "1"),
    ]
    assert report(scheme, 11)["refusals"] == []

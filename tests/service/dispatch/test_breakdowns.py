"""Vehicles that break down or are withdrawn, perhaps with someone aboard."""

import pytest

from app.service.dispatch.watch import watch_fleet
from tests.scheme import answer, at, km, problem
from tests.service.dispatch.test_delays import with_a_neighbour
from tests.service.dispatch.vehicle import Car, commute, news
from tests.service.money.tariff import set_tariff


def test_a_breakdown_withdraws_the_vehicle_once_however_often_it_is_reported(scheme):
    car = Car(with_a_neighbour(scheme.commuters(0), 2), "a-1")
    for clock in ("07:00", "07:00", "07:05"):
        car.report(clock, 0, broken_down=True)

    assert car.tasks() == []
    assert scheme.served_by() == {"a-out": "b-1", "a-back": "b-1", "b-late": "b-1"}
    assert answer(scheme.http.get("/v1/admin/positions"))["positions"][0]["broken_down"]
    problem(scheme.http.post("/v1/admin/vehicles/a-1/breakdowns"), 409, "already_withdrawn")
    ((_, withdrawal_id),) = news(scheme, "vehicle.broken_down", "withdrawal_id")

    scheme.clock.set("07:10")
    answer(scheme.http.delete(f"/v1/admin/vehicles/a-1/withdrawals/{withdrawal_id}"), 204)
    answer(car.send("07:05", 0, broken_down=True))
    assert len(scheme.events("vehicle.withdrawn")) == 1


def test_owners_who_are_aboard_are_fetched_from_where_it_stopped(scheme):
    car, helper = Car(with_a_neighbour(scheme.commuters(0), 5), "a-1"), Car(scheme, "b-1")
    car.do("08:00", 0)
    helper.report("08:05", 5)
    car.report("08:05", 3, broken_down=True)

    fetch, deliver, *_ = helper.read()["tasks"]
    assert (fetch["kind"], fetch["lat"], fetch["leave_at"]) == ("pickup", km(3)["lat"], at("08:05"))
    assert (deliver["kind"], deliver["lat"]) == ("dropoff", km(6)["lat"])
    assert news(scheme, "trip.delayed", "trip_id", "vehicle_id", "expected_arrival") == [
        ("trip.delayed", "a-out", "b-1", at("08:13:20"))
    ]
    helper.do("08:08:20", 3)
    helper.do("08:13:20", 6)
    assert helper.tasks()[0] == "pickup 17:00"


def test_the_watch_sends_a_vehicle_that_becomes_known_later(scheme):
    car, helper = Car(with_a_neighbour(scheme.commuters(0), 5), "a-1"), Car(scheme, "b-1")
    car.do("08:00", 0)
    car.report("08:05", 3, broken_down=True)
    helper.report("08:07", 5)

    watch_fleet(scheme.context)

    assert helper.tasks()[:2] == ["pickup 08:05", "dropoff 08:10"]


def test_no_vehicle_is_sent_to_where_owners_boarded_one_that_does_not_report(scheme):
    Car(with_a_neighbour(scheme.commuters(0), 1), "b-1").report("08:05", 1)
    answer(scheme.http.post("/v1/admin/vehicles/a-1/breakdowns"), 201)

    assert news(scheme, "trip.", "trip_id") == [("trip.at_risk", "a-out"), ("trip.moved", "a-back")]


def test_a_ride_that_was_over_early_is_not_flagged(scheme):
    car = Car(scheme.commuters(0), "a-1")
    car.do("08:00", 0)
    car.do("08:07", 6)
    car.report("08:08", 6, broken_down=True)

    assert news(scheme, "trip.at_risk", "trip_id") == [("trip.at_risk", "a-back")]


@pytest.mark.parametrize("how", ["withdrawn", "broken down"])
def test_a_renter_who_is_aboard_is_told_pays_for_the_time_used_and_is_offered_another(scheme, how):
    set_tariff(scheme.commuters(0))
    renter = scheme.key("renter")
    rental = scheme.book(6, "10:00", "12:00", headers=renter)
    car = Car(with_a_neighbour(scheme, 9), "a-1")
    commute(car)
    car.do("10:00", 6)
    car.report("10:30", 12, broken_down=how == "broken down")
    if how == "withdrawn":
        path, body = "/v1/admin/vehicles/a-1/withdrawals", {"end": at("16:00")}
        effects = answer(scheme.http.post(path, json=body), 201)["rentals"]
        assert [each["change"] for each in effects] == ["interrupted"]

    ended = scheme.rental(rental)
    assert (ended["status"], ended["returned_at"]) == ("returned", at("10:30"))
    assert ended["price_minor"] * 4 == rental["price_minor"] > 0
    ((_, cause, offer_id),) = news(
        scheme, "rental.interrupted", "cause", "replacement_id", headers=renter
    )
    offer = answer(scheme.http.post(f"/v1/rentals/{offer_id}/confirm", headers=renter))
    assert (cause, offer["vehicle_id"], offer["origin"]) == ("vehicle_withdrawn", "b-1", km(12))
    assert (offer["start"], offer["duration_s"]) == (at("10:35"), 5400)


def test_with_no_other_vehicle_the_renter_is_still_told_and_a_dry_run_changes_nothing(scheme):
    rental = scheme.commuters(0).book(6, "10:00", "12:00")
    scheme.clock.set("10:00")
    picked_up = answer(scheme.act(rental, "pickup"))
    path = "/v1/admin/vehicles/a-1/breakdowns"
    foreseen = answer(scheme.http.post(path, params={"dry_run": True}))
    assert scheme.rental(rental) == picked_up

    assert answer(scheme.http.post(path), 201)["rentals"] == foreseen["rentals"]
    assert news(scheme, "rental.interrupted", "replacement_id") == [("rental.interrupted", None)]


def test_a_renter_is_known_to_be_aboard_from_the_vehicles_positions_alone(scheme):
    set_tariff(scheme.commuters(0))
    rental, car = scheme.book(6, "10:00", "12:00"), Car(with_a_neighbour(scheme, 9), "a-1")
    for clock, north in (("09:59", 6), ("10:00", 6), ("10:10", 9)):
        car.report(clock, north)
    car.report("10:30", 12, broken_down=True)

    ended = scheme.rental(rental)
    assert (ended["status"], ended["price_minor"] * 4) == ("returned", rental["price_minor"])
    ((_, offer_id),) = news(scheme, "rental.interrupted", "replacement_id")
    assert scheme.rental({"id": offer_id})["origin"] == km(12)

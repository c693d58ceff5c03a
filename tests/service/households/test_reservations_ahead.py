"""A reservation on a day that is not planned yet fares as it would on one that is."""

import pytest

from tests.scheme import answer, at, household, km, problem, trip
from tests.service.households.own import add, try_to_add
from tests.service.neighbours import (
    DAILY,
    at_risk,
    clashing,
    neighbours,
    next_day,
    reserve,
    rides,
    withdraw,
)

HOUR_S = 3600
WORK, SCHOOL = clashing(0, **DAILY)
# The last day that is planned is day 8.
near_and_far = pytest.mark.parametrize("day", [3, 8, 12])


def on(day, hour):
    return f"{24 * day + hour}:00"


def keep(scheme, start, hours, **fields):
    return reserve(scheme, start, hours * HOUR_S, "hb", **fields)


@near_and_far
def test_a_withdrawal_does_not_move_it_to_the_vehicle_that_the_trips_need(audited, day):
    scheme = neighbours(audited(), WORK)
    kept = answer(keep(scheme, on(day, 7), 12), 201)
    (effect,) = withdraw(scheme, kept["vehicle_id"], on(day, 0), on(day, 24))["rentals"]
    assert effect["change"] == "at_risk"
    next_day(scheme, on(day - 1, 5))
    assert not at_risk(scheme)


@near_and_far
def test_it_gets_the_vehicle_that_can_be_there(audited, day):
    scheme = neighbours(audited(), WORK, SCHOOL)
    first = answer(keep(scheme, on(day, 10), 2, destination=km(10)), 201)
    assert answer(keep(scheme, on(day, 12), 1), 201)["vehicle_id"] != first["vehicle_id"]


@near_and_far
def test_it_may_wait_for_another_to_end(audited, day):
    scheme = neighbours(audited(), WORK, vehicles=["one"])
    answer(keep(scheme, on(day, 10), 2), 201)
    assert answer(keep(scheme, on(day, 11), 1, max_wait_s=HOUR_S), 201)["start"] == at(on(day, 12))


@near_and_far
def test_it_may_not_leave_the_vehicle_too_far_from_the_next_trip(audited, day):
    scheme = neighbours(audited(), WORK, vehicles=["one"])
    problem(keep(scheme, on(day, 17), 8, destination=km(280)), 409, "no_vehicle")
    answer(keep(scheme, on(day, 17), 8, destination=km(28)), 201)


@near_and_far
def test_a_new_trip_allows_for_a_withdrawal(audited, day):
    scheme = neighbours(audited(), WORK)
    withdraw(scheme, "two", on(day, 0), on(day, 24))
    refused = try_to_add(scheme, 0, -6, "08:00", household_id="hb", **DAILY)
    (trip_id,) = problem(refused, 409, "trip_does_not_fit")["parts"]["trip_ids"]
    assert trip_id.endswith(f"@2030-04-{10 + day}")


@near_and_far
def test_coming_back_leaves_out_only_the_day_that_a_neighbour_has_reserved(audited, day):
    scheme = neighbours(audited(), WORK, vehicles=["one"])
    period = {"start": at(on(1, 0)), "end": at(on(15, 0))}
    absence = answer(scheme.http.post("/v1/households/ha/absences", json=period), 201)
    answer(keep(scheme, on(day, 7), 3), 201)
    back = answer(scheme.http.delete(f"/v1/households/ha/absences/{absence['id']}"))
    assert [(it["start"], it["end"]) for it in back["still_away"]] == [
        (at(on(day, 0)), at(on(day, 24)))
    ]


def test_a_plan_does_not_retire_the_vehicle_that_it_needs(audited):
    scheme = audited()
    scheme.load([household(each, 0, "a") for each in ("ha", "hb")], [WORK, clashing(0)[1]])
    scheme.plan()
    kept = answer(keep(scheme, on(14, 7), 12), 201)
    next_day(scheme, on(2, 5))
    assert scheme.plan()["fleet_after"] == 2
    next_day(scheme, on(10, 5))
    assert scheme.rental(kept)["status"] == "confirmed"
    assert not at_risk(scheme)


@pytest.mark.parametrize(("vehicles", "status"), [(["one", "two"], 200), (["one"], 409)])
def test_extending_it_may_give_a_ride_another_vehicle(audited, vehicles, status):
    scheme = neighbours(audited(), trip("evening", "ha", 0, 6, "17:00"), vehicles=["one"])
    kept = answer(keep(scheme, "10:00", 6), 201)
    fleet = [{"vehicle_id": each, "cluster_id": "a"} for each in vehicles]
    answer(scheme.http.post("/v1/admin/vehicles", json=fleet))
    scheme.clock.set("10:00")
    answer(scheme.act(kept, "pickup"))
    answer(scheme.http.patch(f"/v1/rentals/{kept['id']}", json={"duration_s": 8 * HOUR_S}), status)
    assert rides(scheme)["evening"]["vehicle_id"] == vehicles[-1]
    assert not at_risk(scheme)


def test_the_days_before_a_far_trip_can_be_rented_as_soon_as_it_is_added(audited):
    scheme = neighbours(audited(), clashing()[0])
    add(scheme, 0, 6, on(100, 8))
    assert scheme.book(0, on(20, 10), on(20, 11))["status"] == "confirmed"


def test_extending_it_may_put_a_ride_off(audited):
    scheme = neighbours(audited(), trip("noon", "ha", 0, 6, "12:00", 3 * HOUR_S), vehicles=["one"])
    kept = answer(keep(scheme, "10:00", 1), 201)
    scheme.clock.set("10:00")
    answer(scheme.act(kept, "pickup"))
    answer(scheme.http.patch(f"/v1/rentals/{kept['id']}", json={"duration_s": 3 * HOUR_S}))
    assert rides(scheme)["noon"]["pickup"] == at("13:05")


@pytest.mark.parametrize("start", ["05:00", "06:00"])
def test_it_allows_for_a_long_withdrawal_whether_or_not_that_has_begun(audited, start):
    scheme = neighbours(audited(), WORK)
    withdraw(scheme, "two", start, on(60, 0))
    problem(keep(scheme, on(30, 7), 12), 409, "no_vehicle")

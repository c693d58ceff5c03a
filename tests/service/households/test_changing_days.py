"""Calling a ride off, coming back early, asking for a vehicle, and edits in a large cluster."""

import pytest

from app.schedule import new_trips
from app.service.households import local_change
from tests.scheme import answer, at, km, problem, trip
from tests.service.households.own import DAILY, add, itinerary, pickups, try_to_add
from tests.service.neighbours import clashing, neighbours, rides, withdraw


@pytest.mark.parametrize(("report", "free"), [(False, (30, "07:18:05")), (True, (5, "06:40"))])
def test_a_ride_is_called_off_while_its_vehicle_is_on_the_way(scheme, report, free):
    neighbours(scheme, trip("far", "ha", 30, 40, "07:50"), vehicles=["one"])
    scheme.clock.set("06:40")
    if report:
        body = {**km(5), "at": at("06:40")}
        answer(scheme.http.post("/v1/vehicles/one/reports", json=body))
    answer(scheme.http.delete("/v1/households/ha/trips/far"), 204)
    window = scheme.free_windows()["one"][-1]
    assert (window["origin"], window["earliest_departure"]) == (km(free[0]), at(free[1]))
    assert rides(scheme) == {}


def test_a_ride_that_has_begun_stays_but_one_at_risk_goes(scheme):
    neighbours(scheme, *clashing(0))
    withdraw(scheme, rides(scheme)["school"]["vehicle_id"], "06:00", "12:00")
    scheme.clock.set("08:02")
    for path in ("ha/trips/work", "hb/trips/school"):
        answer(scheme.http.delete(f"/v1/households/{path}"), 204)
    assert rides(scheme).keys() == {"work"}


def test_coming_back_early_brings_the_days_that_fit_and_names_the_others(scheme):
    neighbours(scheme, clashing(**DAILY)[0], vehicles=["one"])
    body = {"start": at("24:00"), "end": at("120:00")}
    away = answer(scheme.http.post("/v1/households/ha/absences", json=body), 201)
    add(scheme, 0, -6, "56:00", household_id="hb")
    back = answer(scheme.http.delete(f"/v1/households/ha/absences/{away['id']}"))
    assert [(it["start"], it["end"]) for it in back["still_away"]] == [(at("48:00"), at("72:00"))]
    assert {f"work@2030-04-{day}" for day in range(10, 19)} - pickups(scheme).keys() == {
        "work@2030-04-12"
    }
    (left,) = answer(scheme.http.get("/v1/households/ha/absences"))["absences"]
    problem(
        scheme.http.delete(f"/v1/households/ha/absences/{left['id']}"), 409, "trip_does_not_fit"
    )


def test_a_trip_that_is_not_essential_is_listed_and_one_call_asks_for_a_vehicle(scheme):
    neighbours(scheme, clashing()[0], trip("shop", "ha", 6, 2, "11:00", essential=False))
    (listed,) = itinerary(scheme)["unplanned"]
    assert (listed["trip_id"], listed["essential"]) == ("shop", False)
    asked = answer(scheme.http.patch("/v1/households/ha/trips/shop", json={"essential": True}))
    assert (asked["pickup"], itinerary(scheme)["unplanned"]) == (at("11:00"), [])


def test_a_large_cluster_plans_only_the_hours_that_an_edit_touches(scheme, monkeypatch):
    monkeypatch.setattr(local_change, "MOST_PLANNED_WHOLE", 1)
    neighbours(scheme, *clashing(**DAILY))
    plans, before = len(scheme.events("cluster.planned")), rides(scheme)
    new = add(scheme, 0, 3, "08:00", shareable=False, **DAILY)
    assert new["pickup"] == at("08:00")
    assert len(rides(scheme)) == len(before) + 9
    assert (
        len(
            {
                it["data"]["trip_id"]
                for it in scheme.events("trip.moved")
                if "school" in it["data"]["trip_id"]
            }
        )
        == 9
    )
    answer(scheme.http.delete("/v1/households/ha/trips/work@2030-04-12"), 204)
    assert "work@2030-04-12" not in rides(scheme)
    assert len(scheme.events("cluster.planned")) == plans
    assert not scheme.schedule()["clusters"][0]["stale"]
    problem(try_to_add(scheme, 0, -9, "08:00", shareable=False), 409, "trip_does_not_fit")


def test_a_large_cluster_displaces_a_rental_or_refuses_with_no_whole_plan(scheme, monkeypatch):
    monkeypatch.setattr(local_change, "MOST_PLANNED_WHOLE", 1)
    monkeypatch.setattr(local_change, "MOST_PLANNED_TO_REFUSE", 1)
    neighbours(scheme, clashing()[0], vehicles=["one"])
    monkeypatch.delattr("app.service.households.replanning.propose")
    scheme.book(6, "11:00", "13:00")
    assert [each["change"] for each in add(scheme, 6, 0, "12:00")["rentals"]] == ["displaced"]
    problem(try_to_add(scheme, 0, -9, "08:00", shareable=False), 409, "trip_does_not_fit")


def test_a_large_cluster_tries_its_other_vehicles_if_the_nearest_will_not_do(scheme, monkeypatch):
    monkeypatch.setattr(local_change, "MOST_PLANNED_WHOLE", 1)
    monkeypatch.setattr(new_trips, "NEAREST", 1)
    before = rides(neighbours(scheme, *clashing()))
    monkeypatch.delattr("app.service.households.replanning.propose")
    add(scheme, 6, 0, "12:00")
    assert {key: rides(scheme)[key] for key in before} == before
    for origin in (0, 1):
        add(scheme, origin, 3, "15:00", shareable=False)
    assert add(scheme, 0, 3, "08:00", shareable=False)["pickup"] == at("08:00")


@pytest.mark.parametrize(
    ("fields", "wanted"), [({"passengers": 7}, "7 seats"), ({"needs": ["ramp"]}, "ramp")]
)
def test_a_large_cluster_names_what_its_vehicles_lack(scheme, monkeypatch, fields, wanted):
    monkeypatch.setattr(local_change, "MOST_PLANNED_WHOLE", 1)
    monkeypatch.setattr(local_change, "MOST_PLANNED_TO_REFUSE", 1)
    neighbours(scheme, *clashing())
    refusal = problem(try_to_add(scheme, 0, 3, "12:00", **fields), 409, "trip_does_not_fit")
    assert refusal["detail"].endswith(f"no vehicle with {wanted}")


@pytest.mark.parametrize(("slack_s", "is_served"), [(3600, True), (0, False)])
def test_a_large_cluster_takes_a_household_back_as_its_window_opens(
    scheme, monkeypatch, slack_s, is_served
):
    monkeypatch.setattr(local_change, "MOST_PLANNED_WHOLE", 1)
    neighbours(scheme, clashing(slack_s, **DAILY)[1])
    monkeypatch.delattr("app.service.households.replanning.propose")
    absence = answer(scheme.http.post("/v1/households/hb/absences", json={"end": at("48:00")}), 201)
    scheme.clock.set("08:00")
    answer(scheme.http.delete(f"/v1/households/hb/absences/{absence['id']}"))
    assert ("school@2030-04-10" in rides(scheme)) == is_served
    assert "school@2030-04-11" in rides(scheme)


def test_one_day_cannot_be_changed_with_its_rider_aboard(scheme):
    neighbours(scheme, clashing(**DAILY)[0]).clock.set("08:03")
    later = {"earliest_departure": at("09:00"), "latest_arrival": at("09:30")}
    response = scheme.http.patch("/v1/households/ha/trips/work@2030-04-10", json=later)
    problem(response, 409, "too_late")


@pytest.mark.parametrize("destination", [12, 25])
def test_a_rider_who_has_yet_to_board_can_leave_a_shared_ride(scheme, destination):
    first, second = (
        trip("first", "ha", 0, 18, "08:00"),
        trip("second", "hb", 6, destination, "08:10"),
    )
    neighbours(scheme, first, second, vehicles=["one"]).clock.set("08:01")

    def tasks():
        return answer(scheme.http.get("/v1/vehicles/one/tasks"))["tasks"]

    before, kept = tasks(), rides(scheme)["first"]
    answer(scheme.http.delete("/v1/households/hb/trips/second"), 204)
    assert rides(scheme) == {"first": kept}
    (dropoff,) = (each for each in tasks() if each["kind"] in ("pickup", "dropoff"))
    assert dropoff["id"] in [each["id"] for each in before]

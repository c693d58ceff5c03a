"""Awkward orders of events, each of which once broke a promise."""

import pytest

from app.audit.run import audit
from app.service.upkeep import roll_horizon
from tests.scheme import answer, at, household, km, problem, trip


@pytest.fixture
def scheme(open_scheme):
    """A scheme that is audited when the test ends."""
    scheme = open_scheme(timezone="UTC")
    yield scheme
    assert audit(scheme.context).faults == []


def withdraw(scheme, start, end):
    """Withdraw a vehicle."""
    period = {"start": at(start), "end": at(end)}
    return scheme.http.post("/v1/admin/vehicles/a-1/withdrawals", json=period)


def call_off(scheme, withdrawal):
    """End a withdrawal."""
    answer(scheme.http.delete(f"/v1/admin/vehicles/a-1/withdrawals/{withdrawal['id']}"), 204)


def act_at(scheme, clock, rental, action, **body):
    """Act on a rental at this time."""
    scheme.clock.set(clock)
    return answer(scheme.act(rental, action, **body))


def flagged_trips(scheme):
    """Return the trips that are at risk."""
    stops = [stop for vehicle in scheme.vehicles().values() for stop in vehicle["stops"]]
    return {stop["trip_id"] for stop in stops if stop["at_risk"]}


def test_a_rental_that_is_picked_up_after_a_late_return_is_no_longer_at_risk(scheme):
    first, second = scheme.commuters(0).book(6, "10:00", "11:00"), scheme.book(6, "11:00", "13:00")
    act_at(scheme, "10:00", first, "pickup")
    act_at(scheme, "11:20", first, "return")
    assert not act_at(scheme, "11:25", second, "pickup")["at_risk"]
    assert not act_at(scheme, "12:00", second, "return")["at_risk"]
    assert not scheme.rental(first)["at_risk"]


def test_a_vehicle_is_not_handed_over_for_a_time_in_which_it_is_withdrawn(scheme):
    rental = scheme.commuters(0).book(6, "10:00", "12:00")
    answer(withdraw(scheme, "11:00", "13:00"), 201)
    scheme.clock.set("10:00")
    problem(scheme.act(rental, "pickup"), 409, "vehicle_unavailable")


def test_a_withdrawal_for_later_waits_for_what_is_under_way(scheme):
    scheme.commuters(0).clock.set("08:02")
    problem(withdraw(scheme, "08:05", "08:07"), 409, "vehicle_unavailable")
    withdrawal = answer(withdraw(scheme, "08:05", "09:00"), 201)
    assert withdrawal["start"] == at("08:10")
    call_off(scheme, withdrawal)
    assert flagged_trips(scheme) == set()
    assert scheme.book(0, "08:10", "12:00", duration_s=600)["start"] == at("08:20")


def test_a_vehicle_has_not_set_off_from_a_base_that_it_has_yet_to_reach(scheme):
    scheme.commuters(0).load(trips=[trip("noon", "ha", 0, 1, "12:00")])
    scheme.plan()
    withdrawal = answer(withdraw(scheme, "11:58", "11:59"), 201)
    scheme.clock.set("11:57")
    call_off(scheme, withdrawal)
    assert flagged_trips(scheme) == {"noon"}


def test_a_stand_ins_rental_is_not_flagged_later_for_want_of_the_margin(scheme):
    scheme.commuters(0, 1)
    answer(scheme.http.delete("/v1/households/hb/trips/b-back"), 204)
    rental = scheme.book(6, "15:00", "16:58")
    answer(withdraw(scheme, "09:00", "23:00"), 201)
    assert scheme.served_by()["a-back"] == rental["vehicle_id"] == "b-1"
    scheme.cancel(scheme.book(7, "10:00", "11:00"))
    assert scheme.rental(rental) == rental


def test_an_added_vehicle_is_not_taken_for_a_retired_one_that_stands_far_away(scheme):
    scheme.commuters(0).load(trips=[trip("away", "ha", 0, -60, "08:00")])
    scheme.plan()
    scheme.clock.set("10:00")
    scheme.load(trips=[trip("stroll", "ha", 6, 6, "12:00", slack_s=60)])
    assert scheme.plan()["fleet_after"] == 1
    scheme.load(trips=[trip("rush", "ha", 0, 1, "10:02")])
    scheme.plan()
    assert scheme.served_by()["rush"] == "a-3"


def test_rolling_the_horizon_on_does_not_displace_a_flagged_rental(scheme):
    scheme.commuters(0).load(trips=[trip("daily", "ha", 0, 0, "20:00", 60, rrule="FREQ=DAILY")])
    scheme.plan()
    rental = scheme.book(0, "58:00", "59:00")
    withdrawal = answer(withdraw(scheme, "57:00", "60:00"), 201)
    scheme.clock.set("25:00")
    roll_horizon(scheme.context)
    scheme.work()
    assert len(scheme.events("cluster.planned")) == 3
    call_off(scheme, withdrawal)
    assert scheme.rental(rental) == rental


@pytest.mark.parametrize("now", ["10:01", "10:30"])
def test_a_trip_is_not_served_again_when_its_household_changes_cluster(scheme, now):
    errand = trip("errand", "ha", 6, 9, "10:00", slack_s=4 * 3600)
    scheme.commuters(0, 1).load(trips=[errand])
    scheme.plan()
    stops = answer(scheme.http.get("/v1/households/ha/itinerary"))["stops"]
    (pickup, _) = (each for each in stops if each["trip_id"] == "errand")
    assert pickup["at"] == at("10:00")
    scheme.clock.set(now)
    scheme.load([household("ha", 0, "b")])
    scheme.plan()
    query = {"since": at("09:00")}
    stops = answer(scheme.http.get("/v1/households/ha/itinerary", params=query))["stops"]
    assert [each["trip_id"] for each in stops].count("errand") == 2


def test_dropping_one_trip_does_not_take_another_off_its_stand_in(scheme):
    scheme.commuters(0, 1).load(trips=[trip("gym", "ha", 0, 1, "21:00")])
    scheme.plan()
    answer(scheme.http.delete("/v1/households/hb/trips/b-back"), 204)
    late = scheme.book(6, "16:00", "16:50")
    act_at(scheme, "16:00", late, "pickup")
    answer(scheme.act(late, "delay", expected_return=at("17:30")))
    answer(scheme.http.delete("/v1/households/ha/trips/gym"), 204)
    assert scheme.served_by().get("a-back") == "b-1"


@pytest.mark.parametrize("restored", ["17:05", "17:05:01"])
def test_a_vehicle_is_restored_at_its_base_however_soon(scheme, restored):
    scheme.commuters(0).clock.set("17:05")
    withdrawal = answer(withdraw(scheme, "17:05", "20:00"), 201)
    scheme.clock.set(restored)
    call_off(scheme, withdrawal)
    assert scheme.free_windows()["a-1"][0]["origin"] == km(0)


def test_an_empty_drive_starts_where_a_rental_that_outlasts_a_withdrawal_ends(scheme):
    act_at(scheme, "10:00", scheme.commuters(0).book(6, "10:00", "12:00", 9), "pickup")
    answer(withdraw(scheme, "10:30", "11:00"), 201)
    drives = scheme.vehicles(empty_drives=True)["a-1"]["empty_drives"]
    assert [(each["origin"], each["start"]) for each in drives] == [(km(9), at("16:50"))]


@pytest.mark.parametrize(
    ("household_id", "origin", "destination"), [("hb", 6, 9), ("ha", 7, 9), ("ha", 6, 3)]
)
def test_a_ride_under_way_does_not_serve_a_trip_that_has_become_another(
    scheme, household_id, origin, destination
):
    scheme.commuters(0, 1).load(trips=[trip("errand", "ha", 6, 9, "10:00")])
    scheme.plan()
    scheme.clock.set("10:01")
    changed = trip("errand", household_id, origin, destination, "10:02", slack_s=3600)
    scheme.load([household("hb", 1, "a")] * (household_id == "hb"), [changed])
    scheme.plan()
    query = {"since": at("10:02")}
    stops = answer(scheme.http.get(f"/v1/households/{household_id}/itinerary", params=query))
    errand = [each for each in stops["stops"] if each["trip_id"] == "errand"][-2:]
    assert [(each["kind"], each["lat"]) for each in errand] == [
        ("pickup", km(origin)["lat"]),
        ("dropoff", km(destination)["lat"]),
    ]


def test_a_ride_that_sets_off_during_a_plan_does_not_pass_to_another_household(scheme):
    scheme.commuters(0).load([household("hb", 0, "a")], [trip("errand", "ha", 6, 9, "10:00")])
    scheme.plan()
    scheme.load(trips=[trip("errand", "hb", 6, 9, "10:00", slack_s=3600)])
    scheme.request_plan()
    scheme.work(until="apply")
    scheme.clock.set("10:01")
    scheme.work()
    stops = answer(scheme.http.get("/v1/households/hb/itinerary"))["stops"]
    assert [each["kind"] for each in stops] == ["pickup", "dropoff"]


def test_a_trip_stays_with_the_former_clusters_vehicle_that_has_set_off_for_it(scheme):
    scheme.commuters(0, 1).load(trips=[trip("errand", "ha", -6, -9, "10:00")])
    scheme.plan()
    scheme.clock.set("09:50")
    scheme.load([household("ha", 0, "b")])
    scheme.plan()
    stops = answer(scheme.http.get("/v1/households/ha/itinerary"))["stops"]
    assert [each["vehicle_id"] for each in stops if each["trip_id"] == "errand"] == ["a-1"] * 2


def test_a_plan_keeps_the_rental_that_it_took_to_be_setting_off(scheme):
    rental = scheme.commuters(0).book(9, "10:05", "11:00")
    scheme.clock.set("09:59:50")
    scheme.load(trips=[trip("errand", "ha", 9, 6, "11:01")])
    assert scheme.plan()["fleet_after"] == 1
    assert scheme.rental(rental) == rental


@pytest.mark.parametrize("now", ["08:37:36", "08:38:04"])
def test_no_rental_comes_before_one_that_a_plan_took_to_be_setting_off(scheme, now):
    """It would then set off later, and so owe the owner a margin that the plan did not leave."""
    rental = scheme.commuters(0).book(36, "10:00", "11:00")
    scheme.clock.set(now)
    scheme.load(trips=[trip("errand", "ha", 36, 33, "11:01")])
    assert scheme.plan()["fleet_after"] == 1
    assert scheme.rental(rental) == rental
    problem(scheme.try_to_book(6, "08:40", "09:30", 36), 409, "no_vehicle")


def test_a_vehicle_that_breaks_down_at_a_handover_is_not_expected_a_day_later(scheme):
    scheme.commuters(0).book(6, "10:00", "11:00")
    scheme.clock.set("10:00")
    report = {"at": at("10:00"), **km(6), "broken_down": True}
    first, again = (scheme.http.post("/v1/vehicles/a-1/reports", json=report) for _ in range(2))
    assert answer(first) == answer(again)
    assert not any(each["data"]["coming"] for each in scheme.events("rental.delayed"))


@pytest.mark.both_stores
def test_a_withdrawal_still_gives_way_to_a_rental_that_has_been_archived(scheme):
    rental = scheme.commuters(0).book(6, "10:00", "12:00")
    act_at(scheme, "10:00", rental, "pickup")
    withdrawal = answer(withdraw(scheme, "11:00", "120:00"), 201)
    scheme.clock.set("11:59")
    answer(scheme.act(rental, "return"))
    scheme.clock.set("73:00")
    roll_horizon(scheme.context)
    call_off(scheme, withdrawal)
    assert scheme.book(0, "74:00", "75:00")["vehicle_id"] == "a-1"

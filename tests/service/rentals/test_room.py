"""Requests that fit no free window, and make room among owners' rides."""

import pytest

from app.service.settings import ServiceSettings
from tests.scheme import answer, at, problem, request, trip
from tests.service.households.own import add, try_to_add
from tests.service.neighbours import DAILY, at_risk, clashing, neighbours, next_day, reserve, rides

HOUR_S, WEEK_S = 3600, 7 * 86400
# Both vehicles are needed at 06:00. Each then stays where it is, for a ride from there.
APART = [
    trip("north", "ha", 0, 9, "06:00"),
    trip("south", "hb", 0, -9, "06:00"),
    trip("from north", "ha", 9, 0, "10:00"),
    trip("from south", "hb", -9, 0, "13:00"),
]


def times(scheme):
    return {key: (each["pickup"], each["dropoff"]) for key, each in rides(scheme).items()}


@pytest.mark.both_stores
def test_by_default_a_renter_changes_only_the_vehicles_of_rides(audited):
    scheme = neighbours(audited(rentals_on_time=0.95), *APART)
    before, wanted = rides(scheme), request(0, "09:00", "14:00")
    quote = answer(scheme.http.post("/v1/quotes", json=wanted))
    assert rides(scheme) == before
    old_times = times(scheme)
    assert scheme.book(0, "09:00", "14:00")["start"] == quote["start"] == at("09:00")
    assert times(scheme) == old_times
    assert len(scheme.events("trip.moved")) == 1
    problem(scheme.try_to_book(0, "09:00", "14:00"), 409, "no_vehicle")


@pytest.mark.parametrize(
    ("room", "statuses"), [("nothing", [409, 409]), ("vehicles", [201, 409]), ("times", [201, 201])]
)
def test_the_operator_says_what_a_renter_may_change(audited, room, statuses):
    evening = trip("a", "ha", 0, 1, "18:00", 4 * HOUR_S), trip("b", "hb", 9, 8, "18:00")
    scheme = neighbours(audited(room_for_rentals=room), *APART, *evening)
    asked = scheme.try_to_book(0, "09:00", "14:00"), scheme.try_to_book(0, "17:00", "19:00")
    assert [each.status_code for each in asked] == statuses
    assert not at_risk(scheme)


def test_the_waiting_list_makes_room_as_a_booking_does(audited):
    scheme = neighbours(audited(), *APART)
    waiting = answer(scheme.http.post("/v1/waiting-list", json=request(0, "09:00", "14:00")), 201)
    assert waiting["status"] == "offered"


def test_a_reservation_moves_a_pick_up_but_never_costs_a_trip(audited):
    scheme = neighbours(audited(), *clashing())
    before = rides(scheme)
    answer(reserve(scheme, "07:00", 4 * HOUR_S, query="?dry_run=true"))
    assert rides(scheme) == before
    assert answer(reserve(scheme, "07:00", 4 * HOUR_S), 201)["start"] == at("07:00")
    assert rides(scheme)["school"]["pickup"] == at("08:20")
    problem(reserve(scheme, "07:00", 4 * HOUR_S), 409, "no_vehicle")
    assert not at_risk(scheme)


@pytest.mark.parametrize(("day", "hours"), [(0, 4), (1, 40), (60, 4)])
def test_a_reservation_that_would_make_a_neighbour_likely_late_is_refused(audited, day, hours):
    scheme = neighbours(audited(), *clashing(slack_s=1200, **DAILY))
    before = rides(scheme)
    problem(reserve(scheme, f"{24 * day + 7}:00", hours * HOUR_S), 409, "no_vehicle")
    assert rides(scheme) == before


def test_a_long_reservation_may_change_places_with_a_rental(audited):
    family = trip("family", "hb", -9, 0, "13:00", passengers=4)
    scheme = neighbours(audited(), *APART[:2], family, trip("far", "ha", 9, 0, "16:00"))
    small, van = "one", "two"
    answer(scheme.http.patch(f"/v1/admin/vehicles/{small}", json={"seats": 2}))
    rental = scheme.book(0, "10:00", "11:00")
    assert rides(scheme)["far"]["vehicle_id"] == small
    assert rental["vehicle_id"] == small
    assert answer(reserve(scheme, "07:00", 20 * HOUR_S), 201)["vehicle_id"] == small
    assert scheme.rental(rental)["vehicle_id"] == rides(scheme)["family"]["vehicle_id"] == van


def test_a_holiday_in_two_months_is_kept_when_its_days_are_planned(audited):
    scheme = neighbours(audited(), *clashing(**DAILY))
    holiday = answer(reserve(scheme, f"{60 * 24 + 7}:00", WEEK_S), 201)
    problem(reserve(scheme, f"{62 * 24 + 7}:00", 4 * HOUR_S, "hb"), 409, "no_vehicle")
    clash = 0, 20, f"{63 * 24 + 8}:00"
    problem(try_to_add(scheme, *clash, shareable=False), 409, "trip_does_not_fit")
    refused = problem(
        scheme.try_to_book(0, f"{30 * 24}:00", f"{30 * 24 + 1}:00"), 409, "no_vehicle"
    )
    assert refused["reason"] == "beyond_horizon"
    for day in (53, 55, 59):
        next_day(scheme, f"{day * 24 + 5}:00")
        assert not at_risk(scheme)
        assert scheme.rental(holiday) == holiday
    assert rides(scheme)["school@2030-06-12"]["pickup"] == at(f"{63 * 24 + 8}:20")


def test_a_holiday_is_refused_if_recurring_trips_need_every_vehicle_or_it_is_years_off(audited):
    scheme = neighbours(audited(), *clashing(0, rrule="FREQ=WEEKLY"))
    problem(reserve(scheme, f"{60 * 24}:00", WEEK_S), 409, "no_vehicle")
    answer(reserve(scheme, f"{64 * 24}:00", 5 * 86400), 201)
    far = problem(reserve(scheme, f"{400 * 24}:00", HOUR_S), 409, "no_vehicle")
    assert far["reason"] == "beyond_horizon"


def test_what_is_called_bookable_is_bookable(audited):
    scheme = neighbours(audited(), *clashing(**DAILY))
    add(scheme, 0, 1, f"{100 * 24 + 12}:00")
    assert answer(scheme.http.get("/v1/me"))["bookable_until"] == at(f"{8 * 24}:00")
    scheme.book(0, f"{7 * 24 + 22}:00", f"{7 * 24 + 23}:00")
    refused = problem(
        scheme.try_to_book(0, f"{20 * 24}:00", f"{20 * 24 + 1}:00"), 409, "no_vehicle"
    )
    assert refused["reason"] == "beyond_horizon"


def test_a_rental_gets_a_margin_but_one_booked_without_keeps_its_place(audited):
    old = neighbours(audited(), trip("t", "ha", 0, 1, "22:00"), vehicles=["one"])
    first = old.book(0, "06:00", "07:00", destination=30)
    second = old.book(30, "07:00", "08:00")
    scheme = audited(rentals_on_time=ServiceSettings().rentals_on_time)
    scheme.plan(effort="thorough")
    assert [scheme.rental(each) for each in (first, second)] == [first, second]
    amended = answer(scheme.http.patch(f"/v1/rentals/{second['id']}", json={"passengers": 2}))
    assert amended["start"] == second["start"]
    # The drive of 3,000 s may overrun by 1,914 s, of which the renter bears 300.
    assert scheme.book(0, "08:00", "12:00", duration_s=600)["start"] == at("09:16:54")


def test_the_margin_allows_for_the_ride_before_until_that_is_over(audited):
    scheme = neighbours(
        audited(rentals_on_time=0.95), trip("t", "ha", 0, 12, "08:00"), vehicles=["one"]
    )
    wanted = request(12, "08:20", "12:00", duration_s=600)
    # The ride of 1,200 s may overrun by 766 s.
    assert answer(scheme.http.post("/v1/quotes", json=wanted))["start"] == at("08:27:46")
    scheme.clock.set("08:21")
    assert answer(scheme.http.post("/v1/quotes", json=wanted))["start"] == at("08:21")

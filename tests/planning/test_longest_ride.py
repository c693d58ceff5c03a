"""A trip's own longest ride, in real seconds."""

from dataclasses import replace
from random import Random

import pytest

from app.domain.checks.plan import check_plan
from app.domain.traffic import Traffic
from tests.planning.brute import RUSH, best, random_problem, random_travel
from tests.planning.tiny import ROAD, Table, live, problem, reasons, solve, times, trip

# For two hours from 1000, drives take twice as long.
LONG_RUSH = Table(traffic=Traffic(times=(1000, 8200), free_flow_times=(1000, 4600)))


def test_the_fleet_is_the_true_minimum_when_some_rides_are_limited():
    for seed in range(120):
        random = Random(seed)
        travel, asked = random_travel(random), random_problem(random, 4)
        limited = (replace(t, max_ride_s=random.choice([None, 200, 330])) for t in asked.trips)
        asked = replace(asked, trips=tuple(limited))
        plan = solve(asked, travel)
        fewest, _ = best(asked, travel, [t for t in asked.trips if t.id not in reasons(plan)])
        assert plan.lower_bound <= fewest == plan.fleet_size


def test_a_ride_waits_until_the_roads_are_clear_enough():
    asked = problem(trip("t", 0, 2, 300, 1700, max_ride_s=210))
    pickup, dropoff = times(solve(asked, Table(traffic=RUSH)), "t")
    assert pickup > 850
    assert dropoff - pickup <= 210


@pytest.mark.parametrize("sigma", [0, 0.3])
def test_a_ride_that_is_a_second_too_long_waits_out_a_long_rush_hour(sigma):
    asked = problem(trip("t", 0, 2, 1000, 9000, max_ride_s=398), traffic_sigma=sigma)
    assert times(solve(asked, LONG_RUSH), "t") == [7803, 8201]


def test_a_shared_ride_waits_out_a_rush_hour_that_its_direct_drive_need_not():
    long, short = trip("long", 0, 4, 1000, 8500, max_ride_s=858), trip("short", 1, 3, 1000, 8500)
    plan = solve(problem(long, short, boarding_s=30), LONG_RUSH)
    pickup, dropoff = times(plan, "long")
    assert (plan.drive_s, dropoff - pickup) == (400, 30 + 858)


def test_a_preferred_time_in_a_rush_hour_gives_way_no_more_than_it_must():
    asked = problem(trip("t", 0, 2, 0, 9000, max_ride_s=210, preferred_departure=2000))
    assert times(solve(asked, LONG_RUSH), "t") == [810, 1020]


def test_a_window_that_the_rush_hour_fills_is_the_reason():
    asked = problem(trip("t", 0, 2, 1000, 8000, max_ride_s=398))
    assert reasons(solve(asked, LONG_RUSH)) == {
        "t": "its longest ride of 398 s is shorter than the drive at any time in its window, "
        "because of a rush hour"
    }


def test_other_reasons_allow_for_the_wait_until_the_roads_clear():
    before = trip("t", 0, 2, 0, 8000, max_ride_s=210)
    assert reasons(solve(problem(before, live=live({"a": 0}, now=900)), LONG_RUSH)) == {
        "t": "its window has passed, or too little of it is left for the drive"
    }
    assert reasons(solve(problem(before, live=live({"a": 9}, may_grow=False)), LONG_RUSH)) == {
        "t": "no vehicle can reach its origin in time"
    }
    waits = trip("waits", 0, 2, 1000, 9000, max_ride_s=210, person_id="p")
    onward = trip("onward", 2, 3, 2000, 8000, person_id="p")
    assert reasons(solve(problem(waits, onward), LONG_RUSH)) == {
        "onward": "its rider cannot finish trip waits in time to make it"
    }


def test_a_limit_below_the_drive_is_the_reason_and_the_checker_sees_it():
    asked = problem(trip("t", 0, 2, 0, 900, max_ride_s=199))
    assert reasons(solve(asked)) == {
        "t": "its longest ride of 199 s is shorter than the drive (200 s)"
    }
    unlimited = solve(problem(trip("t", 0, 2, 0, 900)))
    assert check_plan(asked, unlimited, ROAD) == ["trip t rides for over 199 s"]

"""A trip's own longest ride, in real seconds."""

from dataclasses import replace
from random import Random

from app.domain.checks.plan import check_plan
from tests.planning.brute import RUSH, best, random_problem, random_travel
from tests.planning.tiny import ROAD, Table, problem, reasons, solve, times, trip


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


def test_a_limit_below_the_drive_is_the_reason_and_the_checker_sees_it():
    asked = problem(trip("t", 0, 2, 0, 900, max_ride_s=199))
    assert reasons(solve(asked)) == {
        "t": "its longest ride of 199 s is shorter than the drive (200 s)"
    }
    unlimited = solve(problem(trip("t", 0, 2, 0, 900)))
    assert check_plan(asked, unlimited, ROAD) == ["trip t rides for over 199 s"]

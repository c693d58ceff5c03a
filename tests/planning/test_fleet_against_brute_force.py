from dataclasses import replace
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.planning import efforts
from tests.planning.brute import best, random_problem, random_travel
from tests.planning.tiny import Table, reasons, solve

# Drawing each field from hypothesis gives mostly trivial problems, so it draws only their seed.
SEEDS = st.integers(0, 2**32)


def examples(count):
    return settings(max_examples=count, derandomize=True, deadline=None, database=None)


def planned(asked, plan):
    return [trip for trip in asked.trips if trip.id not in reasons(plan)]


@examples(200)
@given(SEEDS, st.booleans())
def test_the_fleet_is_the_true_minimum_and_the_bound_is_never_above_it(seed, is_live):
    random = Random(seed)
    travel, asked = random_travel(random), random_problem(random, 4, is_live=is_live)
    plan = solve(asked, travel)
    fewest, _ = best(asked, travel, planned(asked, plan))
    assert plan.lower_bound <= fewest == plan.fleet_size


@pytest.mark.parametrize("seed", range(60))
def test_the_exact_model_alone_sizes_a_running_fleet(seed, monkeypatch):
    monkeypatch.setattr(efforts, "DEFAULT_ROUNDS", ())
    random = Random(seed)
    travel, asked = Table(random_travel(random).legs), random_problem(random, 4, is_live=True)
    plan = solve(asked, travel)
    fewest, _ = best(asked, travel, planned(asked, plan))
    assert plan.lower_bound <= fewest == plan.fleet_size
    assert plan.lower_bound == fewest or not asked.live.may_shrink


@examples(60)
@given(SEEDS)
def test_thorough_effort_drives_the_least(seed):
    random = Random(seed)
    travel, asked = random_travel(random), random_problem(random, 4)
    plan = solve(asked, travel, "thorough")
    assert (plan.fleet_size, plan.drive_s) == best(asked, travel, planned(asked, plan))


@examples(100)
@given(SEEDS)
def test_a_given_fleet_leaves_out_no_trip_that_it_could_add(seed):
    random = Random(seed)
    travel, asked = random_travel(random), replace(random_problem(random, 4), max_vehicles=1)
    plan = solve(asked, travel)
    for trip in asked.trips:
        if "no vehicle free" in reasons(plan).get(trip.id, ""):
            with_it = best(asked, travel, [*planned(asked, plan), trip])
            assert with_it is None or with_it[0] > 1


def test_every_claim_of_an_explanation_is_true():
    claims = {"clashing": 0, "forcing": 0, "shifts": 0}
    for seed in range(250):
        random = Random(seed)
        travel, asked = random_travel(random), random_problem(random, 4, is_live=seed % 3 == 0)
        plan = solve(asked, travel)
        trips, told = planned(asked, plan), plan.explanation
        if told.clashing_trips:
            claims["clashing"] += 1
            clashing = [trip for trip in trips if trip.id in told.clashing_trips]
            alone = best(replace(asked, live=None), travel, clashing)
            assert len(clashing) == plan.lower_bound
            assert alone is None or alone[0] == len(clashing)
        if told.forcing_trips:
            claims["forcing"] += 1
            rest = [trip for trip in trips if trip.id not in told.forcing_trips]
            assert best(asked, travel, rest)[0] < plan.fleet_size
        for shift in told.shifts:
            claims["shifts"] += 1
            moved = [shifted(trip, shift) for trip in trips]
            assert best(asked, travel, moved)[0] < plan.fleet_size
    assert min(claims.values()) >= 20


def shifted(trip, shift):
    by = shift.shift_s if trip.id == shift.trip_id else 0
    opens, closes = trip.earliest_departure + by, trip.latest_arrival + by
    return replace(trip, earliest_departure=opens, latest_arrival=closes)


@pytest.mark.parametrize("seed", range(12))
def test_a_larger_problem_gets_the_same_valid_plan_in_any_order(seed):
    random = Random(seed)
    travel, asked = random_travel(random), random_problem(random, 16, is_live=seed % 2 == 0)
    assert solve(asked, travel) == solve(replace(asked, trips=asked.trips[::-1]), travel)

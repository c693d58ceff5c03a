"""Planning for a time and not an effort. The clock here moves on each time that it is read."""

from dataclasses import replace
from itertools import count
from random import Random

import pytest

from app.domain.checks.plan import check_plan
from app.domain.plans import RegisteredVehicle
from app.planning.budget import Budget
from app.planning.planner import plan_cluster
from app.planning.punctuality import improve
from tests.planning.brute import best, random_problem, random_travel
from tests.planning.tiny import ROAD, problem, reasons, trip


def crowd(**rules):
    random = Random(0)
    leaves = (random.randrange(3000) for _ in range(70))
    trips = (
        trip(f"t{n}", *random.sample(range(9), 2), at, at + 1000) for n, at in enumerate(leaves)
    )
    return problem(*trips, seats=2, **rules)


def plan_for(seconds, asked, travel=ROAD, **more):
    ticks = count()
    budget = Budget(until=seconds, clock=lambda: next(ticks) / 1000)
    plan = plan_cluster(asked, travel, budget, **more)
    assert check_plan(asked, plan, travel) == []
    return plan, next(ticks) / 1000


def test_with_no_time_at_all_every_trip_is_still_served():
    plan, _ = plan_for(0, crowd())
    assert plan.unplanned == ()


def test_more_time_buys_a_better_plan_and_is_not_overrun():
    told = []
    hasty, _ = plan_for(0, crowd())
    plan, taken_s = plan_for(0.5, crowd(), on_status=lambda *status: told.append(status))
    assert (plan.fleet_size, plan.drive_s) < (hasty.fleet_size, hasty.drive_s)
    assert 0.4 < taken_s < 0.52
    assert told[-1] == (plan.fleet_size, plan.lower_bound)
    assert [fleet for fleet, _ in told] == sorted((fleet for fleet, _ in told), reverse=True)


@pytest.fixture
def stretches(monkeypatch):
    """The stretches of annealing for punctuality that have been run."""
    done, anneal = [], improve.anneal

    def recorded(*arguments):
        done.extend(each for each in arguments if isinstance(each, improve.Stretch))
        return anneal(*arguments)

    monkeypatch.setattr(improve, "anneal", recorded)
    return done


def steps_in(stretches):
    return sum(each.stop - each.first for each in stretches)


@pytest.mark.parametrize("given", [None, 30])
@pytest.mark.parametrize("on_time", [None, 0.999])
def test_punctuality_takes_no_more_than_the_time_that_is_left(stretches, on_time, given):
    vehicles = given and tuple(RegisteredVehicle(f"v{n}", 2) for n in range(given))
    asked = replace(crowd(traffic_sigma=0.3, on_time=on_time), vehicles=vehicles)
    hasty, _ = plan_for(0, asked)
    assert stretches == []
    assert hasty.punctuality.meets_target is (on_time and False)
    assert hasty.punctuality.added_vehicles == 0

    # Each step of the search for punctuality takes a millisecond too.
    ticks = count()
    budget = Budget(until=1, clock=lambda: (next(ticks) + steps_in(stretches)) / 1000)
    assert check_plan(asked, plan_cluster(asked, ROAD, budget), ROAD) == []
    assert stretches
    assert budget.clock() < 1.15


def test_with_time_enough_a_target_is_met():
    plan, _ = plan_for(1, crowd(traffic_sigma=0.3, on_time=0.99))
    assert plan.punctuality.meets_target


@pytest.mark.parametrize("seed", range(10))
def test_a_small_cluster_is_solved_exactly_and_leaves_the_time_unused(seed):
    random = Random(seed)
    travel, asked = random_travel(random), random_problem(random, 4)
    plan, taken_s = plan_for(3600, asked, travel)
    served = [each for each in asked.trips if each.id not in reasons(plan)]
    assert (plan.fleet_size, plan.drive_s) == best(asked, travel, served)
    assert taken_s < 60

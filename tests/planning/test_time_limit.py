"""Planning for a time and not an effort. The clock here moves on each time that it is read."""

from itertools import count
from random import Random

import pytest

from app.domain.checks.plan import check_plan
from app.planning.budget import Budget
from app.planning.planner import plan_cluster
from tests.planning.brute import best, random_problem, random_travel
from tests.planning.tiny import ROAD, problem, reasons, trip


def crowd():
    random = Random(0)
    leaves = (random.randrange(3000) for _ in range(70))
    trips = (
        trip(f"t{n}", *random.sample(range(9), 2), at, at + 1000) for n, at in enumerate(leaves)
    )
    return problem(*trips, seats=2)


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


@pytest.mark.parametrize("seed", range(10))
def test_a_small_cluster_is_solved_exactly_and_leaves_the_time_unused(seed):
    random = Random(seed)
    travel, asked = random_travel(random), random_problem(random, 4)
    plan, taken_s = plan_for(3600, asked, travel)
    served = [each for each in asked.trips if each.id not in reasons(plan)]
    assert (plan.fleet_size, plan.drive_s) == best(asked, travel, served)
    assert taken_s < 60

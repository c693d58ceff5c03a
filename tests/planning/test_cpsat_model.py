"""CP-SAT alone, started from a poor plan, so that the search cannot hide its faults."""

from dataclasses import replace
from random import Random

import pytest

from app.domain.plans import Rules
from app.domain.times import DAY_S
from app.planning.cpsat_model import fewest_vehicles, least_driving
from app.planning.instance import VehicleSlot
from app.planning.network import Roads, in_order
from app.planning.period import Period
from app.planning.search.search import Search
from tests.planning.brute import best, random_problem, random_travel
from tests.planning.tiny import ROAD, Table, problem, reasons, solve, trip


def one_vehicle_each(trips, rules, travel):
    network = Roads(travel, trips).network(in_order(trips), rules)
    search = Search(network, network.trips, dict.fromkeys(network.trips, VehicleSlot()))
    routes = {number: [2 * number, 2 * number + 1] for number in network.trips}
    assert search.start_from(routes)
    return search, routes


@pytest.mark.parametrize("seed", range(60))
def test_the_model_agrees_with_brute_force(seed):
    random = Random(seed)
    travel, drawn = Table(random_travel(random).legs), random_problem(random, 4)
    sure = trip("sure", 1, 1, 300, 400)
    asked = replace(drawn, trips=(sure, *drawn.trips[:3]), from_base=False)
    refused = reasons(solve(asked, travel))
    trips = [each for each in asked.trips if each.id not in refused]
    fewest, driving = best(asked, travel, trips)
    search, routes = one_vehicle_each(trips, asked.rules, travel)

    routes, bound = fewest_vehicles(search, routes, clash=[0], bound=0, work=10)
    assert len(routes) == bound == fewest
    search.start_from(routes)
    least_driving(search, fewest, work=10)
    assert search.cost() == driving


def test_a_solver_that_runs_out_of_work_leaves_the_plan_and_a_true_bound():
    asked = problem(*(trip(f"t{n}", n % 5, n % 7, 50 * n, 50 * n + 3000) for n in range(12)))
    search, routes = one_vehicle_each(asked.trips, asked.rules, ROAD)
    found, bound = fewest_vehicles(search, routes, clash=[], bound=1, work=1e-9)
    assert search.start_from(found)
    assert sum(map(len, found.values())) == 24
    assert bound == solve(asked).fleet_size == 1


@pytest.mark.parametrize("others", [0, 18])
def test_at_default_effort_the_solver_proves_what_only_a_persons_order_forces(others):
    # One vehicle could make "second" and then "first", but their rider cannot.
    first = trip("first", 5, 9, 0, 1300, person_id="p")
    second = trip("second", 0, 5, 1, 1000, person_id="p")
    # Each window overlaps the one before, so that no quiet time parts them.
    chain = (trip(f"t{n}", 9, 9, 1200 + 100 * n, 1350 + 100 * n) for n in range(others))
    plan = solve(problem(first, second, *chain))
    assert (plan.fleet_size, plan.lower_bound) == (2, 2)
    assert plan.explanation.clashing_trips == ()


def test_a_solver_that_fails_on_two_days_is_not_tried_on_the_rest(monkeypatch):
    tried = []
    monkeypatch.setattr(Period, "solve_exactly", lambda period, _: tried.append(period))
    days = [
        trip(f"{name}{day}", *ends, day * DAY_S + opens, day * DAY_S + closes, person_id="p")
        for day in range(5)
        for name, ends, opens, closes in (("first", (5, 9), 0, 1300), ("second", (0, 5), 1, 1000))
    ]
    plan = solve(problem(*days))
    assert (len(tried), plan.fleet_size, plan.lower_bound) == (2, 2, 1)
    assert "not ruled out" in plan.explanation.summary


def test_a_model_that_denies_a_valid_plan_is_a_fault_and_no_proof():
    search, routes = one_vehicle_each([trip("t", 0, 1, 0, 500)], Rules(), ROAD)
    with pytest.raises(RuntimeError, match="INFEASIBLE"):
        fewest_vehicles(search, routes, clash=[], bound=2, work=1)

"""The covering bound and its exact search for the heaviest route, against brute force."""

from dataclasses import replace
from itertools import combinations
from random import Random

import numpy as np
import pytest

from app.planning import efforts
from app.planning.bounds.clique import clashes_in, relax, subset
from app.planning.bounds.covering import Covering
from app.planning.bounds.deadlines import deadlines_of
from app.planning.bounds.heaviest_route import heavy_routes
from app.planning.bounds.partition import cannot_share
from app.planning.efforts import Round
from app.planning.network import Roads, in_order
from tests.planning.brute import best, random_problem, random_travel
from tests.planning.tiny import ROAD, Table, problem, reasons, solve, trip

WORK = 10**9


def relaxed(asked, travel=ROAD):
    network = Roads(travel, asked.trips).network(in_order(asked.trips), asked.rules)
    return relax(network, network.trips)


def crowded(random, count, span_s):
    """Trips on one-way roads, of which many can share a vehicle and few can all at once."""
    travel = Table({(a, b): random.randint(20, 300) for a in range(8) for b in range(8) if a != b})
    trips = []
    for number in range(count):
        leaves, ends = random.randrange(span_s), random.choices(range(8), k=2)
        closes = leaves + 340 + random.choice([0, 100, 400])
        trips.append(trip(f"t{number}", *ends, leaves, closes, passengers=random.choice([1, 1, 2])))
    asked = problem(*trips, seats=random.choice([2, 3, 6]), boarding_s=random.choice([0, 40]))
    return relaxed(asked, travel)


def fit_one_vehicle(trips, chosen):
    return cannot_share(subset(trips, chosen), 1, WORK) is False


@pytest.mark.parametrize("seed", range(40))
def test_the_heaviest_route_is_the_heaviest_of_all_that_fit(seed):
    random = Random(seed)
    trips = crowded(random, 9, span_s=700)
    weights = np.array([random.randint(1, 50) for _ in range(9)])
    sets = (list(each) for size in range(1, 10) for each in combinations(range(9), size))
    ranked = sorted(sets, key=lambda each: -weights[each].sum())
    most = weights[next(each for each in ranked if fit_one_vehicle(trips, each))].sum()
    arguments = deadlines_of(trips), clashes_in(trips), weights
    found = heavy_routes(*arguments, most - 1, WORK)
    assert found.is_finished
    assert weights[np.array(found.routes[0]) // 2].sum() == 2 * most
    assert heavy_routes(*arguments, most, WORK).routes == []


def test_more_trips_than_one_word_has_bits_are_told_apart():
    # One seat, and two trips in every time slot: the heaviest route takes the heavier of each.
    trips = [trip(f"t{n:03}", 0, 1, 200 * (n // 2), 200 * (n // 2) + 100) for n in range(140)]
    pairs, weights = relaxed(problem(*trips, seats=1)), np.arange(140) * 37 % 11 + 1
    found = heavy_routes(deadlines_of(pairs), clashes_in(pairs), weights, 0, WORK)
    assert weights[np.array(found.routes[0][::2]) // 2].sum() == weights.reshape(-1, 2).max(1).sum()


def test_the_bound_is_never_above_the_true_minimum_and_mostly_meets_it():
    met = 0
    for seed in range(25):
        trips = crowded(Random(seed), 13, span_s=500)
        fewest = next(size for size in range(1, 14) if cannot_share(trips, size, WORK) is False)
        covering = Covering(trips, clashes_in(trips))
        covering.raise_above(1, 13, WORK)
        assert covering.bound <= fewest
        if covering.bound:
            assert cannot_share(subset(trips, covering.witnesses), covering.bound - 1, WORK)
        met += covering.bound == fewest
    assert met >= 20


def test_it_holds_under_every_rule_of_a_plan(monkeypatch):
    monkeypatch.setattr(efforts, "DEFAULT_ROUNDS", (Round(50, 0, WORK),))
    monkeypatch.setattr(efforts, "FEW_TRIPS", 0)
    monkeypatch.setattr("app.planning.bounds.prover.largest_clash", lambda _: [0])
    monkeypatch.setitem(efforts.FLEET_SOLVER, "default", efforts.SolverLimit(0, 0))
    raised = 0
    for seed in range(220):
        random = Random(seed)
        travel, asked = random_travel(random), random_problem(random, 4, is_live=seed % 3 == 0)
        limited = (replace(t, max_ride_s=random.choice([None, 330])) for t in asked.trips)
        asked = replace(asked, trips=tuple(limited))
        plan = solve(asked, travel)
        fewest, _ = best(asked, travel, [t for t in asked.trips if t.id not in reasons(plan)])
        assert plan.lower_bound <= fewest
        raised += plan.lower_bound > 1
    assert raised >= 30


def test_it_proves_a_fleet_where_no_trips_clash_and_all_of_them_count():
    plan = solve(problem(*(trip(f"t{n}", 0, 5, 0, 500) for n in range(41)), seats=4))
    assert (plan.fleet_size, plan.lower_bound) == (11, 11)


def test_it_claims_nothing_that_its_work_did_not_reach():
    trips = crowded(Random(1), 13, span_s=500)
    found = heavy_routes(deadlines_of(trips), clashes_in(trips), np.ones(13, int), 1, 50)
    assert not found.is_finished
    covering = Covering(trips, clashes_in(trips))
    covering.raise_above(1, 13, work=1)
    assert covering.bound == 0

from itertools import combinations
from random import Random

import numpy as np
import pytest

from app.domain.plans import Rules
from app.planning.bounds.clique import clashes_among, largest_clash, relax
from app.planning.bounds.partition import cannot_share
from app.planning.network import Roads, in_order
from tests.planning.brute import best, random_trip
from tests.planning.tiny import ROAD, Table, problem, solve, trip

# Any two fit the two seats, and all three do not.
THREE = [trip(name, 0, 5, 0, 500) for name in "abc"]


def relaxed(asked):
    network = Roads(ROAD, asked.trips).network(in_order(asked.trips), asked.rules)
    return relax(network, network.trips)


def test_trips_clash_when_no_order_of_their_stops_fits():
    trips = [trip("out", 0, 5, 0, 500), trip("back", 5, 0, 400, 900), trip("on", 5, 6, 500, 600)]
    assert clashes_among(trips, ROAD, Rules()).astype(int).tolist() == [
        [0, 1, 0],
        [1, 0, 1],
        [0, 1, 0],
    ]


def test_trips_do_not_clash_if_a_third_could_join_them():
    trips = [trip("a", 0, 1, 0, 100), trip("b", 3, 4, 300, 400), trip("via", 2, 2, 0, 900)]
    travel = Table({(1, 3): 10_000})
    assert clashes_among(trips[:2], travel, Rules())[0, 1]
    assert not clashes_among(trips, travel, Rules())[0, 1]


@pytest.mark.parametrize("seed", range(20))
def test_the_largest_clash_is_the_largest(seed):
    upper = np.triu(np.random.default_rng(seed).random((10, 10)) < 0.6, 1)
    clashes = upper | upper.T
    sets = (chosen for size in range(11) for chosen in combinations(range(10), size))
    cliques = [each for each in sets if all(clashes[pair] for pair in combinations(each, 2))]
    found = tuple(largest_clash(clashes))
    assert found in cliques
    assert len(found) == len(cliques[-1])


def test_a_fleet_is_proven_where_no_two_trips_clash():
    plan = solve(problem(*THREE, trip("quiet", 5, 6, 500, 900), seats=2))
    assert (plan.fleet_size, plan.lower_bound) == (2, 2)
    assert plan.explanation.clashing_trips == ()
    assert plan.explanation.summary == (
        "There is no way to serve trips a, b and c with one vehicle, so 2 are needed."
    )


def test_packing_claims_nothing_once_its_work_runs_out():
    three = relaxed(problem(*THREE, seats=2))
    assert cannot_share(three, 1, work=10**6) is True
    assert {cannot_share(three, 2, work) for work in range(200)} == {None, False}


@pytest.mark.parametrize("seed", range(25))
def test_packing_is_exact_on_a_plain_road(seed):
    random = Random(seed)
    drawn = (random_trip(random, f"t{number}", 600) for number in range(50))
    trips = [
        each
        for each in drawn
        if each.person_id is None and 450 < each.latest_arrival - each.earliest_departure < 700
    ]
    asked = problem(*trips[:5], seats=3, boarding_s=40)
    fewest, _ = best(asked, ROAD, asked.trips)
    assert cannot_share(relaxed(asked), fewest, 10**7) is False
    assert fewest == 1 or cannot_share(relaxed(asked), fewest - 1, 10**7) is True

from dataclasses import replace
from itertools import permutations
from random import Random
from statistics import fmean

import pytest

from app.domain.trips import Cluster
from app.planning import shares
from app.planning.shares import shares_of
from app.travel.straight import StraightLine
from tests.planning.brute import best, random_problem, random_travel
from tests.planning.tiny import ROAD, place, problem, reasons, solve, trip


def of_households(asked, owners):
    """Give the trips to these households in turn. The household `idle` has none."""
    trips = [
        replace(it, household_id=h, person_id=it.person_id and h + it.person_id)
        for it, h in zip(asked.trips, owners, strict=False)
    ]
    cluster = Cluster("c", (*dict.fromkeys(owners), "idle"), place(0))
    return replace(asked, cluster=cluster, trips=tuple(trips))


def test_those_who_force_a_second_vehicle_pay_for_it():
    at_eight, at_noon = trip("a", 0, 5, 0, 500), trip("c", 0, 5, 9000, 9500)
    asked = of_households(problem(at_eight, trip("b", 5, 0, 0, 500), at_noon), "abc")
    assert [each[1:] for each in shares_of(asked, ROAD)] == [
        (1, pytest.approx(5 / 6), 0),
        (1, pytest.approx(5 / 6), 0),
        (1, pytest.approx(1 / 3), 0),
        (0, 0, 0),
    ]


@pytest.mark.parametrize("seed", range(12))
def test_shares_are_those_of_the_definition(seed):
    random = Random(seed)
    travel, asked = random_travel(random), of_households(random_problem(random, 4), "abca")

    def fewest(group):
        own = replace(asked, trips=tuple(it for it in asked.trips if it.household_id in group))
        refused = reasons(solve(own, travel))
        return best(own, travel, [it for it in own.trips if it.id not in refused])[0]

    def added(order, name):
        return fewest(order[: order.index(name) + 1]) - fewest(order[: order.index(name)])

    expected = [fmean(added(order, name) for order in permutations("abc")) for name in "abc"]
    assert [it.vehicles_share for it in shares_of(asked, travel)] == pytest.approx([*expected, 0])


def test_sampled_shares_add_up_and_lie_within_their_error(monkeypatch):
    random, travel = Random(1), StraightLine(speed_kmh=1000, detour=1)
    leaving = [random.randrange(9000) for _ in range(9)]
    trips = [
        trip(f"t{n}", *random.sample(range(4), 2), at, at + 1300) for n, at in enumerate(leaving)
    ]
    asked = of_households(problem(*trips), "abcdefghi")
    sampled = shares_of(asked, travel)[:9]
    monkeypatch.setattr(shares, "MOST_FOR_EXACT", 9)
    exact = shares_of(asked, travel)[:9]

    fleet_size = solve(asked, travel).fleet_size
    assert fleet_size > 1
    for found in (sampled, exact):
        assert sum(each.vehicles_share for each in found) == pytest.approx(fleet_size)
    assert all(0 < each.error < 0.12 for each in sampled)
    pairs = zip(sampled, exact, strict=True)
    assert sum(abs(it.vehicles_share - true.vehicles_share) > it.error for it, true in pairs) <= 1

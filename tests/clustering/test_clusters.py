import tracemalloc
from dataclasses import replace
from datetime import UTC, date
from itertools import combinations, product
from random import Random

import pytest

from app.clustering.clusters import base_of, cluster_problems, form_clusters
from app.demo.town import generate_town
from app.domain.places import Place, great_circle_m
from app.domain.plans import Rules
from app.domain.trips import Household, Trip
from app.planning.planner import plan_cluster
from app.travel.straight import StraightLine

TRAVEL = StraightLine(30, 1.3)
WORK = Place(50.1, 8)
BOTH_WAYS = pytest.mark.parametrize("by", ["home", "trips"])


def commute(household, leaves=0, **changes):
    trip = Trip(f"t{household.id}", household.id, household.home, WORK, leaves, leaves + 2400)
    return replace(trip, **changes)


def households_at(homes):
    return [Household(f"h{number}", home) for number, home in enumerate(homes)]


def cluster(households, trips=None, max_size=6, max_km=1, **more):
    trips = list(map(commute, households)) if trips is None else trips
    return form_clusters(
        households, trips, TRAVEL, Rules(), max_size=max_size, max_km=max_km, **more
    )


def members(clusters):
    return sorted(sorted(each.household_ids) for each in clusters)


def complete_linkage(households, max_size, max_km):
    """The textbook method, which looks at every pair of groups for every merge."""
    groups = [[household] for household in households]
    while True:
        merges = [
            (max(great_circle_m(g.home, h.home) for g, h in product(one, other)), i, j)
            for (i, one), (j, other) in combinations(enumerate(groups), 2)
            if len(one) + len(other) <= max_size
        ]
        if not merges or min(merges)[0] > max_km * 1000:
            return sorted(sorted(household.id for household in group) for group in groups)
        _, i, j = min(merges)
        groups[i] += groups.pop(j)


@pytest.mark.parametrize("seed", range(25))
def test_by_home_is_complete_linkage(seed):
    random = Random(seed)
    spread = random.choice((1e-5, 0.003, 0.02))
    households = households_at(
        Place(random.gauss(50, spread), random.gauss(8, spread)) for _ in range(40)
    )
    limits = random.choice((1, 2, 3, 6, 7, 50)), random.choice((0.3, 1, 50))

    assert members(cluster(households, None, *limits)) == complete_linkage(households, *limits)


@pytest.mark.parametrize("jitter", [0, 1e-7])
def test_thousands_of_homes_at_one_point_need_no_matrix(jitter):
    random = Random(0)
    households = households_at(
        Place(random.gauss(50, jitter), random.gauss(8, jitter)) for _ in range(4000)
    )
    cluster(households[:2])
    tracemalloc.start()
    clusters = cluster(households)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()

    assert peak_bytes < len(households) ** 2
    assert sum(len(each.household_ids) <= 3 for each in clusters) <= 1


def test_neighbours_across_the_date_line_share():
    households = households_at([Place(-17, 179.999), Place(-17, -179.999)])

    assert members(cluster(households)) == [["h0", "h1"]]


@BOTH_WAYS
def test_given_clusters_are_kept_and_new_ids_are_free(by):
    given, idle, free, shopper = households_at([Place(50, 8)] * 4)
    households = [replace(given, cluster_id="c1"), replace(idle, cluster_id="c3"), free, shopper]
    trips = [commute(given), commute(free), commute(shopper, essential=False)]

    clusters = cluster(households, trips, by=by, taken_ids={"c2"})

    assert {c.id: c.household_ids for c in clusters} == {
        "c1": ("h0",),
        "c3": ("h1",),
        "c4": ("h2",),
    }
    assert [len(each.trips) for each in cluster_problems(clusters, trips, Rules())] == [1, 0, 1]


@BOTH_WAYS
def test_clusters_keep_the_limits_whatever_the_order_of_the_input(by):
    households, trips = generate_town(260, date(2030, 4, 10), UTC)
    homes = {household.id: household.home for household in households}

    clusters = cluster(households, trips, 4, 0.5, by=by)

    clustered = [each for group in members(clusters) for each in group]
    assert sorted(clustered) == sorted({trip.household_id for trip in trips if trip.essential})
    for group in members(clusters):
        assert len(group) <= 4
        assert all(great_circle_m(homes[a], homes[b]) <= 500 for a, b in combinations(group, 2))
    assert cluster(households[::-1], trips[::-1], 4, 0.5, by=by) == clusters


def test_by_trips_pairs_those_who_travel_at_different_times():
    households = households_at(Place(50, 8 + east) for east in (0, 0.0001, 0.005, 0.0051))
    trips = [
        commute(household, leaves, passengers=4)
        for household, leaves in zip(households, (0, 0, 9000, 9000), strict=True)
    ]

    def vehicles(by):
        problems = cluster_problems(cluster(households, trips, 2, by=by), trips, Rules())
        return sum(plan_cluster(problem, TRAVEL).fleet_size for problem in problems)

    assert (vehicles("home"), vehicles("trips")) == (4, 2)


def test_by_trips_keeps_households_whose_trips_cannot_be_served():
    households = households_at([Place(50, 8)] * 5)
    trips = [commute(household, passengers=9) for household in households]

    assert sum(map(len, members(cluster(households, trips, 2, by="trips")))) == 5


def test_the_base_is_the_home_nearest_the_others():
    assert base_of([Place(50, 8), Place(50, 8.01), Place(50, 8.004)]) == Place(50, 8.004)

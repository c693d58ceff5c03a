import numpy as np

from app.planning.instance import VehicleSlot
from app.planning.network import Roads, in_order
from app.planning.search.recombine import RoutePool
from app.planning.search.search import Search
from app.planning.search.splices import splices
from tests.planning.tiny import ROAD, problem, trip

# Two groups of three trips, far apart. In each, the first two go well together.
TRIPS = [
    trip(f"{group}{number}", at + origin, at + origin + 1, 0, 9000)
    for group, at in (("a", 0), ("b", 50))
    for number, origin in enumerate((0, 1, 7))
]
GOOD_A, POOR_A = [[0, 1, 2, 3], [4, 5]], [[0, 1, 4, 5], [2, 3]]
GOOD_B, POOR_B = ([[node + 6 for node in route] for route in each] for each in (GOOD_A, POOR_A))


def pooled(*solutions, vehicles=4):
    network = Roads(ROAD, TRIPS).network(in_order(TRIPS), problem().rules)
    search = Search(network, network.trips, dict.fromkeys(range(vehicles), VehicleSlot()))
    pool = RoutePool(search)
    for routes in solutions:
        assert search.start_from(dict(enumerate(routes)))
        pool.sample()
    return search, pool


def test_it_joins_the_good_halves_of_two_solutions():
    search, pool = pooled(GOOD_A + POOR_B, POOR_A + GOOD_B)
    pool.recombine(4, work=1)
    assert sorted(search.routes().values()) == GOOD_A + GOOD_B
    assert search.cost() == 600


def test_it_keeps_to_the_size_of_the_fleet():
    all_of_b = [[6, 7, 8, 9, 10, 11]]
    search, pool = pooled(GOOD_A + GOOD_B, GOOD_A + all_of_b, POOR_A + all_of_b)
    pool.recombine(3, work=1)
    assert len(search.routes()) == 3
    assert search.cost() == 300 + 800


def test_it_splices_the_better_morning_of_one_route_to_the_better_evening_of_another():
    ends = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5)]
    trips = [trip(f"t{number}", *each, 0, 9000) for number, each in enumerate(ends)]
    network = Roads(ROAD, trips).network(in_order(trips), problem().rules)
    search = Search(network, network.trips, {0: VehicleSlot()})
    paths = [[10, 2, 3, 0, 1, 4, 5, 6, 7, 8, 9], [10, 0, 1, 2, 3, 4, 5, 8, 9, 6, 7]]
    found = splices(search.instance, paths, np.array([300.0, 300.0]), np.zeros(5), most=1)
    assert (1, list(range(10))) in found
    assert all(len(set(stops)) == len(stops) for _, stops in found)

import logging
import math
import pickle
import random
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import httpx
import numpy as np
import pytest

from app.domain.places import Place, great_circle_m
from app.domain.travel import IMPOSSIBLE_S
from app.settings import Settings
from app.travel.choose import travel_for
from tests.osrm import AT_SEA, BLOCK_M, BLOCK_S, ISLAND, PRIVATE_ROAD, TOWN, OsrmServer, corner


def roads(server, **settings):
    return travel_for(Settings(osrm_url=server.url, **settings))


def scattered(count, seed=0):
    dice = random.Random(seed)
    return [corner(dice.uniform(0, 6), dice.uniform(0, 6)) for _ in range(count)]


def test_a_drive_follows_the_streets(osrm):
    leg = corner(1, 1), corner(4, 3)
    assert roads(osrm).drive_s(*leg) == pytest.approx(5 * BLOCK_S, abs=2)
    assert roads(osrm).distance_m(*leg) == pytest.approx(5 * BLOCK_M, rel=0.01)


def test_the_way_back_along_a_one_way_street_goes_round_the_block(osrm):
    ends = [corner(1, 0), corner(2, 0)]
    assert roads(osrm).seconds(ends, ends) == pytest.approx(
        np.array([[0, BLOCK_S], [3 * BLOCK_S, 0]]), abs=2
    )


def test_a_null_entry_is_impossible_and_never_zero(osrm):
    travel = roads(osrm)
    assert travel.drive_s(TOWN[0], ISLAND[0]) == IMPOSSIBLE_S
    assert travel.distance_m(ISLAND[0], TOWN[0]) == math.inf
    assert travel.drive_s(ISLAND[0], ISLAND[1]) == pytest.approx(BLOCK_S, abs=2)


@pytest.mark.parametrize("stray", [AT_SEA, Place(0, 0), Place(TOWN[0].lon, TOWN[0].lat)])
def test_a_place_far_from_a_road_is_impossible_and_spoils_no_other_leg(osrm, stray):
    places = [TOWN[8], TOWN[9], stray]
    impossible = roads(osrm).seconds(places, places) == IMPOSSIBLE_S
    assert impossible.tolist() == [[0, 0, 1], [0, 0, 1], [1, 1, 0]]


def test_a_radius_set_on_the_server_does_not_fail_a_table(town_graph):
    with OsrmServer(town_graph, "--default-radius", "100") as server:
        seconds = roads(server).seconds([TOWN[8]], [TOWN[9], AT_SEA])
    assert (seconds == IMPOSSIBLE_S).tolist() == [[False, True]]


def test_the_place_that_is_off_the_roads_can_be_named_without_another_call(osrm):
    travel = roads(osrm)
    travel.prefetch([(TOWN[0], AT_SEA)])
    assert travel.place_fault(TOWN[0]) is None
    assert "m from the road network, and at most 500 m" in travel.place_fault(AT_SEA)
    assert osrm.calls == 1
    assert roads(osrm).place_fault(AT_SEA) == travel.place_fault(AT_SEA)
    assert roads(osrm, osrm_snap_m=2100).place_fault(AT_SEA) is None


def test_staying_in_one_place_takes_no_time_and_no_call(osrm):
    travel = roads(osrm)
    assert (travel.drive_s(AT_SEA, AT_SEA), travel.distance_m(AT_SEA, AT_SEA)) == (0, 0)
    assert travel.seconds([], TOWN).shape == (0, len(TOWN))
    assert travel.seconds(TOWN, []).shape == (len(TOWN), 0)
    assert osrm.calls == 0


def test_no_drive_beats_the_lower_bound_even_between_places_that_snap_together(osrm):
    travel = roads(osrm)
    places = [corner(-0.9, 2.5), corner(0.2, 2.5), *scattered(20)]
    travel.prefetch(product(places, places))
    for leg in product(places, places):
        assert travel.drive_s(*leg) >= great_circle_m(*leg) * travel.least_s_per_m
    assert travel.drive_s(places[0], places[1]) > 0


def test_a_leg_takes_the_same_time_however_it_is_asked(osrm):
    places = [*PRIVATE_ROAD, *ISLAND[:2], AT_SEA, TOWN[0], TOWN[0], *scattered(5)]
    alone = roads(osrm)
    one_by_one = [[alone.drive_s(origin, place) for place in places] for origin in places]
    assert roads(osrm).seconds(places, places).tolist() == one_by_one
    assert roads(osrm, osrm_table_size=2).seconds(places, places).tolist() == one_by_one


def test_a_table_over_the_size_limit_is_asked_in_tiles(osrm):
    origins, destinations = scattered(150, seed=1), scattered(230, seed=2)
    seconds = roads(osrm).seconds(origins, destinations)
    assert osrm.calls == 2 * 3
    for row, column in [(0, 0), (99, 100), (100, 99), (149, 229)]:
        assert seconds[row, column] == roads(osrm).drive_s(origins[row], destinations[column])


def test_a_server_with_a_lower_limit_is_refused_only_until_its_size_is_learnt(osrm, town_graph):
    with OsrmServer(town_graph, "--max-table-size", "10") as small:
        travel = roads(small)
        assert (travel.seconds(TOWN, TOWN) == roads(osrm).seconds(TOWN, TOWN)).all()
        calls = small.calls
        travel.seconds(scattered(12, seed=1), scattered(12, seed=2))
        assert small.calls - calls == 4


def test_a_high_limit_never_makes_a_url_too_long_for_the_server(town_graph):
    far_west = [Place(-33.123456 - number / 1000, -170.123456) for number in range(1400)]
    with OsrmServer(town_graph, "--max-table-size", "1000") as server:
        seconds = roads(server, osrm_table_size=1000).seconds(far_west[:700], far_west[700:])
    assert (seconds == IMPOSSIBLE_S).all()


def test_a_shortlist_is_fetched_in_one_call_and_then_costs_none(osrm):
    travel = roads(osrm)
    pickup, dropoff, *ends = scattered(2 + 2 * 90)
    legs = [(place, pickup) for place in ends[:90]] + [(dropoff, place) for place in ends[90:]]
    travel.prefetch([*legs, (pickup, dropoff)])
    travel.prefetch(legs)
    assert all(0 < travel.drive_s(*leg) < travel.distance_m(*leg) + 100 for leg in legs)
    assert osrm.calls == 1


def test_threads_get_the_right_answers_from_a_cache_too_small_for_them(osrm, monkeypatch):
    expected = roads(osrm).seconds(TOWN, TOWN)
    monkeypatch.setattr("app.travel.osrm._CACHED_LEGS", 100)
    travel = roads(osrm)
    with ThreadPoolExecutor(8) as threads:
        tables = threads.map(lambda skip: travel.seconds(TOWN[skip:], TOWN), range(24))
        assert all((table == expected[skip:]).all() for skip, table in enumerate(tables))


def test_a_pickled_copy_gives_the_same_times_with_the_same_rush_hours(osrm):
    travel = roads(osrm, rush_hours="00:00-24:00=2", timezone="UTC")
    arrival = travel.arrival(TOWN[0], TOWN[20], 10**9)
    assert arrival == 10**9 + 2 * travel.drive_s(TOWN[0], TOWN[20])
    assert pickle.loads(pickle.dumps(travel)).arrival(TOWN[0], TOWN[20], 10**9) == arrival


def test_no_coordinate_reaches_the_log(osrm, caplog):
    with caplog.at_level(logging.DEBUG):
        roads(osrm).drive_s(TOWN[0], TOWN[1])
    assert caplog.records
    assert "43.70" not in caplog.text


def test_times_in_monaco_are_those_of_osrms_own_routes(monaco_osrm):
    casino, palace, stadium = Place(43.7394, 7.4277), Place(43.7313, 7.4215), Place(43.7276, 7.4155)
    travel = roads(monaco_osrm)
    for origin, destination in [(casino, palace), (palace, casino), (stadium, casino)]:
        ends = f"{origin.lon},{origin.lat};{destination.lon},{destination.lat}"
        answer = httpx.get(f"{monaco_osrm.url}/route/v1/driving/{ends}", trust_env=False)
        route = answer.json()["routes"][0]
        assert travel.drive_s(origin, destination) == pytest.approx(route["duration"], abs=1)
        assert travel.distance_m(origin, destination) == pytest.approx(route["distance"], rel=0.01)

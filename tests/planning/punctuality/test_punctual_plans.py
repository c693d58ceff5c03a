from dataclasses import replace
from datetime import UTC, date
from random import Random

import numpy as np
import pytest

from app.clustering.clusters import cluster_problems, form_clusters
from app.demo.town import generate_town
from app.domain.checks.plan import check_plan
from app.domain.plans import RegisteredVehicle, Rules
from app.domain.punctuality import overall
from app.planning.planner import plan_cluster
from app.simulation.days import Weather, simulate
from app.simulation.routes import plan_routes
from app.travel.straight import StraightLine
from tests.planning.brute import random_problem, random_travel, random_trip
from tests.planning.tiny import ROAD, Table, live, problem, solve, times, trip, vehicle_of

# One vehicle can serve both, with no time to spare. Each alone has plenty.
FIRST, SECOND = trip("first", 0, 10, 0, 2500), trip("second", 40, 41, 3500, 4100)
# Sharing the road saves driving, and leaves the second no time to spare.
ALONG = trip("long", 0, 30, 0, 9000), trip("joins", 20, 30, 500, 3000)
# These two need a vehicle each.
CLASH = trip("here", 0, 1, 50_000, 50_400), trip("there", 30, 31, 50_000, 50_400)


def noisy(*trips, **rules):
    return problem(*trips, traffic_sigma=0.3, **rules)


def given(asked, vehicles):
    return replace(asked, vehicles=tuple(RegisteredVehicle(f"v{n}", 4) for n in range(vehicles)))


def with_rules(asked, **rules):
    return replace(asked, rules=replace(asked.rules, **rules))


def test_routes_drive_more_to_be_on_time_but_not_without_noise():
    paper, punctual = solve(problem(*ALONG, *CLASH)), solve(noisy(*ALONG, *CLASH))
    assert vehicle_of(paper)["long"] == vehicle_of(paper)["joins"]
    assert vehicle_of(punctual)["long"] != vehicle_of(punctual)["joins"]
    assert paper.drive_s < punctual.drive_s
    assert paper.fleet_size == punctual.fleet_size == 2
    assert paper.punctuality.late_share == 0


def test_a_plan_names_its_riskiest_trip_and_what_one_more_vehicle_would_buy():
    plan = solve(noisy(FIRST, SECOND))
    (risk,) = plan.punctuality.riskiest_trips
    assert (plan.fleet_size, risk.trip_id, risk.unavoidable_chance) == (1, "second", 0)
    # Half the time the vehicle comes late. If it does not, the ride itself is slow half the time.
    assert risk.late_chance == pytest.approx(0.75, abs=0.02)
    assert plan.punctuality.late_share == pytest.approx(risk.late_chance / 2, abs=0.001)
    assert plan.punctuality.late_share_with_one_more_vehicle < 0.001
    assert plan.punctuality.meets_target is None


@pytest.mark.parametrize(("target", "vehicles"), [(0.6, 1), (0.8, 2), (0.999999, 2)])
def test_a_target_gets_the_fewest_vehicles_that_meet_it_and_leaves_the_bound(target, vehicles):
    plan = solve(noisy(FIRST, SECOND, on_time=target))
    assert (plan.fleet_size, plan.lower_bound) == (vehicles, 1)
    assert (plan.punctuality.meets_target, plan.punctuality.added_vehicles) == (True, vehicles - 1)
    assert ("% of trips on time" in plan.explanation.summary) == (vehicles > 1)
    assert "not ruled out" not in plan.explanation.summary


def test_lateness_that_no_vehicle_could_avoid_buys_none():
    plan = solve(noisy(trip("tight", 0, 10, 0, 1000), on_time=0.99))
    assert (plan.fleet_size, plan.punctuality.meets_target) == (1, True)
    assert plan.punctuality.late_share == plan.punctuality.unavoidable_late_share == 0.5


def test_a_limit_on_the_fleet_comes_before_the_target():
    plan = solve(noisy(FIRST, SECOND, on_time=0.99, max_vehicles=1))
    assert (plan.fleet_size, plan.punctuality.meets_target, plan.unplanned) == (1, False, ())


@pytest.mark.parametrize(("vehicles", "is_met"), [(1, False), (2, True), (3, True)])
def test_with_given_vehicles_a_target_changes_only_the_advice(vehicles, is_met):
    plan = solve(given(noisy(FIRST, SECOND, on_time=0.99), vehicles))
    assert (plan.fleet_size, plan.punctuality.meets_target) == (vehicles, is_met)
    assert (plan.advice.fleet_size, plan.advice.lower_bound) == (2, 1)
    assert "99% of trips on time" in plan.advice.explanation.summary


def test_a_spare_vehicle_is_put_to_work_and_is_not_advised():
    plan = solve(given(noisy(FIRST, SECOND), 2))
    assert len(set(vehicle_of(plan).values())) == 2
    assert plan.advice.fleet_size == 1


def test_a_running_cluster_keeps_the_vehicle_that_its_target_needs():
    later = [replace(t, earliest_departure=t.earliest_departure + 20_000) for t in (FIRST, SECOND)]
    later = [replace(t, latest_arrival=t.latest_arrival + 20_000) for t in later]
    first = solve(noisy(*later, on_time=0.99, live=live({})))
    fleet = live({"c-1": 0, "c-2": 0}, previous=first.itineraries)
    assert solve(noisy(*later, on_time=0.99, live=fleet)).itineraries == first.itineraries
    assert solve(noisy(*later, live=fleet)).fleet_size == 1


@pytest.mark.parametrize("sigma", [0, 0.3])
@pytest.mark.parametrize(
    ("wish", "expected"),
    [
        ({}, [1000, 1500]),
        ({"preferred_departure": 4000}, [4000, 4500]),
        ({"preferred_arrival": 4000}, [3500, 4000]),
        ({"preferred_departure": 3000, "preferred_arrival": 4000}, [3000, 3500]),
        ({"preferred_departure": 3900, "preferred_arrival": 4000}, [3500, 4000]),
        ({"preferred_arrival": 1000}, [1000, 1500]),
    ],
)
def test_a_rider_is_picked_up_as_they_prefer_or_else_early(sigma, wish, expected):
    plan = solve(problem(trip("t", 0, 5, 1000, 9000, **wish), traffic_sigma=sigma))
    assert times(plan, "t") == expected


def test_a_preferred_time_gives_way_to_a_margin_before_the_latest_arrival():
    asked = trip("t", 0, 10, 0, 9000, preferred_arrival=9000)
    assert times(solve(problem(asked)), "t") == [8000, 9000]
    assert solve(noisy(asked)).punctuality.late_share == pytest.approx(0.05, abs=0.001)
    assert solve(noisy(asked, on_time=0.99)).punctuality.meets_target


def test_a_preferred_time_leaves_a_margin_for_the_riders_next_trip_in_another_vehicle():
    there = trip("there", 0, 10, 0, 9000, person_id="p", preferred_departure=7000)
    onward = trip("onward", 10, 11, 100, 5000, person_id="p", needs=frozenset({"ramp"}))
    there = replace(there, passengers=4)
    vehicles = RegisteredVehicle("car", 4), RegisteredVehicle("van", 1, frozenset({"ramp"}))
    plan = solve(replace(noisy(there, onward), vehicles=vehicles))
    assert vehicle_of(plan) == {"there": "car", "onward": "van"}
    assert times(plan, "there")[0] == pytest.approx(3260, abs=10)


def test_a_rider_does_not_wait_aboard_for_one_whose_own_time_is_tight():
    plan = solve(noisy(trip("a", 0, 8, 0, 1600), trip("b", 0, 8, 660, 1660), boarding_s=60))
    assert (times(plan, "a")[0], times(plan, "b")[0]) == (600, 660)


def test_a_preferred_time_gives_way_before_a_vehicle_is_added_for_a_target():
    wishing = trip("wishing", 41, 51, 20_000, 29_000, preferred_arrival=29_000)
    usual = solve(noisy(FIRST, SECOND, wishing))
    plan = solve(noisy(FIRST, SECOND, wishing, on_time=usual.punctuality.on_time_share + 0.01))
    assert (plan.fleet_size, plan.punctuality.meets_target) == (1, True)
    assert times(plan, "wishing") < times(usual, "wishing")


def test_trips_are_served_in_the_order_of_their_preferred_times():
    # The other order would drive less.
    back = trip("back", 5, 1, 0, 20_000, preferred_departure=2000)
    out = trip("out", 0, 5, 0, 20_000, preferred_departure=8000)
    plan = solve(noisy(back, out))
    assert (times(plan, "back")[0], times(plan, "out")[0]) == (2000, 8000)


def test_a_rider_who_wants_to_leave_now_does_not_wait_to_share_a_later_ride():
    now, later = trip("now", 0, 9, 0, 10_800), trip("later", 0, 9, 9000, 10_800)
    before = solve(noisy(later, live=live({"a": 0})))
    fleet = live({"a": 0}, previous=before.itineraries, may_grow=False, may_shrink=False)
    plan = solve(noisy(now, later, live=fleet))
    assert (times(plan, "now"), times(plan, "later")) == ([0, 900], times(before, "later"))


def test_a_planned_trip_moves_to_a_new_preferred_time():
    asked = trip("t", 0, 5, 1000, 9000)
    fleet = live({"a": 0}, previous=solve(noisy(asked, live=live({"a": 0}))).itineraries)
    plan = solve(noisy(replace(asked, preferred_departure=5000), live=fleet))
    assert times(plan, "t") == [5000, 5500]


def test_every_plan_reported_on_the_way_to_a_target_is_valid():
    asked, reported = noisy(FIRST, SECOND, on_time=0.99), []
    plan_cluster(asked, ROAD, on_plan=reported.append)
    assert reported
    assert [check_plan(asked, plan, ROAD) for plan in reported] == [[]] * len(reported)


def random_wishes(random, asked):
    def wishing(each):
        field = random.choice([None, None, "preferred_departure", "preferred_arrival"])
        at = random.randint(each.earliest_departure, each.latest_arrival)
        return replace(each, **{field: at}) if field else each

    return replace(asked, trips=tuple(map(wishing, asked.trips)))


def test_noise_never_changes_the_fleet_and_a_target_is_met_if_the_fleet_may_grow():
    grown = 0
    for seed in range(100):
        random = Random(seed)
        # With impossible legs, a trip may be served only by way of another's stops.
        travel = Table(traffic=random_travel(random).traffic)
        asked = random_wishes(random, random_problem(random, 7))
        paper = solve(asked, travel)
        usual = solve(with_rules(asked, traffic_sigma=0.3), travel)
        strict = solve(with_rules(asked, traffic_sigma=0.3, on_time=0.97), travel)
        assert usual.fleet_size == paper.fleet_size, seed
        assert usual.unplanned == strict.unplanned == paper.unplanned, seed
        assert usual.lower_bound == strict.lower_bound == paper.lower_bound, seed
        assert strict.punctuality.meets_target, seed
        assert strict.fleet_size - strict.punctuality.added_vehicles == paper.fleet_size, seed
        grown += strict.fleet_size > paper.fleet_size
    assert grown >= 10


@pytest.mark.parametrize("on_time", [None, 0.97])
def test_planning_again_from_a_punctual_plan_changes_nothing(on_time):
    for seed in range(15):
        random = Random(seed)
        travel, asked = random_travel(random), random_problem(random, 8, is_live=True)
        asked = with_rules(random_wishes(random, asked), traffic_sigma=0.3, on_time=on_time)
        for number in range(2):
            plan = solve(asked, travel)
            asked = replace(asked, live=replace(asked.live, previous=plan.itineraries))
            assert solve(asked, travel).itineraries == plan.itineraries, seed
            added = random_trip(random, f"new{number}", 1000)
            asked = replace(asked, trips=(*asked.trips[1:], added))


@pytest.mark.parametrize(("sigma", "boarding_s"), [(0.15, 0), (0.3, 60), (0.6, 0)])
def test_the_estimate_agrees_with_the_simulation(sigma, boarding_s):
    households, trips = generate_town(60, date(2030, 4, 10), UTC)
    travel, rules = StraightLine(20, 1.3), Rules(boarding_s=boarding_s, traffic_sigma=sigma)
    clusters = form_clusters(households, trips, travel, rules, max_size=6, max_km=1)
    plans = [plan_cluster(each, travel) for each in cluster_problems(clusters, trips, rules)]
    itineraries = {plan.cluster.id: plan.itineraries for plan in plans}
    routes = plan_routes(itineraries, {each.id: each for each in trips}, boarding_s)
    outcomes = list(simulate(routes, travel, Weather(sigma, days=2000)))
    expected = overall(plan.punctuality for plan in plans)
    late = np.mean([each.arrival_late_s > 0 for each in outcomes])
    floor = np.mean([each.floor_late_s > 0 for each in outcomes])
    assert late > 0.01
    assert expected.late_share == pytest.approx(late, abs=0.005)
    assert expected.unavoidable_late_share == pytest.approx(floor, abs=0.005)

"""Plans for exactly the vehicles that a cluster has, and the advice beside them."""

from dataclasses import replace
from itertools import combinations
from random import Random

import pytest

from app.domain.checks.plan import check_plan
from app.domain.plans import RegisteredVehicle
from app.domain.times import DAY_S
from app.planning.search.search import Search
from tests.planning.brute import best, least_driving_with_register, random_problem, random_travel
from tests.planning.tiny import ROAD, Table, live, problem, reasons, solve, trip, vehicle_of

RAMP, SEAT = frozenset({"ramp"}), frozenset({"child_seat"})
CAR, VAN = RegisteredVehicle("car", 2, SEAT), RegisteredVehicle("van", 6, RAMP)


def given(asked, *vehicles):
    return replace(asked, vehicles=vehicles)


def random_mixed(random, trips, is_live):
    asked, words = (
        random_problem(random, trips, is_live=is_live),
        (frozenset(), RAMP, SEAT, RAMP | SEAT),
    )
    fleet = [
        RegisteredVehicle(f"c-{number}", random.choice([1, 2, 3, 5]), random.choice(words))
        for number in range(1, random.randint(2, 4))
    ]
    needy = (replace(each, needs=random.choices(words, [6, 2, 2, 1])[0]) for each in asked.trips)
    return given(replace(asked, trips=tuple(needy)), *fleet)


def test_the_vehicles_serve_as_many_trips_as_they_can_and_the_bound_holds():
    left_out = 0
    for seed in range(200):
        random = Random(seed)
        travel, asked = (
            Table(traffic=random_travel(random).traffic),
            random_mixed(random, 4, seed % 2),
        )
        # With a person's trips, which of two is screened out is a matter of order.
        asked = replace(asked, trips=tuple(replace(t, person_id=None) for t in asked.trips))
        plan = solve(asked, travel)
        served = [each for each in asked.trips if each.id not in reasons(plan)]
        left_out += any("free for it" in reason for reason in reasons(plan).values())
        for more in combinations(asked.trips, len(served) + 1):
            assert least_driving_with_register(asked, travel, more) is None
        for fewer in combinations(asked.vehicles, max(plan.lower_bound - 1, 0)) if served else ():
            assert least_driving_with_register(given(asked, *fewer), travel, served) is None
    assert left_out >= 15


@pytest.mark.parametrize("seed", range(30))
def test_the_exact_model_alone_keeps_to_each_vehicle(seed, monkeypatch):
    monkeypatch.setattr(Search, "anneal", lambda *_, **__: None)
    random = Random(seed)
    travel, asked = Table(random_travel(random).legs), random_mixed(random, 4, seed % 2)
    plan = solve(asked, travel, "thorough")
    served = [each for each in asked.trips if each.id not in reasons(plan)]
    assert plan.drive_s == least_driving_with_register(asked, travel, served)


@pytest.mark.parametrize("seed", range(20))
def test_the_advice_is_the_fewest_roomy_and_fully_fitted_vehicles(seed):
    random = Random(seed)
    travel, asked = random_travel(random), random_mixed(random, 4, seed % 2)
    seats = max(asked.rules.seats, *(each.seats for each in asked.vehicles))
    afresh = replace(asked, vehicles=None, live=None, rules=replace(asked.rules, seats=seats))
    refused = reasons(solve(afresh, travel))
    fewest, _ = best(afresh, travel, [each for each in asked.trips if each.id not in refused])
    plan = solve(asked, travel)
    assert plan.advice.lower_bound <= fewest == plan.advised_fleet_size


@pytest.mark.parametrize("seed", range(10))
def test_planning_again_changes_nothing(seed):
    random = Random(seed)
    travel, asked = random_travel(random), random_mixed(random, 14, is_live=True)
    plan = solve(asked, travel)
    again = replace(asked, live=replace(asked.live, previous=plan.itineraries))
    assert solve(again, travel).itineraries == plan.itineraries


def test_a_spare_vehicle_stays_and_the_advice_says_so():
    plan = solve(
        given(problem(trip("t", 0, 1, 0, 500), live=live({"van": 0, "sold": 0})), CAR, VAN)
    )
    assert [each.vehicle_id for each in plan.itineraries] == ["car", "van"]
    assert (plan.fleet_size, plan.advised_fleet_size, plan.advice.lower_bound) == (2, 1, 1)


def test_every_day_each_trip_gets_the_vehicle_that_suits_it():
    trips = [
        trip(f"{name}{day}", at, at + 1, day * DAY_S, day * DAY_S + 100, **fields)
        for day in range(40)
        for name, at, fields in (
            ("car", day % 2 * 9, {"needs": SEAT}),
            ("van", 9 - day % 2 * 9, {"passengers": 5}),
        )
    ]
    plan = solve(given(problem(*trips), CAR, VAN))
    assert vehicle_of(plan) == {each.id: each.id[:3] for each in trips}


def test_each_trip_that_is_left_out_gets_its_true_reason():
    trips = (
        trip("crowd", 0, 1, 0, 9000, passengers=7),
        trip("lift", 0, 1, 0, 9000, needs=frozenset({"lift"})),
        trip("both", 0, 1, 0, 9000, needs=RAMP | SEAT),
        trip("family", 0, 1, 0, 9000, passengers=3, needs=SEAT),
        trip("far", 0, 1, 0, 200, needs=RAMP),
        trip("one", 0, 9, 5000, 5900, needs=RAMP),
        trip("two", 9, 0, 5000, 5900, needs=RAMP),
    )
    plan = solve(given(problem(*trips, live=live({"car": 0, "van": 9})), CAR, VAN))
    told = reasons(plan)
    clashing = [told.pop(name) for name in ("one", "two") if name in told]
    assert clashing == ["the fleet of 2 has no vehicle with ramp free for it"]
    assert told == {
        "crowd": "its party of 7 is larger than the 6 seats of its cluster's largest vehicle",
        "lift": "its cluster has no vehicle with lift",
        "both": "its cluster has no vehicle with child_seat and ramp",
        "family": "its cluster has no vehicle with 3 seats and child_seat",
        "far": "no vehicle with ramp can reach its origin in time",
    }


def test_a_cluster_with_no_vehicle_is_told_what_to_buy():
    plan = solve(given(problem(trip("a", 0, 5, 0, 500), trip("b", 5, 0, 0, 500, needs=RAMP))))
    assert set(reasons(plan).values()) == {"its cluster has no vehicle"}
    assert (plan.fleet_size, plan.advised_fleet_size) == (0, 2)
    assert plan.advice.explanation.clashing_trips == ("a", "b")


def test_trips_clash_if_no_vehicle_suits_both():
    trips = trip("a", 0, 1, 0, 900, needs=SEAT), trip("b", 0, 1, 0, 900, needs=RAMP)
    plan = solve(given(problem(*trips), CAR, VAN))
    assert (plan.lower_bound, plan.advised_fleet_size, plan.advice.lower_bound) == (2, 2, 1)


def test_the_checker_holds_a_plan_to_the_register():
    asked = given(problem(trip("t", 0, 1, 0, 500, passengers=3, needs=RAMP)), CAR, VAN)
    other = given(asked, replace(CAR, id="van"), replace(CAR, id="bus"))
    assert check_plan(other, solve(asked), ROAD) == [
        "vehicle car is not registered",
        "vehicle bus is left out",
        "vehicle van has too few seats for trip t",
        "trip t needs ramp, which vehicle van lacks",
    ]


def test_advice_holds_for_a_van_among_cars_and_the_reason_names_seats():
    pairs = [trip(f"t{n}", 0, 5, 0, 500, passengers=3) for n in range(4)]
    van, *cars = RegisteredVehicle("van", 7), *(RegisteredVehicle(f"c{n}", 4) for n in range(4))
    plan = solve(replace(problem(*pairs), vehicles=(van, *cars)))
    assert (plan.advised_fleet_size, plan.advice.lower_bound) == (3, 2)
    assert "1 with 7 seats; 2 with 4 seats" in plan.advice.explanation.summary
    (reason,) = reasons(solve(replace(problem(*pairs), vehicles=(van, cars[0])))).values()
    assert "for want of seats" in reason


def test_a_plan_says_what_is_lost_with_the_most_needed_vehicle_out():
    trips = trip("party", 0, 5, 0, 500, passengers=6), trip("one", 9, 5, 0, 400)
    van, car = RegisteredVehicle("van", 7), RegisteredVehicle("car", 4)
    fleets = (van, car, replace(car, id="spare")), (van, car, replace(van, id="spare")), None
    lost = [
        solve(replace(problem(*trips, seats=7), vehicles=each)).explanation.lost_with_one_out
        for each in fleets
    ]
    assert lost[:2] == [("party",), ()]
    assert len(lost[2]) == 1

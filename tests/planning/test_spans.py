"""Fixed spans in the search, the CP-SAT model, the bounds and the checker."""

from dataclasses import replace
from random import Random

import pytest

from app.domain.checks.plan import check_plan
from app.domain.plans import RegisteredVehicle
from app.domain.times import DAY_S
from app.planning import cpsat_model
from app.planning.instance import served_by
from app.planning.network import Roads
from app.planning.search.search import Search
from app.planning.sizing import Sizing
from app.planning.spans import SpanError
from tests.planning.brute import random_travel
from tests.planning.brute_spans import (
    least_driving,
    most_served,
    random_problem_with_spans,
    span,
    with_fleet,
)
from tests.planning.tiny import ROAD, Table, problem, solve, trip, vehicle_of


def kept(plan):
    return {it.id: (it.vehicle_id, it.start) for each in plan.itineraries for it in each.spans}


@pytest.mark.parametrize("seed", range(80))
def test_a_plan_serves_as_much_as_brute_force(seed):
    random = Random(seed)
    travel = Table(traffic=random_travel(random).traffic)
    asked = random_problem_with_spans(random, traffic_sigma=random.choice([0, 0.3]))
    if (most := most_served(asked, travel)) is None:
        with pytest.raises(SpanError):
            solve(asked, travel)
        return
    plan = solve(asked, travel)
    assert (len(vehicle_of(plan)), len(kept(plan))) == most
    assert plan.punctuality.trips == most[0]
    if plan.lower_bound == 2:
        jobs = [it for it in (*asked.trips, *asked.spans) if it.id in vehicle_of(plan) | kept(plan)]
        for start in asked.live.vehicles:
            alone = replace(asked, live=replace(asked.live, vehicles=(start,)))
            is_tied = any(
                getattr(it, "vehicle_id", "") not in (None, "", start.vehicle_id) for it in jobs
            )
            assert is_tied or least_driving(alone, travel, jobs) >= 2**40


def test_cp_sat_finds_the_least_driving_around_spans():
    solved = 0
    for seed in range(25):
        asked = random_problem_with_spans(Random(seed))
        if most_served(asked, ROAD) is None:
            continue
        sizing = Sizing(asked, Roads.of(asked, ROAD), 0)
        routes = sizing.routes(lambda _search, _size: None)
        served = served_by(routes)
        search = Search(sizing.network, sizing.network.trips, sizing.pool.existing, 0, served)
        search.instance.nodes["slot"][: 2 * len(sizing.trips)] = -1
        assert search.start_from(routes)
        cpsat_model.least_driving(search, 2, work=10)
        jobs = [sizing.spans.get(n) or sizing.trips[n] for n in served]
        assert search.cost() == least_driving(asked, ROAD, jobs)
        solved += 1
    assert solved > 15


def test_a_span_stays_with_its_vehicle_on_a_later_day():
    trips = [trip(f"t{n}", 0, 3, n * DAY_S + 1000, n * DAY_S + 1400) for n in range(4)]
    out = [span(f"s{n}", None, 0, n * DAY_S + 500, n * DAY_S + 5000, "ab"[n % 2]) for n in range(4)]
    plan = solve(with_fleet(problem(*trips), "ab", *out))
    assert vehicle_of(plan) == {"t0": "b", "t1": "a", "t2": "b", "t3": "a"}
    assert plan.lower_bound == 2


def test_each_of_many_vehicles_keeps_its_own_span():
    names = [f"v{n}" for n in range(100)]
    spans = [span(f"s{n}", 1, 2, 200 + n, 900, name) for n, name in enumerate(names)]
    plan = solve(with_fleet(problem(trip("t", 2, 3, 0, 1000)), names, *spans))
    assert kept(plan) == {f"s{n}": (name, 200 + n) for n, name in enumerate(names)}
    assert not plan.unplanned


def test_a_span_for_any_vehicle_gets_one_that_suits_it():
    asked = with_fleet(problem(), "ab", span("s", 1, 1, 500, 900, passengers=6))
    asked = replace(asked, vehicles=(RegisteredVehicle("a", 4), RegisteredVehicle("b", 7)))
    assert kept(solve(asked)) == {"s": ("b", 500)}


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        (None, "span s is not kept"),
        ({"start": 1001, "end": 1501}, "kept at another time"),
        ({"end": 1400}, "kept at another time"),
        ({"origin": None}, "kept at other places"),
        ({"id": "other"}, "not one of the cluster's"),
    ],
)
def test_the_checker_finds_a_span_that_is_not_as_asked(changes, fault):
    asked = with_fleet(problem(), "a", span("s", 1, 2, 1000, 1500, "a"))
    plan = solve(asked)
    (own,) = plan.itineraries
    spans = () if changes is None else (replace(own.spans[0], **changes),)
    faults = check_plan(asked, replace(plan, itineraries=(replace(own, spans=spans),)), ROAD)
    assert any(fault in each for each in faults)


@pytest.mark.parametrize(
    ("added", "fault"),
    [
        (span("s", 0, 0, 1100, 1101, "a"), "riders aboard"),
        (span("s", 9, 9, 1400, 1500, "a"), "cannot reach span s"),
        (span("s", None, 9, 500, 600, "a"), "cannot reach the pickup"),
        (span("s", None, 0, 900, 1001, "a"), "cannot reach the pickup"),
        (span("s", None, 0, 100, 200, "b"), "belongs to b"),
        (span("s", None, 0, 100, 200, passengers=5), "does not suit"),
    ],
)
def test_the_checker_finds_a_span_that_its_vehicle_cannot_keep(added, fault):
    asked = with_fleet(problem(trip("t", 0, 3, 1000, 1300)), "a")
    plan = solve(asked)
    plan = replace(plan, itineraries=(replace(plan.itineraries[0], spans=(added,)),))
    assert any(fault in each for each in check_plan(replace(asked, spans=(added,)), plan, ROAD))

import itertools
import subprocess
import sys
import tracemalloc
from typing import get_args

import pytest

from app.allocation.availability import Availability
from app.allocation.batch import arcs as exact_arcs
from app.allocation.batch import local_search
from app.allocation.batch.deadline import Deadline
from app.allocation.batch.methods import Method, allocate
from app.allocation.batch.prices import Market
from app.allocation.windows import timetables_of
from app.domain.checks.allocation import check_allocation
from app.domain.traffic import Traffic
from app.domain.travel import IMPOSSIBLE_S
from app.domain.windows import FreeWindow
from app.travel.straight import StraightLine
from tests.allocation.tiny import (
    A,
    B,
    C,
    Table,
    added_s,
    ask,
    most_served,
    rough_world,
    start_in,
    town,
    vehicle,
)

METHODS = get_args(Method)


def run(world, method, ticks=20):
    """The clock ticks a second each time that it is read, so no test depends on the machine."""
    windows, requests, travel = world
    clock = itertools.count().__next__
    result = allocate(windows, requests, travel, method, seats=4, seconds=ticks, clock=clock)
    assert check_allocation(windows, requests, result.assignments, travel, 4) == []
    listed = [each.request_id for each in (*result.assignments, *result.refused)]
    assert sorted(listed) == sorted(request.id for request in requests)
    return result


def served(world, method, ticks=20):
    return len(run(world, method, ticks).assignments)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_is_valid_on_rough_roads_and_never_beats_brute_force(method):
    for seed in range(25):
        world = rough_world(seed, vehicles=2, requests=6)
        assert served(world, method) <= most_served(*world)


def test_exact_finds_and_proves_the_optimum_even_from_a_poor_start(monkeypatch):
    monkeypatch.setattr(local_search.Search, "run", lambda *_: None)
    beaten = 0
    for seed in range(90):
        world = rough_world(seed, vehicles=2, requests=6)
        result = run(world, "exact", ticks=100)
        assert len(result.assignments) == result.bound.most == most_served(*world)
        beaten += result.bound.most > served(world, "eft")
    assert beaten > 10


@pytest.mark.parametrize(
    ("module", "limit"), [(exact_arcs, "MAX_ARCS"), (local_search, "WHOLE_NODES")]
)
def test_a_model_too_large_to_solve_gives_a_true_bound_and_says_so(monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 0)
    for seed in range(20):
        for world in (rough_world(seed, 2, 6), town(seed, 2, 6, length_s=4000)):
            assert run(world, "exact", ticks=3).bound.most >= most_served(*world)
    assert run(town(0, 2, 20), "exact", ticks=3).bound.weak_because


def settled(problem):
    """Return a market whose prices have had a few hundred rounds."""
    market = Market(problem)
    market.settle(Deadline(itertools.count().__next__, 200 * (len(market.offers) + 1)))
    return market


def test_diving_by_prices_gives_valid_routes_and_serves_more_than_eft(monkeypatch):
    monkeypatch.setattr(exact_arcs, "MAX_ARCS", 0)
    monkeypatch.setattr(local_search.Search, "run", lambda *_: None)
    worlds = [rough_world(seed, 3, 12) for seed in range(15)]
    worlds += [town(seed, vehicles=4, requests=60) for seed in range(5)]
    gains = [served(each, "exact", ticks=1500) - served(each, "eft") for each in worlds]
    assert min(gains) >= 0
    assert sum(gains[15:]) >= 5


def test_prices_give_a_true_and_close_bound():
    worlds = [rough_world(seed, 2, 6) for seed in range(60)]
    worlds += [town(seed, 2, 6, length_s=4000) for seed in range(20)]
    tight = 0
    for windows, requests, travel in worlds:
        whole = local_search.whole_of(Availability(travel, timetables_of(windows, 4)), requests)
        bound = settled(whole.problem).bound(Deadline(lambda: 0, 1)) if whole else 0
        most = most_served(windows, requests, travel)
        assert bound >= most
        tight += bound == most
    assert tight > 0.8 * len(worlds)


def test_too_many_arcs_are_found_out_without_being_listed(monkeypatch):
    monkeypatch.setattr(exact_arcs, "MAX_ARCS", 100)
    requests = [ask(f"r{n}", A, A, 0, 1, 5000) for n in range(600)]
    availability = Availability(Table(), [vehicle("v", A, A, 0, 9000)])
    problem = local_search.whole_of(availability, requests).problem
    tracemalloc.start()
    arcs = exact_arcs.arcs_of(problem)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert arcs is None
    assert peak < 5 * problem.drive_s.nbytes


def test_with_no_time_for_the_solver_exact_keeps_what_it_has_and_says_so():
    world = town(0, vehicles=3, requests=40)
    result = run(world, "exact", ticks=1)
    assert served(world, "eft") <= len(result.assignments) < result.bound.most
    assert "time ran out" in result.bound.weak_because


def test_the_bound_holds_where_a_rental_outruns_the_rush_hour(monkeypatch):
    """The drive from A to B takes three times as long as the rental that goes there."""
    monkeypatch.setattr(exact_arcs, "MAX_ARCS", 0)
    travel = StraightLine(30, 1.3, Traffic(times=(0, 9000), free_flow_times=(0, 3000)))
    free_flow_s = travel.drive_s(A, B)
    requests = [ask("there", A, B, 0, free_flow_s), ask("back", B, A, free_flow_s, free_flow_s)]
    result = run(([FreeWindow("v", A, A, 0, 9000)], requests, travel), "exact")
    assert result.bound.most == len(result.assignments) == 2


def papers_eft(windows, requests, travel):
    windows, waiting, assigned = list(windows), list(requests), []
    while pairs := [
        (start + r.duration_s, added_s(w, r, travel), w.vehicle_id, waiting.index(r), at, start)
        for at, w in enumerate(windows)
        for r in waiting
        if (start := start_in(w, r, travel)) is not None
    ]:
        end, _, vehicle_id, position, at, start = min(pairs)
        request = waiting.pop(position)
        windows[at] = windows[at]._replace(origin=request.destination, earliest_departure=end)
        assigned.append((request.id, vehicle_id, start, end))
    return assigned


def test_eft_is_the_papers_algorithm():
    for seed in range(40):
        for world in (rough_world(seed, 4, 25), town(seed, 4, 30)):
            assert sorted(run(world, "eft").assignments) == sorted(papers_eft(*world))


@pytest.mark.parametrize("method", ["online", "moves", "flexible"])
def test_one_at_a_time_no_answer_depends_on_later_requests(method):
    windows, requests, travel = town(3, vehicles=5, requests=70)
    whole = {each.request_id: each for each in run((windows, requests, travel), method).assignments}
    for count in (10, 35, 55):
        part = run((windows, requests[:count], travel), method).assignments
        first = [request.id for request in requests[:count]]
        assert [each.request_id for each in part] == [name for name in first if name in whole]
        if method != "flexible":
            assert all(each.start == whole[each.request_id].start for each in part)


def test_each_freedom_serves_more():
    worlds = [town(seed, vehicles=12, requests=110) for seed in range(2)]
    online, moves, flexible, eft, searched = (
        sum(served(world, method) for world in worlds)
        for method in ("online", "moves", "flexible", "eft", "best")
    )
    assert online < moves < flexible < searched
    assert online < eft < searched


def test_a_large_input_is_searched_in_parts(monkeypatch):
    monkeypatch.setattr(local_search, "WHOLE_NODES", 0)
    world = town(0, vehicles=60, requests=700)
    assert served(world, "best") > served(world, "eft")
    for seed in range(15):
        assert served(rough_world(seed, 4, 25), "best", 5) >= served(
            rough_world(seed, 4, 25), "eft"
        )


def test_best_stops_when_its_clock_says_so():
    windows, requests, travel = town(0, vehicles=10, requests=300)
    clock = itertools.count()
    allocate(windows, requests, travel, "best", seats=4, seconds=3, clock=clock.__next__)
    assert next(clock) == 4


@pytest.mark.parametrize("method", METHODS)
def test_a_request_may_be_reached_only_by_way_of_another(method):
    requests = [ask("first", A, B, 0, 100), ask("second", C, A, 200, 200)]
    world = [FreeWindow("v", A, A, 0, 400)], requests, Table({(A, C): IMPOSSIBLE_S})
    assert served(world, method) == 2


@pytest.mark.parametrize("method", METHODS)
def test_odd_inputs_get_an_answer(method):
    window, request = FreeWindow("v", A, A, 0, 900), ask("r", A, A, 0, 100)
    assert served(([], [], Table()), method) == 0
    assert served(([window], [], Table()), method) == 0
    assert served(([], [request], Table()), method) == 0
    assert (
        served(([window._replace(destination=C, latest_arrival=150)], [request], Table()), method)
        == 0
    )
    assert served(([window], [request._replace(passengers=5)], Table()), method) == 0
    instants = [ask(f"r{n}", *ends, 0, 0, 50) for n, ends in enumerate([(A, B), (B, A), (A, A)])]
    assert served(([window], instants, Table()), method) == 3


def test_the_same_input_gives_the_same_result():
    world = town(5, vehicles=5, requests=50)
    for method in ("flexible", "best"):
        assert run(world, method) == run(world, method)


def test_only_exact_imports_or_tools():
    code = "import sys, app.allocation.batch.methods; sys.exit('ortools' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0

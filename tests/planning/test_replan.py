"""Planning again around spans, changing as little as will do."""

from dataclasses import replace
from random import Random

import pytest

from app.domain.checks.plan import check_plan
from app.domain.margins import RentalMargin
from app.domain.plans import Leeway
from app.domain.times import DAY_S
from app.planning.replan.replan import replan
from app.planning.spans import SpanError
from tests.planning.brute import random_travel, random_trip
from tests.planning.brute_spans import (
    most_served,
    random_problem_with_spans,
    random_span,
    span,
    with_fleet,
)
from tests.planning.tiny import ROAD, Table, problem, reasons, solve, times, trip, vehicle_of


def again(asked, *spans, travel=ROAD, **leeway):
    before, asked = solve(asked, travel), replace(asked, spans=(*asked.spans, *spans))
    after = replan(asked, before.itineraries, travel, Leeway(**leeway))
    assert check_plan(asked, after, travel) == []
    return before, after


def kept(plan):
    return {it.id: it.start for each in plan.itineraries for it in each.spans}


def pickups(plan):
    return {name: times(plan, name)[0] for name in vehicle_of(plan)}


@pytest.mark.parametrize("seed", range(60))
def test_it_serves_as_much_as_brute_force(seed):
    random = Random(seed)
    travel, asked = Table(traffic=random_travel(random).traffic), random_problem_with_spans(random)
    bare = replace(asked, spans=())
    if (most := most_served(asked, travel)) is None:
        with pytest.raises(SpanError):
            again(bare, *asked.spans, travel=travel)
        return
    before, after = again(bare, *asked.spans, travel=travel)
    assert before.unplanned or (len(vehicle_of(after)), len(kept(after))) == most


@pytest.mark.parametrize("seed", range(30))
def test_on_rough_roads_it_is_valid_and_keeps_times_if_asked_to(seed):
    random = Random(seed)
    trips = [random_trip(random, f"t{n}", 2500) for n in range(14)]
    rules = {"max_ride_factor": random.choice([None, 1.6]), "traffic_sigma": 0.3}
    asked, travel = with_fleet(problem(*trips, **rules), "abc"), random_travel(random)
    spans = [
        replace(random_span(random, f"s{n}"), gives_way=True, is_rental=True) for n in range(3)
    ]
    leeway = {"keeps_times": seed % 2 == 0, "owner_buffer_s": 60}
    before, after = again(asked, *spans, travel=travel, **leeway)
    assert vehicle_of(before).keys() <= vehicle_of(after).keys()
    if leeway["keeps_times"]:
        assert all(times(after, name) == times(before, name) for name in vehicle_of(before))


def test_only_the_pick_up_that_must_move_does_and_by_the_least():
    trips = [trip("near", 0, 1, 1000, 3000), trip("far", 1, 0, 2500, 4000, shareable=False)]
    trips.append(trip("tomorrow", 0, 1, DAY_S, DAY_S + 900))
    before, after = again(with_fleet(problem(*trips), "a"), span("s", 0, 0, 900, 1500, "a"))
    assert pickups(after) == pickups(before) | {"near": 1500}


def test_a_ride_changes_vehicle_rather_than_time():
    asked = with_fleet(problem(trip("t", 0, 1, 1000, 3000)), "ab")
    (taken,) = vehicle_of(solve(asked)).values()
    before, after = again(asked, span("s", None, 0, 900, 1500, taken))
    assert pickups(after) == pickups(before)
    assert vehicle_of(after) != vehicle_of(before)


def test_a_pick_up_moves_to_save_a_rental_but_a_trip_is_never_lost_for_one():
    rental = span("r", 0, 0, 900, 1500, gives_way=True)
    _, roomy = again(with_fleet(problem(trip("t", 0, 1, 1000, 3000)), "a"), rental)
    _, tight = again(with_fleet(problem(trip("t", 0, 1, 1000, 1200)), "a"), rental)
    assert (kept(roomy), pickups(roomy)) == ({"r": 900}, {"t": 1500})
    assert (kept(tight), pickups(tight)) == ({}, {"t": 1000})


def test_a_new_trip_does_not_push_out_one_that_was_promised():
    asked = with_fleet(problem(trip("old", 0, 9, 1000, 1900)), "a")
    more = (trip(f"new{n}", 0, 0, 1100 + 200 * n, 1110 + 200 * n) for n in range(3))
    after = replan(replace(asked, trips=(*asked.trips, *more)), solve(asked).itineraries, ROAD)
    assert reasons(after).keys() == {"new0", "new1", "new2"}


def test_margins_are_kept_around_a_new_rental():
    travel = Table()
    travel.sigma = 0.3
    asked = with_fleet(problem(trip("t", 0, 1, 2000, 9000)), "a")
    rental = span("r", 9, 9, 0, 1000, slack_s=1500, gives_way=True, is_rental=True)
    margin = RentalMargin.of(0.3, 0.95)
    _, after = again(asked, rental, travel=travel, rental_margin=margin, owner_buffer_s=300)
    # Each drive of 900 s may overrun by 575 s, of which the renter bears 300.
    assert (kept(after), pickups(after)) == ({"r": 1175}, {"t": 1175 + 1000 + 900 + 575})


def test_it_says_how_many_more_trips_to_expect_late():
    asked = with_fleet(problem(trip("t", 0, 9, 1000, 4000), traffic_sigma=0.3), "a")
    previous = solve(asked).itineraries
    added = [
        replan(replace(asked, spans=(span("s", 0, 0, 900, end),)), previous, ROAD).added_late_trips
        for end in (1000, 3100)
    ]
    assert added == pytest.approx([0, 0.5], abs=0.01)

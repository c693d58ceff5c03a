from dataclasses import replace
from random import Random

import pytest

from app.domain.checks.plan import check_plan
from app.domain.plans import Itinerary, Stop
from app.planning.budget import Budget
from app.planning.planner import plan_cluster
from tests.planning.brute import random_problem, random_travel, random_trip
from tests.planning.tiny import ROAD, live, problem, reasons, solve, times, trip, vehicle_of

EAST = trip("east", 1, 5, 1000, 2000)
WEST = trip("west", 30, 25, 1000, 2000)
EVENING = trip("evening", 5, 1, 40_000, 42_000)


def itinerary(vehicle_id, *rides):
    """Each ride is a trip, and the times of its two stops."""
    stops = [
        stop
        for each, pickup, dropoff in rides
        for stop in (
            Stop(each.id, "pickup", pickup, each.origin),
            Stop(each.id, "dropoff", dropoff, each.destination),
        )
    ]
    return Itinerary(vehicle_id, tuple(stops))


def ids(plan):
    return [each.vehicle_id for each in plan.itineraries]


def test_each_trip_goes_to_a_vehicle_that_can_reach_it():
    plan = solve(problem(EAST, WEST, live=live({"far": 31, "near": 0})))
    assert vehicle_of(plan) == {"east": "near", "west": "far"}


def test_an_existing_vehicle_is_preferred_to_a_nearer_added_one():
    assert ids(solve(problem(EAST, live=live({"old": 9})))) == ["old"]


def test_an_added_vehicle_takes_the_lowest_unused_id():
    plan = solve(problem(EAST, WEST, live=live({"c-1": 31, "c-3": 90})))
    assert vehicle_of(plan) == {"east": "c-2", "west": "c-1"}


def test_a_plan_that_adds_a_vehicle_leaves_the_others_their_stops():
    previous = (itinerary("away", (EVENING, 40_500, 40_900)),)
    plan = solve(problem(EAST, EVENING, live=live({"away": 90}, previous=previous)))
    assert plan.itineraries[0] == previous[0]
    assert vehicle_of(plan)["east"] == "c-1"


def test_a_plan_that_adds_a_vehicle_keeps_an_idle_one_and_says_why():
    plan = solve(problem(EAST, live=live({"away": 90})))
    assert (ids(plan), plan.lower_bound) == (["away", "c-1"], 2)
    assert plan.explanation.summary == (
        "There is no way to serve trip east with one vehicle, from where and when the cluster's "
        "are next free, so 2 are needed. No vehicle is given up while another is added."
    )


def test_two_existing_vehicles_are_not_traded_for_one_that_could_do_the_work_of_both():
    # From the base there is time for both trips in turn. From elsewhere, only for one.
    first, second = trip("first", 0, 2, 0, 400), trip("second", 2, 4, 0, 400)
    fleet = live({"a": 2, "b": 2, "idle": 90})
    assert ids(solve(problem(first, second, live=live({})))) == ["c-1"]
    assert ids(solve(problem(first, second, live=fleet))) == ["a", "b"]


def test_every_plan_reported_on_the_way_is_valid():
    asked, reported = problem(EAST, live=live({"away": 90})), []
    plan_cluster(asked, ROAD, Budget("thorough"), on_plan=reported.append)
    assert reported
    assert [check_plan(asked, plan, ROAD) for plan in reported] == [[]] * len(reported)


def test_a_fleet_that_may_not_shrink_keeps_its_idle_vehicles():
    plan = solve(problem(EAST, live=live({"a": 0, "b": 9}, may_shrink=False)))
    assert (ids(plan), plan.lower_bound) == (["a", "b"], 1)
    assert "kept as it is" in plan.explanation.summary
    assert ids(solve(problem(live=live({"a": 0}, may_shrink=False)))) == ["a"]


def test_trips_that_are_past_or_out_of_reach_are_listed():
    past = trip("past", 0, 1, 0, 550)
    plan = solve(problem(past, WEST, EAST, live=live({"a": 0}, now=500)))
    assert reasons(plan) == {
        "past": "its window has passed, or too little of it is left for the drive",
        "west": "no vehicle can reach its origin in time",
    }


def test_a_fleet_that_may_not_grow_keeps_a_promised_trip_before_two_new_ones():
    promised = trip("promised", 0, 9, 1000, 1900)
    new = [trip(name, 9, 0, 1000, 1900) for name in ("new", "newer")]
    previous = (itinerary("a", (promised, 1000, 1900)),)
    plan = solve(problem(promised, *new, live=live({"a": 5}, previous=previous, may_grow=False)))
    assert set(reasons(plan)) == {"new", "newer"}


def test_valid_itineraries_stay_though_others_would_drive_less():
    previous = (
        itinerary("a", (EAST, 1234, 1700)),
        itinerary("b", (WEST, 1111, 1611), (EVENING, 40_500, 40_900)),
    )
    fleet = live({"a": 0, "b": 30}, previous=previous)
    assert solve(problem(EAST, WEST, EVENING, live=fleet)).itineraries == previous


def test_itineraries_change_to_save_a_vehicle_and_keep_their_times():
    previous = (itinerary("a", (EAST, 1234, 1700)), itinerary("b", (EVENING, 40_500, 40_900)))
    plan = solve(problem(EAST, EVENING, live=live({"a": 0, "b": 0}, previous=previous)))
    assert plan.itineraries == (itinerary("a", (EAST, 1234, 1700), (EVENING, 40_500, 40_900)),)


def test_an_added_trip_is_fitted_around_the_stops_that_are_there():
    previous = (itinerary("a", (EAST, 1300, 1700)),)
    new = trip("new", 5, 6, 1500, 2500)
    plan = solve(problem(EAST, new, live=live({"a": 0}, previous=previous, may_grow=False)))
    assert (times(plan, "east"), plan.unplanned) == ([1300, 1700], ())


def test_an_added_trip_moves_only_the_stops_that_are_in_its_way():
    previous = (itinerary("a", (EAST, 1600, 2000), (EVENING, 40_500, 40_900)),)
    new = trip("new", 6, 9, 1600, 1900)
    plan = solve(problem(EAST, EVENING, new, live=live({"a": 0}, previous=previous)))
    assert ids(plan) == ["a"]
    assert times(plan, "evening") == [40_500, 40_900]


def test_a_removed_trip_leaves_the_others_as_they_were():
    previous = (itinerary("a", (EAST, 1234, 1700), (EVENING, 40_500, 40_900)),)
    plan = solve(problem(EVENING, live=live({"a": 0}, previous=previous)))
    assert plan.itineraries == (itinerary("a", (EVENING, 40_500, 40_900)),)


def test_a_changed_trip_is_planned_anew():
    previous = (itinerary("a", (EAST, 1234, 1700)),)
    moved = trip("east", 1, 5, 5000, 5400)
    plan = solve(problem(moved, live=live({"a": 0}, previous=previous)))
    assert times(plan, "east") == [5000, 5400]


def test_the_trips_of_a_withdrawn_vehicle_go_to_a_spare_one():
    previous = (itinerary("c-1", (EAST, 1234, 1700)),)
    plan = solve(problem(EAST, live=live({"c-2": 0}, previous=previous)))
    assert plan.itineraries == (itinerary("c-2", (EAST, 1234, 1700)),)


@pytest.mark.parametrize("seed", range(40))
def test_planning_again_from_a_plan_changes_nothing(seed):
    random = Random(seed)
    travel, asked = random_travel(random), random_problem(random, 8, is_live=True)
    for number in range(2):
        plan = solve(asked, travel)
        asked = replace(asked, live=replace(asked.live, previous=plan.itineraries))
        assert solve(asked, travel).itineraries == plan.itineraries
        asked = replace(asked, trips=(*asked.trips[1:], random_trip(random, f"new{number}", 1000)))

import pytest

from app.domain.checks.plan import check_plan
from app.domain.traffic import Traffic
from app.domain.travel import IMPOSSIBLE_S
from app.planning.budget import Budget
from app.planning.planner import count_vehicles, plan_cluster, warm_up
from tests.planning.tiny import ROAD, Table, problem, reasons, solve, times, trip, vehicle_of

# Both want the same road at the same time, with room for a little delay.
OUT = trip("out", 0, 5, 0, 600)
ALONG = trip("along", 1, 4, 100, 500)


def test_no_trips_need_no_vehicle():
    warm_up()
    plan = solve(problem())
    assert (plan.fleet_size, plan.lower_bound, plan.drive_s) == (0, 0, 0)


def test_riders_going_one_way_share_a_vehicle():
    plan = solve(problem(OUT, ALONG))
    assert [each.vehicle_id for each in plan.itineraries] == ["c-1"]
    assert plan.drive_s == 500
    assert count_vehicles(problem(OUT, ALONG), ROAD) == 1


@pytest.mark.parametrize(
    "asked",
    [
        problem(OUT, ALONG, ridesharing=False),
        problem(OUT, ALONG, seats=1),
        problem(OUT, ALONG, boarding_s=34),
        problem(OUT, ALONG, boarding_s=10, max_ride_factor=1),
        problem(OUT, trip("along", 1, 4, 100, 500, shareable=False)),
        problem(OUT, trip("along", 1, 4, 100, 500, passengers=4)),
    ],
    ids=["ridesharing", "seats", "boarding", "longest ride", "unshareable", "party"],
)
def test_each_rule_can_cost_a_second_vehicle(asked):
    plan = solve(asked)
    assert (plan.fleet_size, plan.lower_bound) == (2, 2)


def test_boarding_that_just_fits_costs_no_vehicle():
    assert solve(problem(OUT, ALONG, boarding_s=33)).fleet_size == 1


def test_a_person_ends_one_trip_before_starting_the_next_in_another_vehicle():
    first = trip("first", 0, 5, 0, 900, person_id="p")
    second = trip("second", 20, 25, 100, 1000, person_id="p")
    plan = solve(problem(first, second))
    assert plan.fleet_size == 2
    assert times(plan, "first") + times(plan, "second") == [0, 500, 500, 1000]


def test_drives_from_and_to_the_base_count():
    assert solve(problem(ALONG, from_base=True)).drive_s == 100 + 300 + 400


def test_a_vehicle_does_not_end_where_it_cannot_return_from():
    travel = Table({(4, 0): IMPOSSIBLE_S})
    plan = solve(problem(ALONG, trip("later", 4, 2, 9000, 9900), from_base=True), travel)
    assert (plan.fleet_size, plan.unplanned) == (1, ())


def test_a_given_fleet_serves_the_most_trips_and_lists_the_rest():
    long = trip("long", 20, 30, 0, 1000)
    plan = solve(problem(long, OUT, ALONG, max_vehicles=1))
    assert reasons(plan) == {"long": "the fleet of 1 has no vehicle free for it"}
    assert set(reasons(solve(problem(OUT, ALONG, max_vehicles=0)))) == {"out", "along"}


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (trip("bad", 0, 5, 0, 499), "its window of 499 s is shorter than the drive (500 s)"),
        (trip("bad", 0, 5, 0, 600, passengers=5), "its party of 5 is larger than the 4 seats"),
        (trip("bad", 7, 8, 0, 600), "no road leads from its origin to its destination"),
        (
            trip("bad", 5, 0, 10, 700, person_id="p"),
            "its rider cannot finish trip good in time to make it",
        ),
    ],
)
def test_a_trip_that_cannot_be_planned_is_listed_and_the_rest_is_planned(bad, reason):
    good = trip("good", 0, 5, 0, 600, person_id="p")
    plan = solve(problem(bad, good), Table({(7, 8): IMPOSSIBLE_S}))
    assert reasons(plan) == {"bad": reason}
    assert set(vehicle_of(plan)) == {"good"}


def test_a_place_off_the_roads_is_named():
    class Island(Table):
        def place_fault(self, place):
            return "is out at sea" if place.lat == 5 else None

    plan = solve(problem(OUT), Island({(0, 5): IMPOSSIBLE_S}))
    assert reasons(plan) == {"out": "its destination is out at sea"}


def test_a_trip_that_ends_where_it_starts_is_picked_up_first():
    plan = solve(problem(trip("round", 3, 3, 50, 50)), effort="thorough")
    assert [stop.kind for stop in plan.itineraries[0].stops] == ["pickup", "dropoff"]


def test_a_detour_that_is_quicker_than_the_direct_leg_saves_a_vehicle():
    trips = trip("a", 0, 1, 0, 100), trip("via", 2, 2, 0, 900), trip("b", 3, 4, 300, 400)
    travel = Table({(1, 3): 10_000})
    assert solve(problem(*trips), travel).fleet_size == 1
    assert solve(problem(trips[0], trips[2]), travel).fleet_size == 2


def test_a_rush_hour_can_cost_a_vehicle():
    trips = trip("a", 0, 1, 0, 100), trip("b", 4, 5, 500, 600)
    half_speed = Traffic(times=(100, 500), free_flow_times=(100, 300))
    assert solve(problem(*trips)).fleet_size == 1
    assert solve(problem(*trips), Table(traffic=half_speed)).lower_bound == 2


def test_a_rider_with_a_wide_window_is_picked_up_late_and_does_not_wait_aboard():
    plan = solve(problem(trip("wide", 0, 5, 0, 5500), trip("tight", 1, 4, 5100, 5400)))
    assert times(plan, "wide") == [5000, 5500]


def test_a_valid_plan_is_handed_over_before_the_solver_runs():
    asked, handed = problem(OUT, ALONG), []
    plan_cluster(asked, ROAD, Budget("thorough"), on_plan=handed.append)
    assert handed
    assert all(check_plan(asked, plan, ROAD) == [] for plan in handed)


def test_a_limit_too_large_for_the_compiled_code_is_no_limit():
    assert solve(problem(trip("t", 0, 1, 0, 500), max_vehicles=10**30)).fleet_size == 1

from app.domain.times import DAY_S
from app.domain.travel import IMPOSSIBLE_S
from app.planning.network import Roads
from app.planning.sizing import Sizing
from tests.planning.tiny import ROAD, Table, live, place, problem, solve, trip

FIRST = trip("first", 0, 5, 0, 500)


def periods(asked, travel=ROAD):
    roads = Roads(travel, asked.trips, [place(0), place(50)])
    return [len(period.trips) for period in Sizing(asked, roads, seed=0).periods]


def test_a_time_is_quiet_once_any_vehicle_can_reach_any_later_trip():
    assert periods(problem(FIRST, trip("next", 0, 1, 1001, 2000))) == [1, 1]
    assert periods(problem(FIRST, trip("next", 0, 1, 999, 2000))) == [2]
    assert periods(problem(FIRST, trip("next", 0, 1, 1001, 2000)), Table({(5, 0): 600})) == [2]


def test_no_time_is_quiet_before_a_far_vehicle_could_arrive():
    trips = FIRST, trip("next", 0, 1, 2000, 3000), trip("last", 0, 1, 6000, 7000)
    assert periods(problem(*trips, live=live({"c-1": 50}))) == [2, 1]


def test_no_time_is_quiet_across_an_impossible_leg():
    asked = problem(FIRST, trip("next", 0, 1, DAY_S, DAY_S + 900))
    travel = Table({(5, 0): IMPOSSIBLE_S})
    assert periods(asked, travel) == [2]
    assert solve(asked, travel).lower_bound == 2


def test_a_long_horizon_needs_the_fleet_of_its_busiest_day():
    trips = [
        trip(f"{day}-{number}", 10 * number, 10 * number + 5, day * DAY_S, day * DAY_S + 600)
        for day in range(50)
        for number in range(3 if day == 40 else 2)
    ]
    plan = solve(problem(*trips))
    assert len(periods(problem(*trips))) == 50
    assert (plan.fleet_size, plan.lower_bound) == (3, 3)
    # Each vehicle stays with its own part of the road.
    assert plan.drive_s == 2 * (50 + 49) * 500 + 500

import math
from statistics import NormalDist

import pytest

from app.domain.places import Place
from app.domain.plans import Itinerary, Stop
from app.domain.traffic import Traffic
from app.domain.trips import Trip
from app.simulation.days import Weather, simulate
from app.simulation.routes import plan_routes
from app.simulation.summary import summarise
from app.travel.straight import StraightLine

A, B = Place(0, 0), Place(0, 0.01)
# Every drive takes 1,000 s: a second for the distance, and the rest for the leg.
TRAVEL = StraightLine(1000, 1, leg_s=1000 - StraightLine(1000, 1).drive_s(A, B))


def result(rides, weather, travel=TRAVEL, boarding_s=0):
    """One vehicle makes each ride from A to B, given as (earliest, pick-up, latest)."""
    trips, stops = {}, []
    for number, (earliest, pickup, latest) in enumerate(rides):
        name = f"t{number}"
        trips[name] = Trip(name, "h", A, B, earliest, latest)
        stops += [Stop(name, "pickup", pickup, A), Stop(name, "dropoff", pickup + 1000, B)]
    routes = plan_routes({"c": [Itinerary("v", tuple(stops))]}, trips, boarding_s)
    return summarise(simulate(routes, travel, weather), None)


def chance_over(factor):
    return 1 - NormalDist(0, 0.3).cdf(math.log(factor))


def test_one_drive_is_late_as_often_as_the_lognormal_says():
    found = result([(0, 200, 1400)], Weather(0.3, days=40_000))

    assert found["late_share"] == pytest.approx(chance_over(1.2), abs=0.01)
    assert found["late_over_5_min_share"] == pytest.approx(chance_over(1.5), abs=0.01)
    assert found["floor"]["late_share"] == pytest.approx(chance_over(1.4), abs=0.01)
    assert found["pickups"]["late_share"] == 0


def test_a_bad_day_carries_a_delay_on_until_slack_absorbs_it():
    rides = [(0, 0, 1000), (2000, 2000, 3000), (36_000, 36_000, 38_000)]
    found = result(rides, Weather(0, days=2, slowdown=1.5))

    late = {
        each["id"]: (each["pickups"]["mean_late_s"], each["mean_late_s"]) for each in found["trips"]
    }
    assert late == {"t0": (0, 500), "t1": (1000, 1500), "t2": (0, 0)}
    assert [(each["hour"], each["late_share"]) for each in found["hours"]] == [(0, 1), (10, 0)]
    assert found["clusters"][0]["late_share"] == pytest.approx(2 / 3, abs=1e-4)


def test_an_early_vehicle_waits_for_the_planned_pickup():
    found = result([(0, 0, 9000), (0, 5000, 6000)], Weather(0.3, days=4000))

    assert found["trips"][0]["late_share"] == pytest.approx(0.5, abs=0.03)


def test_boarding_and_rush_hours_count():
    half_pace = Traffic(times=(0, 10_000), free_flow_times=(0, 5000))
    slow = StraightLine(1000, 1, half_pace, TRAVEL.leg_s)

    assert result([(0, 0, 1000)], Weather(0), slow, boarding_s=60)["mean_late_s"] == 1060


def test_the_seed_fixes_the_days():
    one, same, other = (result([(0, 0, 1000)], Weather(0.3, seed=seed)) for seed in (1, 1, 2))

    assert one == same != other

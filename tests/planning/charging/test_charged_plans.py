"""Plans with batteries. Places lie 1 km and 100 s apart, and a km takes 1 kWh."""

from collections import Counter
from dataclasses import replace
from random import Random

import pytest

from app.domain.checks.plan import check_plan
from app.domain.energy.batteries import BatteryRules, StatedBattery
from app.domain.energy.chargers import Charger
from app.domain.plans import Energy, RegisteredVehicle, VehicleStart
from app.domain.spans import FixedSpan
from app.domain.times import DAY_S, HOUR_S
from app.domain.traffic import FREE_FLOW, Traffic
from app.planning.planner import plan_cluster
from tests.planning.tiny import ROAD, Table, live, place, problem, reasons, solve, trip

RULES = BatteryRules(battery_kwh=50, kwh_per_km=1, charge_kw=10)


def there_and_back(name, hour, km=20, slack_s=0):
    """Two trips that take a vehicle from the base and back to it."""
    leaves, drive_s = int(hour * HOUR_S), 100 * km
    return (
        trip(f"{name} out", 0, km, leaves, leaves + drive_s + slack_s),
        trip(f"{name} back", km, 0, leaves + drive_s, leaves + 2 * drive_s + slack_s),
    )


def electric(*trips, chargers=None, period_s=None, rules=RULES, **fields):
    return replace(problem(*trips, **fields), energy=Energy(rules, chargers, period_s))


def test_charging_goes_in_the_gaps_and_each_stop_has_its_charge():
    plan = solve(electric(*there_and_back("a", 6), *there_and_back("b", 12)))
    (vehicle,) = plan.itineraries
    assert vehicle.charges == pytest.approx([1, 0.6, 0.6, 0.2] * 2)
    assert [(it.charger_id, it.kwh) for it in vehicle.charging] == [("c-base", 40)] * 2
    assert plan.assumed_charger.plugs == 1


def test_a_vehicle_is_added_only_where_there_is_no_time_to_charge():
    plan = solve(electric(*there_and_back("a", 6), *there_and_back("b", 8)))
    assert (plan.fleet_size, plan.lower_bound, plan.unplanned) == (2, 1, ())
    assert "no way was found to charge fewer" in plan.explanation.summary


def test_a_trip_is_put_off_within_its_window_to_make_room_for_charging():
    later = there_and_back("b", 8, slack_s=3 * HOUR_S)
    named = [replace(each, person_id="p") for each in (*there_and_back("a", 6), *later)]
    assert solve(electric(*named)).fleet_size == 1


def test_a_trip_beyond_any_battery_is_refused_unless_a_charger_is_near_its_end():
    far = trip("far", 0, 40, 0, HOUR_S * 2)
    assert reasons(solve(electric(far))) == {
        "far": "it takes 80 km between chargers, and a full battery drives 45 km above its reserve"
    }
    chargers = (Charger("home", place(0), 11), Charger("away", place(42), 11))
    assert solve(electric(far, chargers=chargers)).unplanned == ()


def test_given_vehicles_leave_out_what_they_cannot_charge_for_and_are_advised_more():
    asked = electric(*there_and_back("a", 6), *there_and_back("b", 8), rules=BatteryRules())
    small = RegisteredVehicle("small", 4, battery=StatedBattery(50, 1))
    plan = solve(replace(asked, vehicles=(small,)))
    assert len(plan.unplanned) == 2
    assert all("charge" in each.reason for each in plan.unplanned)
    assert plan.advised_fleet_size == 2
    # As JSON, which the service stores and reads back.
    assert repr(plan.lower_bound) == "1"

    plan = solve(replace(asked, vehicles=(small, RegisteredVehicle("petrol", 4))))
    assert plan.unplanned == ()
    assert [each.charges is None for each in plan.itineraries] == [False, True]


def test_trips_that_recur_must_leave_time_to_put_back_all_that_they_use():
    trips, trickle = there_and_back("a", 6), (Charger("home", place(0), 1.5),)
    assert solve(electric(*trips, chargers=trickle)).unplanned == ()
    assert solve(electric(*trips, chargers=trickle, period_s=DAY_S)).unplanned
    assert solve(electric(*trips, chargers=trickle, period_s=2 * DAY_S)).unplanned == ()


def test_the_plugs_needed_are_counted():
    def plugs(second_hour):
        hours = [("a", 6), ("b", 6), ("c", second_hour), ("d", second_hour)]
        trips = [each for name, hour in hours for each in there_and_back(name, hour)]
        plan = solve(electric(*trips, ridesharing=False))
        return plan.fleet_size, plan.assumed_charger.plugs

    assert (plugs(11), plugs(16)) == ((2, 2), (2, 1))


def tampered(change):
    trips = (*there_and_back("a", 6), *there_and_back("b", 12), *there_and_back("c", 6))
    chargers = (Charger("home", place(0), 11, plugs=2),)
    asked = electric(*trips, chargers=chargers, ridesharing=False)
    plan = solve(asked)
    busy, other = sorted(plan.itineraries, key=lambda each: -len(each.stops))
    asked, busy = change(asked, busy)
    return " ".join(check_plan(asked, replace(plan, itineraries=(busy, other)), ROAD))


def with_chargers(**fields):
    def change(asked, busy):
        chargers = tuple(each._replace(**fields) for each in asked.energy.chargers)
        return replace(asked, energy=replace(asked.energy, chargers=chargers)), busy

    return change


def with_session(**fields):
    def change(asked, busy):
        first, *rest = busy.charging
        return asked, replace(busy, charging=(first._replace(**fields), *rest))

    return change


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda asked, busy: (asked, replace(busy, charging=())), "below its reserve"),
        (lambda asked, busy: (asked, replace(busy, charges=(1,) * 8)), "misstates"),
        (lambda asked, busy: (asked, replace(busy, charges=(2,) * 8)), "more than a full"),
        (with_chargers(plugs=1), "more vehicles than plugs"),
        (with_chargers(cluster_id="other"), "does not have"),
        (with_chargers(kw=3), "cannot give"),
        (with_session(start=6 * HOUR_S + 1), "riders aboard"),
        (with_session(end=13 * HOUR_S), "cannot reach"),
    ],
)
def test_the_checker_finds_a_broken_rule(change, complaint):
    assert complaint in tampered(change)


def random_problem(random):
    trips = []
    for number in range(random.randrange(1, 12)):
        ends, leaves = random.sample(range(14), 2), random.randrange(8 * HOUR_S)
        arrives = leaves + 200 * abs(ends[0] - ends[1]) + random.choice([60, 900, 5000])
        person = random.choice([None, "p", "q"])
        trips.append(trip(f"t{number}", *ends, leaves, arrives, person_id=person))
    chargers = tuple(
        Charger(name, place(random.randrange(14)), random.choice([3, 11]), random.choice([1, 2]))
        for name in "xyz"[: random.randrange(4)]
    )
    kind = random.choice(["invented", "limited", "given", "live", "live and given"])
    running = None
    if "live" in kind:
        starts = tuple(
            VehicleStart(n, place(random.randrange(14)), 0, random.random()) for n in "ab"
        )
        running = live({}, may_grow=random.random() < 0.7, may_shrink=random.random() < 0.5)
        running = replace(running, vehicles=starts)
    asked = electric(
        *trips,
        chargers=random.choice([None, chargers]),
        period_s=None if running else random.choice([None, DAY_S // 2]),
        rules=RULES._replace(battery_kwh=random.choice([20, 35])),
        from_base=not running and random.random() < 0.4,
        max_vehicles=2 if kind == "limited" else None,
        live=running,
        boarding_s=random.choice([0, 30]),
        traffic_sigma=random.choice([0, 0.3]),
    )
    if "given" in kind:
        vehicles = RegisteredVehicle("a", 1), RegisteredVehicle("b", 4, battery=StatedBattery(40))
        spans = (
            FixedSpan("garage", None, place(0), 3 * HOUR_S, 4 * HOUR_S, "a"),
            FixedSpan("rental", place(3), place(5), 9000, 12000, gives_way=True, km=9),
        )
        asked = replace(asked, vehicles=vehicles, spans=spans if random.random() < 0.5 else ())
    return asked


def test_random_plans_pass_the_checker_and_keep_the_bound_of_the_plan_without_batteries():
    outcomes = Counter()
    for random in map(Random, [*range(100), 280, 808]):
        rush = Traffic((HOUR_S, 3 * HOUR_S), (HOUR_S, 2 * HOUR_S + 900))
        legs = {(2, 9): 200, (9, 4): 1500} if random.random() < 0.3 else {}
        travel, asked = Table(legs, random.choice([FREE_FLOW, rush])), random_problem(random)
        travel.sigma = asked.rules.traffic_sigma
        plan = solve(asked, travel)
        served = tuple(each for each in asked.trips if each.id not in reasons(plan))
        if asked.vehicles is None and asked.live is None:
            plain = plan_cluster(replace(asked, trips=served, energy=None), travel)
            assert plan.lower_bound <= plain.fleet_size
            outcomes["added"] += plan.fleet_size > plain.fleet_size
        outcomes["left out"] += any("charge" in each for each in reasons(plan).values())
        outcomes["all served"] += not plan.unplanned
    assert min(outcomes.values()) >= 3

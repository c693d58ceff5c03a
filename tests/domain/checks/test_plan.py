"""One valid plan, broken in each way in turn. A and B, and B and C, are 100 s apart."""

from dataclasses import replace

import pytest

from app.domain.checks.plan import check_plan
from app.domain.places import Place, great_circle_m
from app.domain.plans import (
    ClusterPlan,
    ClusterProblem,
    Explanation,
    Itinerary,
    LiveFleet,
    Rules,
    Stop,
    Unplanned,
    VehicleStart,
)
from app.domain.traffic import Traffic
from app.domain.travel import IMPOSSIBLE_S
from app.domain.trips import Cluster, Trip
from app.travel.straight import StraightLine

A, B, C = Place(0, 1.0), Place(0, 1.01), Place(0, 1.02)
SPEED_KMH = 3.6 * great_circle_m(A, B) / 99.9
ROAD = StraightLine(SPEED_KMH, 1)
CLUSTER = Cluster("c", ("h", "g"), A)
LONG = Trip("long", "h", A, C, 1000, 1300, person_id="p")
SHORT = Trip("short", "g", B, C, 1100, 1400, person_id="p")
PROBLEM = ClusterProblem(CLUSTER, (LONG, SHORT))
STOPS = (
    Stop("long", "pickup", 1000, A),
    Stop("short", "pickup", 1100, B),
    Stop("long", "dropoff", 1200, C),
    Stop("short", "dropoff", 1200, C),
)


def plan_of(*routes, drive_s=200, **changes):
    itineraries = tuple(Itinerary(f"v{n}", tuple(stops)) for n, stops in enumerate(routes))
    return replace(ClusterPlan(CLUSTER, itineraries, 1, drive_s, Explanation("")), **changes)


def with_stop(index, **changes):
    return plan_of([replace(s, **changes) if n == index else s for n, s in enumerate(STOPS)])


def asking(**changes):
    return replace(PROBLEM, **changes)


def with_short(**changes):
    return asking(trips=(LONG, replace(SHORT, **changes)))


def live(*starts, now=0, **changes):
    return asking(live=LiveFleet(now, tuple(VehicleStart(*start) for start in starts), **changes))


PLAN = plan_of(STOPS)
ONLY_LONG = STOPS[::2]
TWO_VEHICLES = plan_of(ONLY_LONG, STOPS[1::2], drive_s=300)
SAME_ID_TWICE = tuple(replace(each, vehicle_id="v") for each in TWO_VEHICLES.itineraries)

VALID = {
    "as it is": (PROBLEM, PLAN),
    "no trips": (asking(trips=()), plan_of(drive_s=0, lower_bound=0)),
    "a listed trip": (PROBLEM, plan_of(ONLY_LONG, unplanned=(Unplanned("short", "why"),))),
    "every seat taken": (with_short(passengers=3), PLAN),
    "on time to the second": (with_short(latest_arrival=1200), PLAN),
    "direct rides": (asking(rules=Rules(max_ride_factor=1)), PLAN),
    "alone": (asking(rules=Rules(ridesharing=False), max_vehicles=2), TWO_VEHICLES),
    "from base": (asking(from_base=True), plan_of(STOPS, drive_s=400)),
    "a live start": (live(("v0", B, 900)), plan_of(STOPS, drive_s=300)),
    "an added vehicle": (live(now=1000), PLAN),
    "an idle vehicle beside an added one": (live(("v1", C, 0)), plan_of(STOPS, ())),
    "a vehicle given up": (live(("v0", A, 0), ("v1", C, 0)), PLAN),
    "a kept vehicle": (live(("v1", C, 0), may_shrink=False), plan_of(STOPS, ())),
}

BROKEN = {
    "neither served nor listed": (PROBLEM, plan_of(ONLY_LONG)),
    "short is served or listed": (PROBLEM, plan_of(STOPS, unplanned=(Unplanned("short", "why"),))),
    "long is served or listed": (PROBLEM, plan_of(STOPS, ONLY_LONG)),
    "not one of the cluster's": (asking(trips=(LONG,)), PLAN),
    "no reason": (PROBLEM, plan_of(ONLY_LONG, unplanned=(Unplanned("short", ""),))),
    "short needs a pick-up": (PROBLEM, plan_of(STOPS[:3])),
    "long needs a pick-up": (PROBLEM, plan_of(STOPS[::-1])),
    "then a drop-off": (PROBLEM, plan_of(STOPS + ONLY_LONG)),
    "drop-off, by v1": (PROBLEM, plan_of(STOPS[:3], STOPS[3:])),
    "another cluster": (asking(cluster=replace(CLUSTER, household_ids=("h",))), PLAN),
    "lower bound 2": (PROBLEM, plan_of(STOPS, lower_bound=2)),
    "only 1 are allowed": (asking(max_vehicles=1), TWO_VEHICLES),
    "2 itineraries": (PROBLEM, replace(TWO_VEHICLES, itineraries=SAME_ID_TWICE)),
    "v1 has no stops": (live(("v0", A, 0), ("v1", C, 0)), plan_of(STOPS, ())),
    "vehicle v1 has no stops": (live(("v0", A, 0)), plan_of(STOPS, ())),
    "given up while another is added": (live(("v1", C, 0)), PLAN),
    "may not grow": (live(may_grow=False), PLAN),
    "may not shrink": (live(("v1", C, 0), may_shrink=False), PLAN),
    "away from its origin": (with_short(origin=A), PLAN),
    "away from its destination": (with_short(destination=A), PLAN),
    "1 s early": (PROBLEM, with_stop(0, at=999)),
    "1 s late": (PROBLEM, with_stop(3, at=1401)),
    "over 1.5 direct drives": (asking(rules=Rules(max_ride_factor=1.5)), with_stop(3, at=1251)),
    "before its rider ends": (with_short(household_id="h"), PLAN),
    "reach the dropoff of trip long": (PROBLEM, with_stop(2, at=1199)),
    "reach the dropoff of trip short": (PROBLEM, with_stop(3, at=1199)),
    "reach the pickup of trip short": (asking(rules=Rules(boarding_s=1)), PLAN),
    "reach the pickup of trip long": (live(("v0", B, 901)), plan_of(STOPS, drive_s=300)),
    "v0 cannot reach": (live(now=1001), PLAN),
    "too few seats": (with_short(passengers=4), PLAN),
    "long, short may not share": (with_short(shareable=False), PLAN),
    "may not share vehicle v0": (asking(trips=(replace(LONG, shareable=False), SHORT)), PLAN),
    "may not share": (asking(rules=Rules(ridesharing=False)), PLAN),
    "states 199 s": (PROBLEM, plan_of(STOPS, drive_s=199)),
    "drives 400 s": (asking(from_base=True), PLAN),
}


@pytest.mark.parametrize("case", VALID)
def test_a_valid_plan_passes(case):
    assert check_plan(*VALID[case], ROAD) == []


@pytest.mark.parametrize("violation", BROKEN)
def test_each_kind_of_fault_is_named(violation):
    assert violation in "\n".join(check_plan(*BROKEN[violation], ROAD))


def test_a_rush_hour_slows_the_drives_and_the_direct_ride_alike():
    half_speed = StraightLine(SPEED_KMH, 1, Traffic((1100, 1300), (1100, 1200)))
    slowed = plan_of([*STOPS[:2], *(replace(stop, at=1300) for stop in STOPS[2:])])

    assert "cannot reach" in check_plan(PROBLEM, PLAN, half_speed)[0]
    assert check_plan(asking(rules=Rules(max_ride_factor=1)), slowed, half_speed) == []


def test_the_drive_back_to_base_must_be_possible():
    class OneWay(StraightLine):
        def drive_s(self, origin, destination):
            return IMPOSSIBLE_S if origin > destination else super().drive_s(origin, destination)

    plan = plan_of(STOPS, drive_s=200 + IMPOSSIBLE_S)

    assert check_plan(asking(from_base=True), plan, OneWay(SPEED_KMH, 1)) == [
        "a leg cannot be driven"
    ]

"""Choosing sessions. Places lie 1 km and 100 s apart, and a km takes 1 kWh."""

from itertools import product
from random import Random

import pytest

from app.domain.energy.batteries import Battery
from app.domain.energy.chargers import Charger, Chargers
from app.domain.energy.charging import Chances
from app.domain.energy.plugs import Plugs, Session, peak_kw
from app.domain.energy.sharing import share_plugs
from app.domain.energy.workloads import ChargingMap, Duty, Workload, ending_at
from app.domain.times import DAY_S, HOUR_S
from tests.planning.tiny import ROAD, place

BATTERY = Battery(kwh=50, kwh_per_km=1, charge_kw=10, reserve=0.1)
HOME = Charger("home", place(0), kw=22)


def roads(*chargers):
    return ChargingMap(ROAD, Chargers(chargers))


def tour(start_h, km, at=0, hours=1):
    return Duty(place(at), place(at), int(start_h * HOUR_S), int((start_h + hours) * HOUR_S), km)


def workload(*duties, kwh=50, name="v", at=0):
    return Workload(name, "c", BATTERY, place(at), 0, kwh, duties)


def chances(work, *chargers, plugs=None):
    return Chances(work, roads(*chargers or [HOME]), plugs or Plugs())


def test_a_vehicle_charges_at_the_slower_of_its_own_rate_and_the_chargers():
    assert chances(workload(tour(0, 45), tour(3, 20))).charging().sessions == (
        Session("home", place(0), HOUR_S, 3 * HOUR_S, 10),
    )
    assert chances(workload(tour(0, 45), tour(3, 20.1))).charging() is None
    slow = HOME._replace(kw=5)
    assert chances(workload(tour(0, 45), tour(3, 20)), slow).shortfall() == (10, 1, 0)


def test_the_drives_to_and_from_a_charger_count():
    # It must keep 4 km for the drive there, and then has 6,400 s at the plug.
    spare_km = chances(workload(tour(0, 0, at=4), tour(3, 0, at=4), at=4)).spare_km
    assert spare_km(0) == pytest.approx(45)
    assert chances(workload(tour(0, 41, at=4), tour(3, 13.7, at=4), at=4)).charging()
    assert not chances(workload(tour(0, 41, at=4), tour(3, 13.8, at=4), at=4)).charging()
    assert not chances(workload(tour(0, 42, at=4), tour(3, 4, at=4), at=4)).charging()


def test_a_long_detour_is_made_only_if_it_is_needed():
    def sessions(km):
        return chances(workload(tour(0, 20, 10), tour(8, km, 10), at=10)).charging().sessions

    assert (len(sessions(25)), len(sessions(26))) == (0, 1)


def test_a_battery_in_its_reserve_still_goes_to_the_nearest_charger():
    charging = chances(workload(tour(9, 30), kwh=4, at=3)).charging()
    assert charging.duty_kwh == (50,)
    assert chances(workload(tour(9, 30), kwh=2, at=3)).charging() is None


def test_another_clusters_charger_is_not_used():
    work = workload(tour(0, 45), tour(9, 45))
    assert chances(work, HOME._replace(cluster_id="c")).charging()
    assert not chances(work, HOME._replace(cluster_id="other")).charging()


def test_a_session_is_split_around_the_time_that_the_plug_is_taken():
    plugs = Plugs()
    plugs.put("other", [Session("home", place(0), 2 * HOUR_S, 4 * HOUR_S, 10)])
    sessions = chances(workload(tour(0, 45), tour(5, 20)), plugs=plugs).charging().sessions
    assert [(it.start / HOUR_S, it.end / HOUR_S) for it in sessions] == [(1, 2), (4, 5)]


def test_vehicles_take_less_so_that_one_plug_serves_both():
    both = [workload(tour(0, 45), tour(5, 20), name=name) for name in "ab"]
    found = share_plugs(both, roads(HOME), Plugs())
    assert peak_kw(it for each in found.values() for it in each.sessions) == 10

    plugs = Plugs()
    plugs.put("a", found["a"].sessions)
    too_much = [both[0], workload(tour(0, 45), tour(5, 21), name="b")]
    assert share_plugs(too_much, roads(HOME), plugs) in too_much
    assert (plugs.of("a"), plugs.of("b")) == (found["a"].sessions, ())


@pytest.mark.parametrize("is_frugal", [False, True])
def test_a_day_that_repeats_must_put_back_what_it_uses(is_frugal):
    def daily(km):
        day = workload(tour(0, km, hours=11), tour(12, km, hours=11), kwh=None)
        return chances(ending_at(day, place(0), DAY_S)).charging(is_frugal)

    assert daily(10)
    assert not daily(10.1)


def lowest_kwh(work, visits):
    """Drive the duties with a given charger, or none, before each, for as long as there is time."""
    at, free_at, kwh, lowest = work.place, 0, work.kwh, work.kwh
    for duty, visit in zip(work.duties, visits, strict=True):
        if visit:
            there, onward = abs(at.lat - visit.place.lat), abs(duty.origin.lat - visit.place.lat)
            seconds = duty.start - free_at - 100 * (there + onward)
            if seconds < 300:
                return -1
            lowest = min(lowest, kwh - there)
            at, kwh = visit.place, min(kwh - there + min(visit.kw, 10) * seconds / HOUR_S, 50)
        kwh -= abs(at.lat - duty.origin.lat) + duty.km
        at, free_at, lowest = duty.destination, duty.end, min(lowest, kwh)
    return lowest


def test_sessions_are_found_exactly_when_some_choice_of_chargers_will_do():
    answers = []
    for random in map(Random, range(300)):
        chargers = [Charger(n, place(random.randrange(9)), random.choice([4, 22])) for n in "xy"]
        duties, hour = [], 0
        for _ in range(4):
            hour += random.choice([0.3, 1, 2, 6])
            duties.append(tour(hour, random.randrange(5, 30), random.randrange(9)))
            hour += 1
        work = workload(*duties, kwh=random.randrange(15, 51))
        exists = any(lowest_kwh(work, it) >= 5 for it in product([None, *chargers], repeat=4))
        found = chances(work, *chargers)
        assert (found.shortfall() is None) == exists
        for is_frugal in (False, True):
            charging = found.charging(is_frugal)
            assert bool(charging) == exists
            for kwh, duty in zip(charging.duty_kwh, duties, strict=True) if charging else ():
                assert kwh - duty.km >= 5 - 1e-6
        answers.append(exists)
    assert 50 < sum(answers) < 250

import math
import statistics

import pytest

from app.demo.battery import SimulatedBattery
from app.demo.driver import Driver, Order, Roads, Sighting
from app.domain.places import Place
from tests.scheme import km


def north(km):
    """Return a place on a road where each kilometre takes 100 s."""
    return Place(km / 100, 0)


def arrival(origin, destination, leaves):
    """Return when a drive along that road ends."""
    return leaves + round(abs(origin.lat - destination.lat) * 10_000)


EXACT = Roads(arrival, sigma=0, seed=0, boarding_s=30)
RIDE = [Order("p", "pickup", north(2), 700, 1000), Order("d", "dropoff", north(8), 1000, 1900)]


def test_it_sets_off_when_told_waits_for_a_pickup_and_drops_off_on_arrival():
    driver = Driver(EXACT, north(0), 0)
    driver.follow([*RIDE, Order("next", "pickup", north(12), 1900, 2000)])
    assert (list(driver.drive_until(699)), driver.wakes_at) == ([], 700)
    assert (list(driver.drive_until(800)), driver.place) == ([], north(1))

    done = [(each.done, each.at) for each in driver.drive_until(9000)]

    # It was early at the drop-off, and did not wait there for that task's planned time.
    assert done == [("p", 1000), ("d", 1630), ("next", 2060)]


def test_it_turns_where_it_is_and_does_no_task_twice():
    driver = Driver(EXACT, north(0), 0)
    driver.follow(RIDE)
    list(driver.drive_until(800))
    other = Order("r", "reposition", north(-1), 0, 0)
    driver.follow([other])
    assert list(driver.drive_until(2000)) == [Sighting(1000, north(-1), "r")]
    driver.follow([other])
    assert list(driver.drive_until(3000)) == []


def test_it_stops_where_it_breaks_down():
    driver = Driver(EXACT, north(0), 0, breaks_down_at=1330)
    driver.follow(RIDE)
    _, last = driver.drive_until(9000)
    assert (last.at, last.broken_down, round(last.place.lat, 9)) == (1330, True, north(5).lat)


def test_drives_are_lognormal_about_the_modelled_time():
    roads = EXACT._replace(sigma=0.3)
    orders = (RIDE[1]._replace(at=at) for at in range(2000))
    logs = [math.log(roads.noisy_arrival(north(0), each, 0) / 800) for each in orders]
    assert abs(statistics.mean(logs)) < 0.02 and abs(statistics.stdev(logs) - 0.3) < 0.02


def test_a_battery_drains_on_the_way_fills_at_a_charger_and_can_run_flat():
    here, there = Place(**km(0)), Place(**km(10))
    roads = Roads(lambda origin, goal, leaves: leaves + 1000 * (origin != goal), 0, 0, 0, detour=1)
    driver = Driver(roads, here, 0, battery=SimulatedBattery(20, 1, charge=0.6, sigma=0))
    driver.follow(
        [Order("a", "charge", there, 0, 1000, 2800, 10), Order("b", "pickup", here, 3000, 4000)]
    )
    charges = []
    for now in (500, 1000, 1900, 2900):
        list(driver.drive_until(now))
        charges.append(driver.charge)
    assert charges == pytest.approx([0.35, 0.1, 0.225, 0.35])
    (last,) = driver.drive_until(5000)
    assert (last.broken_down, last.charge, last.at) == (True, 0, pytest.approx(3700, abs=1))

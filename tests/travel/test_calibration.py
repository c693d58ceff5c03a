import random
from datetime import UTC

import pytest

from app.domain.errors import CofleetError
from app.domain.places import Place
from app.domain.times import DAY_S, HOUR_S
from app.travel.calibration import TimedRide, calibrate
from app.travel.rush_hours import rush_hour_traffic
from app.travel.straight import StraightLine

HERE, THERE = Place(30, -97), Place(30.05, -97)


def rides_on(travel, count, sigma=0.2):
    rng, rides = random.Random(1), []
    for _ in range(count):
        there, start = Place(30 + 0.004 * 40 ** rng.random(), -97), rng.randrange(9 * DAY_S)
        modelled_s = travel.arrival(HERE, there, start) - start
        rides.append(
            TimedRide(HERE, there, start, round(modelled_s * rng.lognormvariate(0, sigma)))
        )
    return rides


def test_the_settings_behind_some_rides_are_found_again():
    fit = calibrate(rides_on(StraightLine(45, 1.3, leg_s=200), 3000), 1.3, UTC)

    assert (fit.leg_s, fit.speed_kmh) == pytest.approx((200, 45), rel=0.04)
    assert (fit.traffic_sigma, fit.held_out.sigma) == pytest.approx((0.2, 0.2), abs=0.01)
    assert fit.rush_hours is None


def test_hourly_factors_come_in_the_form_of_the_setting():
    rush = rush_hour_traffic("16:00-19:00=1.6", UTC)
    true = StraightLine(45, 1.3, rush, leg_s=200)
    rides = rides_on(true, 4000)

    fit = calibrate(rides, 1.3, UTC)
    fitted = StraightLine(fit.speed_kmh, 1.3, rush_hour_traffic(fit.rush_hours, UTC), fit.leg_s)
    for at in (3 * HOUR_S, 17 * HOUR_S):
        expected_s = true.arrival(HERE, THERE, at) - at
        assert fitted.arrival(HERE, THERE, at) - at == pytest.approx(expected_s, rel=0.06)
    assert fit.held_out.sigma < calibrate(rides, 1.3, UTC, hourly=False).held_out.sigma - 0.03
    given = calibrate(rides, 1.3, UTC, hourly=False, traffic=rush)
    assert (given.leg_s, given.speed_kmh) == pytest.approx((200, 45), rel=0.04)


def test_implausible_rides_are_counted_and_change_nothing():
    good = rides_on(StraightLine(45, 1.3, leg_s=200), 200)
    ends_and_times = [(HERE, 600), (Place(0, 0), 600), (THERE, -5), (THERE, DAY_S), (THERE, 100)]
    bad = [TimedRide(HERE, end, 0, duration_s) for end, duration_s in ends_and_times]

    fit = calibrate([*bad, *good], 1.3, UTC)

    assert list(fit.dropped.values()) == [1] * 5
    assert fit._replace(dropped={}) == calibrate(good, 1.3, UTC)
    with pytest.raises(CofleetError, match=r"there are 3; .*under a minute: 1"):
        calibrate([*bad, *good[:3]], 1.3, UTC)


def test_seconds_a_leg_are_added_only_between_different_places():
    plain, slow = StraightLine(30, 1.3), StraightLine(30, 1.3, leg_s=100)
    drive_s = plain.drive_s(HERE, THERE) + 100

    assert (slow.drive_s(HERE, THERE), slow.drive_s(HERE, HERE)) == (drive_s, 0)
    assert slow.seconds([HERE, THERE], [HERE, THERE]).tolist() == [[0, drive_s], [drive_s, 0]]

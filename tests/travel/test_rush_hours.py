import pickle
from datetime import datetime
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.domain.errors import InputError
from app.domain.times import to_datetime
from app.settings import Settings
from app.travel.choose import travel_for

COMMUTE = "07:00-09:30=1.5,17:00-19:00=1.4"
LOS_ANGELES = "America/Los_Angeles"
ZONES = [LOS_ANGELES, "America/Santiago", "Australia/Lord_Howe", "Pacific/Apia", "Asia/Kathmandu"]


@cache
def traffic(periods, zone=LOS_ANGELES):
    return travel_for(Settings(rush_hours=periods, timezone=zone)).traffic


def takes_s(periods, local_time, drive_s):
    departure = int(
        datetime.fromisoformat(local_time).replace(tzinfo=ZoneInfo(LOS_ANGELES)).timestamp()
    )
    return traffic(periods).arrival(departure, drive_s) - departure


@pytest.mark.parametrize(
    ("clock", "expected_s"),
    [("06:00", 600), ("06:55", 300 + 450), ("08:00", 900), ("09:24", 360 + 360), ("18:00", 840)],
)
def test_only_the_part_of_a_drive_inside_a_period_is_lengthened(clock, expected_s):
    assert takes_s(COMMUTE, f"2030-04-10T{clock}", 600) == pytest.approx(expected_s, abs=1)


@pytest.mark.parametrize(
    "day", ["1970-01-01", "2027-03-13", "2027-03-14", "2027-11-07", "2199-12-31"]
)
def test_periods_follow_the_local_clock_on_every_date(day):
    assert takes_s(COMMUTE, f"{day}T06:50", 600) == 600
    assert takes_s(COMMUTE, f"{day}T07:00", 600) == 900


def test_a_period_may_cross_midnight():
    assert takes_s("23:00-01:00=2", "2030-04-10T23:00", 3600 + 60) == 7200 + 60


def test_a_period_is_lost_in_a_skipped_hour_and_comes_twice_in_a_repeated_one():
    assert takes_s("02:00-02:30=2", "2027-03-14T00:00", 4 * 3600) == 4 * 3600
    assert takes_s("01:00-01:30=2", "2027-11-07T00:00", 4 * 3600) == 4 * 3600 + 2 * 900


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.sampled_from(ZONES), st.integers(10**6, 4 * 10**9))
def test_the_pace_is_that_of_the_local_hour(zone, at):
    hours = {to_datetime(moment, ZoneInfo(zone)).hour for moment in (at, at + 60)}
    paces = {3 if hour in (23, 0, 1, 2) else 1 for hour in hours}
    clock = traffic("23:00-03:00=3", zone)
    assert (
        60 // max(paces)
        <= clock.free_flow_time(at + 60) - clock.free_flow_time(at)
        <= 60 // min(paces)
    )


@pytest.mark.parametrize("zone", ZONES)
def test_the_road_clock_always_rises_and_never_outruns_the_real_one(zone):
    clock = traffic("23:59-00:00=10, 0:00-2:00=1.01, 02:00-02:01=9.9", zone)
    gained = np.diff(clock.free_flow_times)
    assert (gained > 0).all()
    assert (gained <= np.diff(clock.times)).all()


def test_it_reaches_a_child_process_in_a_few_bytes():
    pickled = pickle.dumps(traffic(COMMUTE))
    assert len(pickled) < 500
    assert pickle.loads(pickled) == traffic(COMMUTE)


@pytest.mark.parametrize(
    ("periods", "told"),
    [
        ("7-9=1.5", "not a period such as"),
        ("07:00-25:00=1.5", "not a period such as"),
        ("07:00-09:00=nan", "not a period such as"),
        ("07:00-09:00=1,5", "not a period such as"),
        ("07:00-09:00=0.5", "factor from 1 to 10"),
        ("07:00-07:00=2", "is empty"),
        ("22:00-08:00=2,07:00-09:00=1.5", "overlaps"),
        (",".join(f"07:{minute}-07:{minute + 1}=2" for minute in range(10, 40)), "at most 24"),
    ],
)
def test_a_bad_profile_is_refused_with_the_reason(periods, told):
    with pytest.raises(InputError, match=f"COFLEET_RUSH_HOURS: .*{told}"):
        traffic(periods)


def test_rush_hours_need_a_time_zone():
    with pytest.raises(InputError, match="COFLEET_TIMEZONE"):
        traffic(COMMUTE, None)

from datetime import date, datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.domain.times import HOUR_S, end_of_day, start_of_day, to_datetime, to_iso, to_seconds

LOS_ANGELES = ZoneInfo("America/Los_Angeles")
SANTIAGO = ZoneInfo("America/Santiago")
instants = st.integers(0, 4 * 10**9)
zones = st.sampled_from([None, LOS_ANGELES, SANTIAGO, ZoneInfo("Australia/Lord_Howe")])


def seconds(text, zone=None, **options):
    return to_seconds(datetime.fromisoformat(text), zone, **options)


def test_one_instant_is_the_same_whatever_its_offset():
    assert seconds("2030-04-10T08:00Z") == seconds("2030-04-10T10:00+02:00", LOS_ANGELES)


def test_a_time_with_no_offset_is_read_in_the_zone():
    assert seconds("2030-04-10T08:00", LOS_ANGELES) == seconds("2030-04-10T15:00Z")


@pytest.mark.parametrize(
    ("text", "zone", "told"),
    [
        ("2030-04-10T08:00", None, "no time zone is set"),
        ("2027-03-14T02:30", LOS_ANGELES, "the clocks skip"),
        ("2027-11-07T01:30", LOS_ANGELES, "the clocks repeat"),
    ],
)
def test_a_time_that_names_no_single_instant_says_why(text, zone, told):
    with pytest.raises(ValueError, match=told):
        seconds(text, zone)


def test_half_past_midnight_to_half_past_three_is_two_hours_when_the_clocks_go_forward():
    start, end = (seconds(f"2027-03-14T{clock}", LOS_ANGELES) for clock in ("00:30", "03:30"))
    assert end - start == 2 * HOUR_S


def test_a_fraction_of_a_second_is_rounded_as_asked():
    assert seconds("1970-01-01T00:00:01.9Z") == 1
    assert seconds("1970-01-01T00:00:01.1Z", round_up=True) == 2
    assert seconds("1970-01-01T00:00:01Z", round_up=True) == 1


def test_a_day_whose_midnight_is_skipped_starts_at_one():
    assert to_iso(start_of_day(date(2023, 9, 3), SANTIAGO), SANTIAGO) == "2023-09-03T01:00:00-03:00"


@settings(derandomize=True, deadline=None)
@given(instants, zones)
def test_a_written_time_reads_back_the_same(at, zone):
    assert seconds(to_iso(at, zone)) == at


@settings(derandomize=True, deadline=None)
@given(instants, zones, st.integers(0, 10))
def test_a_day_ends_when_the_local_date_changes(at, zone, days_later):
    end = end_of_day(at, zone, days_later)
    today, last, following = (to_datetime(moment, zone).date() for moment in (at, end - 1, end))
    assert ((last - today).days, (following - today).days) == (days_later, days_later + 1)

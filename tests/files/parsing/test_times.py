from datetime import date, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.files.samples import LOCAL, OUT, ZONE, at, faults, only_fault, trips, trips_file

LOS_ANGELES = ZoneInfo("America/Los_Angeles")


def between(start, end="2030-12-31T00:00Z"):
    return trips_file(f't,007,{OUT},"{start}","{end}"')


def window(*times, **options):
    (trip,) = trips(between(*times), **options).items
    return trip.earliest_departure, trip.latest_arrival


@pytest.mark.parametrize(
    "written",
    [
        "2030-04-13T20:05:00-04:00",
        "2030-04-14T00:05:00.000Z",
        "2030-04-14 02:05 +0200",
        "2030-04-14 00:05:00 UTC",
        "20300413T200500",
        "2030/4/13 20:05",
        "13/04/2030 20:05",
        "4/13/30 8:05 PM",
        "13.04.2030, 20.05",
        "13-Apr-2030 20h05",
        "Saturday, April 13th, 2030 at 8:05\u202fp.m.",
        "Sat, 13 Apr 2030 20:05:00 GMT-4",
        "1902355500",
        "1902355500000",
        "47586.836805556",
    ],
)
def test_one_instant_in_any_spelling(written):
    assert window(written, timezone=ZONE)[0] == at("20:05", day=13)


@pytest.mark.parametrize(
    ("written", "clock"),
    [("8:05", "08:05"), ("0805", "08:05"), ("8am", "08:00"), ("12:30 AM", "00:30")],
)
def test_a_clock_time_takes_the_date_option(written, clock):
    assert window(written, **LOCAL)[0] == at(clock)


@pytest.mark.parametrize("end", ["02:00", "26:00"])
def test_a_window_may_run_past_midnight(end):
    assert window("22:00", end, **LOCAL) == (at("22:00"), at("02:00", day=11))


@pytest.mark.parametrize("times", [("09:00", "08:00"), ("2030-04-10 22:00", "2030-04-10 02:00")])
def test_a_window_may_not_end_before_it_starts(times):
    fault = only_fault(trips, between(*times), **LOCAL)
    assert (fault.field, "before it starts" in fault.message) == ("latest_arrival", True)


def test_minutes_after_midnight_are_not_taken_for_clock_times():
    assert "--time-unit" in only_fault(trips, between("480", "510"), **LOCAL).message


def test_decimal_hours_are_not_taken_for_clock_times():
    assert window("8.25", "8.45", **LOCAL) == (at("08:25"), at("08:45"))
    assert "--time-unit" in only_fault(trips, between("8.25", "8.75"), **LOCAL).message


@pytest.mark.parametrize(
    "times",
    [
        ("0.25", "0.354166666666667"),
        ("0,25", "0,3541667"),
        ("1899-12-31T06:00:00", "1899-12-31T08:30:00"),
        ("1900-01-01 06:00:00", "1900-01-01 08:30:00"),
        ("12/30/1899 6:00:00 AM", "12/30/1899 8:30:00 AM"),
    ],
)
def test_clock_times_survive_a_spreadsheet_or_a_database(times):
    assert window(*times, **LOCAL) == (at("06:00"), at("08:30"))


def test_an_ambiguous_date_is_settled_by_the_option_or_by_another_row():
    assert "--day-first" in only_fault(trips, between("03/04/2030 08:00"), timezone=ZONE).message
    assert window("10/04/2030 08:00", timezone=ZONE, day_first=True)[0] == at("08:00")
    assert window("04/10/2030 08:00", timezone=ZONE, day_first=False)[0] == at("08:00")
    assert window("10/04/2030 08:00", "13/04/2030 08:00", timezone=ZONE)[0] == at("08:00")


def test_a_doubt_is_reported_once_and_cannot_be_skipped():
    rows = [f"t{n},007,{OUT},2030-04-10 08:0{n},2030-04-10 09:00" for n in range(3)]
    content = trips_file(*rows, f"u,007,{OUT},2030-04-10T08:00Z,2030-04-10T09:00Z")
    fault = only_fault(trips, content, skip_bad_rows=True)
    assert (fault.row, "--timezone" in fault.message) == (2, True)


def test_clock_times_name_both_options_at_once():
    zone, day = faults(trips, between("08:00", "09:00"))
    assert "--timezone" in zone.message
    assert "--date" in day.message


def test_a_change_of_the_clocks_is_real_time():
    start, end = window("00:30", "03:30", timezone=LOS_ANGELES, date=date(2027, 3, 14))
    assert end - start == 2 * 3600


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("2027-03-14 02:30", "clocks skip"),
        ("2027-11-07 01:30", "clocks repeat"),
        ("9999-01-01T00:00Z", "years"),
        ("0001-01-01T00:00+14:00", "years"),
        ("2030-02-30 08:00", "calendar"),
        ("2030-04-10", "no time of day"),
        ("2030-04-10 08:00 CST", "not a time"),
        ("8.5", "decimal hours"),
    ],
)
def test_a_bad_time_names_its_cause(written, cause):
    assert cause in only_fault(trips, between(written), timezone=LOS_ANGELES).message


def test_fractions_of_a_second_never_widen_a_window():
    times = "2030-04-10T08:00:00.2-04:00", "2030-04-10T09:00:00.8-04:00"
    assert window(*times) == (at("08:00:01"), at("09:00"))


def test_the_zone_for_showing_times_falls_back_on_the_first_offset():
    content = between("2030-04-10T08:00-04:00")
    assert trips(content).zone.utcoffset(None) == timedelta(hours=-4)
    assert trips(content, timezone=ZONE).zone is ZONE

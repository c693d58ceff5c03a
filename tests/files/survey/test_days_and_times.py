"""Day numbers, interview dates, the small hours, and times that are counted."""

import pytest

from tests.files.samples import faults, only_fault
from tests.files.survey.samples import BACK, ENDS, HOMES, OUT, diary, survey, times, warned

INTERVIEWS = {
    "date,depart,arrive": ("2029-01-09,07:30,08:00", "2029-06-20,07:30,08:00"),
    "depart,arrive": ("2029-01-09 07:30,2029-01-09 08:00", "2029-06-20 07:30,2029-06-20 08:00"),
    "day,depart,arrive": ("Mon,07:30,08:00", "Friday,07:30,08:00"),
}


@pytest.mark.parametrize("header", INTERVIEWS)
def test_interview_dates_are_warned_of_and_can_be_made_one(header):
    rows = [f"{home},1,{row}" for home, row in zip("ab", INTERVIEWS[header], strict=True)]
    assert warned(diary(header, *rows), "--one-day")
    read = diary(header, *rows, one_day=True)
    assert (times(read), read.warnings) == (["10 07:30-08:00"] * 2, [])


def test_a_longer_survey_keeps_each_households_days_in_order():
    rows = ("a,1,2029-01-09", "a,1,2029-01-10", "a,2,2029-01-10", "a,2,2029-01-11")
    read = diary("date,depart", *(f"{row},07:30" for row in rows), one_day=True)
    assert times(read) == ["10 07:30", "11 07:30", "11 07:30", "12 07:30"]


@pytest.mark.parametrize(
    ("days", "dates"),
    [
        ("1 3", "10 12"),
        ("0 1", "10 11"),
        ("2.0 3.0", "11 12"),
        ("Wed Tue", "10 16"),
        ("5 5", "10 10"),
    ],
)
def test_numbered_days_follow_the_date(days, dates):
    read = diary("day_num,depart", *(f"a,{n},{day},07:30" for n, day in enumerate(days.split())))
    assert [time[:2] for time in times(read)] == dates.split()


def test_days_that_are_not_understood_are_warned_of():
    assert warned(diary("day,depart", "a,1,weekday,07:30", "a,1,weekend,09:30"), "day=HEADER")


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        # The dates are the survey's days.
        ("10 19:00 out, 10 01:00 back", "10 11"),
        ("10 19:00 out, 10 01:00 back, 11 19:00 out, 11 01:00 back", "10 11 11 12"),
        # The dates are the calendar's.
        ("10 19:00 out, 11 01:00 back, 11 19:00 out", "10 11 11"),
        ("10 01:00 back, 10 19:00 out, 11 01:00 back", "10 10 11"),
        ("10 01:00 back, 10 09:00 out, 10 17:00 back", "10 10 10"),
    ],
)
def test_a_dated_trip_home_in_the_small_hours_ends_the_right_day(rows, expected):
    lines = [
        f"a,1,2030-04-{day},{clock},{OUT if way == 'out' else BACK}"
        for day, clock, way in map(str.split, rows.split(","))
    ]
    _, read = survey(HOMES, "\n".join([f"hh_id,person,travel_date,depart,{ENDS}", *lines]))
    assert [time[:2] for time in times(read)] == expected.split()


@pytest.mark.parametrize(
    ("unit", "cells"),
    [
        ("seconds", "35100,36900"),
        ("seconds", "35100.25,36900.4"),
        ("seconds", "35 100,36 900"),
        ("minutes", "585,615"),
        ("hours", "9.75,10.25"),
    ],
)
def test_counted_times_need_their_unit(unit, cells):
    row = f"a,1,{cells}"
    assert times(diary("depart,arrive", row, time_unit=unit)) == ["10 09:45-10:15"]
    found = faults(diary, "depart,arrive", row, skip_bad_rows=True)
    assert "--time-unit" in found[0].message


def test_a_counted_time_is_never_taken_for_a_thousandth_of_itself():
    found = faults(diary, "depart", "a,1,35.100", time_unit="seconds", skip_bad_rows=True)
    assert "thousands separator" in found[0].message
    assert times(diary("depart", "a,1,9.750", time_unit="hours")) == ["10 09:45"]


def test_weekends_among_the_interviews_are_warned_of():
    read = diary("date,depart", "a,1,2029-01-09,08:00", "b,1,2029-01-13,08:00", one_day=True)
    assert warned(read, "50% of people report a Saturday or Sunday")


def test_minutes_that_pass_for_clock_times_are_warned_of():
    assert warned(diary("depart,arrive", "a,1,510,540"), "--time-unit")
    assert not diary("depart,arrive", "a,1,0510,0540").warnings


@pytest.mark.parametrize(
    ("header", "cell"),
    [("trav_time", "00:20:00"), ("duration_min", "20"), ("travel_time_s", "1200")],
)
def test_a_travel_time_gives_the_arrival(header, cell):
    assert times(diary(f"depart,{header}", f"a,1,23:50,{cell}")) == ["10 23:50-00:10"]


def test_a_travel_time_with_no_unit_is_refused():
    assert "travel_time_min" in only_fault(diary, "depart,duration", "a,1,08:00,20").message


def test_a_departure_alone_takes_the_modelled_drive():
    read = diary("depart", "a,1,08:00", flex="0")
    (trip,) = read.items
    assert trip.latest_arrival - trip.earliest_departure == 16 * 60
    assert (trip.preferred_arrival, read.reported[trip.id][1]) == (None, None)


@pytest.mark.parametrize("code", ["-9", "9999", "Don't know"])
def test_a_time_with_no_answer_is_a_row_to_skip(code):
    read = diary("depart,arrive", "a,1,0800,0830", f"b,1,{code},{code}", skip_bad_rows=True)
    assert (times(read), read.skipped[0].row) == (["10 08:00-08:30"], 3)


@pytest.mark.parametrize(
    ("rows", "dates"),
    [
        # The date is that of the diary's first day.
        ("a,15.04.2030,1 a,15.04.2030,2 a,15.04.2030,3 b,16.04.2030,2", "15 16 17 17"),
        ("a,2030-04-15,Mon a,2030-04-15,Wed", "15 17"),
        ("a,2030-04-01,2030-04-15 a,2030-04-01,2030-04-16", "15 16"),
        ("a,,1 a,,2", "10 11"),
        # The date is the trip's own.
        ("a,2030-04-15,1 a,2030-04-16,2 b,2030-04-16,2", "15 16 16"),
        ("a,2030-04-15,2 b,2030-04-16,3", "15 16"),
    ],
)
def test_days_count_from_a_date_that_does_not_tell_them_apart(rows, dates):
    read = diary("date,day,depart", *(f"{row[0]},1{row[1:]},07:30" for row in rows.split()))
    assert [time[:2] for time in times(read)] == dates.split()

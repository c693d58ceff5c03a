from datetime import date, datetime, timedelta
from itertools import takewhile
from zoneinfo import ZoneInfo

import pytest
from dateutil.rrule import rrulestr
from hypothesis import given, settings
from hypothesis import strategies as st

from app.domain.places import Place
from app.domain.recurrence import days as recurrence_days
from app.domain.recurrence.occurrences import check_recurrence, occurrences
from app.domain.times import DAY_S, HOUR_S, to_datetime, to_iso
from app.domain.trips import Recurrence, Trip

ZONE = ZoneInfo("America/Los_Angeles")
MONDAY = "2030-04-01T08:00"


def at(text):
    moment = datetime.fromisoformat(text)
    return int(moment.replace(tzinfo=moment.tzinfo or ZONE).timestamp())


def trip(rule, first=MONDAY, skip=(), window_s=HOUR_S):
    recurrence = None if rule is None else Recurrence(rule, skip)
    places = Place(34, -118), Place(34.1, -118)
    return Trip("t", "h", *places, at(first), at(first) + window_s, recurrence=recurrence)


def departures(recurring, days):
    check_recurrence(recurring, ZONE)
    start = recurring.earliest_departure
    found = occurrences(recurring, ZONE, start - 10 * DAY_S, start + int(days * DAY_S))
    return [to_iso(one.earliest_departure, ZONE) for one in found]


def dates(recurring, days=60):
    return [text[5:10] for text in departures(recurring, days)]


def test_a_daily_trip_stays_at_eight_on_the_local_clock():
    assert departures(trip("FREQ=DAILY", "2027-03-13T08:00"), 1.5) == [
        "2027-03-13T08:00:00-08:00",
        "2027-03-14T08:00:00-07:00",
    ]


def test_a_time_that_the_clocks_skip_is_read_with_the_offset_before():
    assert departures(trip("FREQ=DAILY", "2027-03-13T02:30"), 2.5)[1:] == [
        "2027-03-14T03:30:00-07:00",
        "2027-03-15T02:30:00-07:00",
    ]


def test_a_time_that_the_clocks_repeat_is_the_first_unless_the_trip_itself_is_the_second():
    assert departures(trip("FREQ=YEARLY;BYMONTH=11;BYDAY=1SU", "2027-11-07T01:30-08:00"), 400) == [
        "2027-11-07T01:30:00-08:00",
        "2028-11-05T01:30:00-07:00",
    ]


def test_an_occurrence_is_a_one_off_trip_named_by_its_local_date_with_as_long_a_window():
    nightly = trip("FREQ=DAILY", "2027-03-01T23:00", window_s=5 * HOUR_S)
    (one,) = occurrences(nightly, ZONE, at("2027-03-14T01:00"), at("2027-03-14T12:00"))
    assert (one.id, one.recurrence) == ("t@2027-03-13", None)
    assert one.latest_arrival - one.earliest_departure == 5 * HOUR_S


@pytest.mark.parametrize("rule", [None, "FREQ=WEEKLY"])
def test_a_window_counts_from_its_first_second_to_its_last(rule):
    first, last = at(MONDAY), at(MONDAY) + HOUR_S
    spans = [(first - 9, first), (first - 9, first + 1), (last, last + 9), (last + 1, last + 9)]
    assert [len(occurrences(trip(rule), ZONE, *span)) for span in spans] == [0, 1, 1, 0]


def test_an_exception_is_left_out_and_still_uses_up_the_count():
    assert dates(trip("FREQ=DAILY;COUNT=4", skip=("2030-04-01", "2030-04-03"))) == [
        "04-02",
        "04-04",
    ]


@pytest.mark.parametrize(
    ("until", "last"),
    [
        ("20300403", "04-03"),
        ("20300403T150000Z", "04-03"),
        ("20300403T145959Z", "04-02"),
        ("20300403T080000", "04-03"),
        ("99991231", "05-30"),
    ],
)
def test_until_is_inclusive_and_local_unless_it_ends_in_z(until, last):
    assert dates(trip(f"FREQ=DAILY;UNTIL={until}"))[-1] == last


def test_a_month_without_the_day_is_passed_over():
    assert dates(trip("FREQ=MONTHLY;COUNT=3", "2030-01-31T08:00"), 400) == [
        "01-31",
        "03-31",
        "05-31",
    ]


def test_plain_and_numbered_weekdays_may_be_mixed():
    assert dates(trip("FREQ=MONTHLY;BYDAY=MO,2FR"), 16) == ["04-01", "04-08", "04-12", "04-15"]


def test_a_position_counts_in_a_week_that_straddles_new_year():
    last_workday = trip("FREQ=WEEKLY;BYDAY=MO,TU,WE,TH,FR;BYSETPOS=-1", "2030-12-27T08:00")
    assert dates(last_workday, 5) == ["12-27"]
    assert dates(last_workday, 8) == ["12-27", "01-03"]


def test_a_rule_may_be_pasted_from_a_calendar():
    assert dates(trip(" rrule:freq=weekly; byday=mo, we;\r\n"), 7) == ["04-01", "04-03"]


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.sampled_from(
        [
            "FREQ=DAILY",
            "FREQ=DAILY;BYMONTH=1,12;BYMONTHDAY=1,-1,15",
            "FREQ=WEEKLY",
            "FREQ=WEEKLY;BYDAY=TU,SU",
            "FREQ=WEEKLY;BYDAY=TU,SU;WKST=SU",
            "FREQ=MONTHLY",
            "FREQ=MONTHLY;BYDAY=1MO,-1FR,5WE",
            "FREQ=MONTHLY;BYDAY=FR;BYMONTHDAY=13",
            "FREQ=MONTHLY;BYDAY=MO,TU,WE,TH,FR;BYSETPOS=2,-1",
            "FREQ=YEARLY",
            "FREQ=YEARLY;BYMONTH=2,7",
            "FREQ=YEARLY;BYDAY=20MO",
            "FREQ=YEARLY;BYWEEKNO=1,20,-1;BYDAY=MO,SU",
            "FREQ=YEARLY;BYYEARDAY=1,100,-1",
        ]
    ),
    st.integers(1, 3),
    st.sampled_from(["", ";COUNT=9"]),
    st.dates(date(2027, 1, 1), date(2031, 1, 1)),
    st.integers(0, 900),
    st.integers(1, 400),
)
def test_any_span_matches_a_walk_from_the_first_day(pattern, interval, count, first, wait, days):
    rule, first_time = f"{pattern};INTERVAL={interval}{count}", f"{first}T08:00"
    since, until = first + timedelta(wait), first + timedelta(wait + days)
    walk = (one.date() for one in rrulestr(rule, dtstart=datetime.fromisoformat(first_time)))
    found = occurrences(trip(rule, first_time), ZONE, at(str(since)), at(str(until)))
    assert [to_datetime(one.earliest_departure, ZONE).date() for one in found] == [
        day for day in takewhile(lambda day: day < until, walk) if day >= since
    ]


@pytest.mark.parametrize("rule", ["FREQ=DAILY;INTERVAL=3", "FREQ=DAILY;BYMONTH=2;BYMONTHDAY=30"])
def test_a_week_far_ahead_looks_at_no_other_year(rule, monkeypatch):
    years, days_of_year = [], recurrence_days._days_of_year
    monkeypatch.setattr(
        recurrence_days,
        "_days_of_year",
        lambda days, year: years.append(year) or days_of_year(days, year),
    )
    occurrences(trip(rule), ZONE, at("2530-06-01"), at("2530-06-08"))
    assert years == [2530]


@pytest.mark.parametrize(
    ("rule", "told"),
    [
        ("", "needs a FREQ"),
        ("every day", "no part of a rule"),
        ("FREQ=HOURLY", "at most once a day"),
        ("FREQ=DAILY;BYHOUR=8,17", "leave BYHOUR out"),
        ("FREQ=DAILY;FREQ=WEEKLY", "twice"),
        ("FREQ=DAILY;INTERVAL=0", "INTERVAL takes"),
        ("FREQ=DAILY;COUNT=-1", "COUNT takes"),
        ("FREQ=DAILY;COUNT=2;UNTIL=20310101", "not both"),
        ("FREQ=DAILY;UNTIL=20300231", "UNTIL takes"),
        ("FREQ=DAILY;UNTIL=20300331", "UNTIL is before"),
        ("FREQ=DAILY;BYSETPOS=1", "needs another BY"),
        ("FREQ=DAILY;BYMONTH=2;BYMONTHDAY=30", "does not fall on Monday 2030-04-01"),
        ("FREQ=WEEKLY;BYDAY=TU", "does not fall on"),
        ("FREQ=WEEKLY;BYDAY=MON", "BYDAY takes"),
        ("FREQ=WEEKLY;BYDAY=1MO", "needs FREQ=MONTHLY"),
        ("FREQ=WEEKLY;BYMONTHDAY=1", "cannot be used with"),
        ("FREQ=WEEKLY;WKST=X", "WKST takes"),
        ("FREQ=MONTHLY;BYDAY=53MO", "from 1 to 5"),
        ("FREQ=YEARLY;COUNT=100", "over 30 years"),
        ("FREQ=WEEKLY;BYDAY=" + "MO," * 400, "at most 1000 characters"),
    ],
)
def test_a_bad_rule_is_refused_with_the_reason(rule, told):
    with pytest.raises(ValueError, match=told):
        check_recurrence(trip(rule), ZONE)


def test_an_exception_must_be_a_date():
    with pytest.raises(ValueError, match="such as 2030-12-25"):
        check_recurrence(trip("FREQ=DAILY", skip=("25/12/2030",)), ZONE)


def test_only_a_recurring_trip_needs_a_time_zone():
    check_recurrence(trip(None), None)
    with pytest.raises(ValueError, match="COFLEET_TIMEZONE"):
        check_recurrence(trip("FREQ=DAILY"), None)

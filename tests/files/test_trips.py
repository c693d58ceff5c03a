import json

import pytest

from app.domain.places import Place
from app.domain.trips import Recurrence, Trip
from tests.files.samples import BACK, LOCAL, OUT, WINDOW, ZONE, at, only_fault, trips, trips_file


def essential(*rows, **options):
    """Each row is a leg, the hour, the person, the purpose and the `essential` cell."""
    lines = [
        f"t{number},007,{leg},{hour}:00,{hour}:30,{','.join(rest)}"
        for number, (leg, hour, *rest) in enumerate(rows)
    ]
    content = trips_file(*lines, more=",person_id,purpose,essential")
    return [trip.essential for trip in trips(content, **LOCAL, **options).items]


def test_every_column_reaches_the_trip():
    more = ",person_id,purpose,passengers,essential,shareable"
    (trip,) = trips(trips_file(f"t,007,{OUT},{WINDOW},01,Work,9,No,N", more=more)).items
    ends = Place(-33.4, -70.6), Place(-33.41, -70.6)
    assert trip == Trip("t", "007", *ends, at("08:00"), at("09:00"), "01", "work", 9, False, False)


@pytest.mark.parametrize(
    ("purpose", "stated", "expected"),
    [
        ("work", "", True),
        ("Go to WORK", "", True),
        ("Education", "", True),
        ("shopping", "", False),
        ("non-work", "", False),
        ("shopping", "Yes", True),
        ("work", "0", False),
        ("", "", True),
        ("home", "", True),
    ],
)
def test_essential_wins_over_purpose_and_with_neither_a_trip_is_essential(
    purpose, stated, expected
):
    assert essential((OUT, 8, "p", purpose, stated)) == [expected]


def test_a_trip_home_follows_its_own_persons_trip_before_in_time():
    assert essential(
        (BACK, 18, "a", "home", ""),
        (OUT, 8, "a", "shopping", ""),
        (OUT, 9, "b", "shopping", "yes"),
        (BACK, 19, "b", "Return home", ""),
    ) == [False, False, True, True]


def test_with_no_person_a_trip_home_follows_the_trip_to_where_it_starts():
    elsewhere = "-33.4,-70.6,-33.45,-70.6"
    rows = (OUT, 8, "", "meal", ""), (elsewhere, 9, "", "work", ""), (BACK, 10, "", "home", "")
    assert essential(*rows) == [False, True, False]


def test_the_purposes_are_configurable():
    rows = (OUT, 8, "p", "work", ""), (OUT, 9, "p", "Trabajo", ""), (BACK, 18, "p", "casa", "")
    chosen = {"essential_purposes": ("trabajo",), "home_purpose": "Casa"}
    assert essential(*rows, **chosen) == [False, True, True]


def test_unknown_purposes_are_named_and_counted():
    rows = [f"t{n},007,{OUT},{WINDOW},{text}" for n, text in enumerate(["7", "7", "meal", "work"])]
    ((note, count),) = trips(trips_file(*rows, more=",purpose")).notes.items()
    assert ("('7')" in note, count) == (True, 2)


def test_a_doubtful_yes_is_refused():
    content = trips_file(f"t,007,{OUT},{WINDOW},maybe", more=",essential")
    assert only_fault(trips, content).field == "essential"


def test_a_recurrence_reads_alike_from_csv_and_json():
    more, rule = ",rrule,except_dates", "FREQ=WEEKLY;BYDAY=MO,WE"
    content = trips_file(f't,007,{OUT},{WINDOW},"{rule}",2030-04-17; 2030-04-15', more=more)
    values = [*f"t,007,{OUT},{WINDOW}".split(","), rule, ["2030-04-17", "2030-04-15"]]
    row = dict(zip(trips_file(more=more).split(","), values, strict=True))
    for source in (content, json.dumps([row])):
        (trip,) = trips(source, timezone=ZONE).items
        assert trip.recurrence == Recurrence(rule, ("2030-04-15", "2030-04-17"))


@pytest.mark.parametrize(
    ("cells", "field"),
    [
        ("FREQ=OFTEN,", "rrule"),
        ("FREQ=DAILY,soon", "except_dates"),
        (",2030-04-11", "except_dates"),
    ],
)
def test_a_bad_recurrence_names_its_column(cells, field):
    content = trips_file(f"t,007,{OUT},{WINDOW},{cells}", more=",rrule,except_dates")
    assert only_fault(trips, content, timezone=ZONE).field == field

"""Modes, purposes, joint rides, codes and ids."""

import pytest

from app.files.survey.modes import mode_of
from tests.files.samples import faults, households, only_fault
from tests.files.survey.samples import (
    ENDS,
    HOMES,
    OUT,
    ZONES,
    diary,
    essential,
    noted,
    survey,
    warned,
)

MODES = {
    "car": "Car, Drove alone, Car/van driver, Household vehicle 1, DRIVEALONEPAY, Pickup truck",
    "passenger": "ride, car_passenger, Vehicle Passenger, SHARED3FREE, MIV (Mitfahrer)",
    "taxi": "Taxi/minicab, TNC_SHARED, Uber or Lyft",
    "transit": "pt, School bus, DRIVE_LOC, WALK_HVY, Park and ride, Ferry or water taxi, Cable car",
    "bike": "Bicycle, e-bike, Vélo",
    "walk": "Walking, On foot, zu Fuß",
    "motorcycle": "Motorcycle passenger",
    None: "3, blimp",
}


@pytest.mark.parametrize("mode", MODES)
def test_usual_labels_of_modes_are_known(mode):
    labels = MODES[mode].split(", ")
    assert {label: mode_of(label) for label in labels} == dict.fromkeys(labels, mode)


def test_other_modes_are_left_out_with_their_faults_and_counted():
    read = diary("depart,mode", "a,1,08:00,car", "b,1,,walk", "c,1,08:00,bus", "c,2,09:00,taxi")
    assert (read.rows, noted(read, "other modes")) == ([2, 5], 2)


def test_coded_modes_are_kept_with_a_warning_until_they_are_listed():
    rows = "depart,mode", "a,1,08:00,01", "b,1,08:00,10", "c,1,08:00,1.0", "c,2,08:00,-1"
    assert warned(diary(*rows), "--modes")
    listed = diary(*rows, modes="1")
    assert (listed.rows, listed.warnings) == ([2, 4], [])
    assert "no trip is by car" in only_fault(diary, *rows, modes="car").message


@pytest.mark.parametrize(
    ("expected", "labels"),
    [
        (True, "univ|School/Daycare|Social/Recreational|Transport someone|work_8|Home-based work"),
        (
            True,
            "Went to primary workplace|Dropped off/picked up someone (e.g. at a shop)|Al trabajo",
        ),
        (False, "Went grocery shopping|othmaint|Buy Something|Personal business|shop_daily_3600.0"),
    ],
)
def test_usual_labels_of_purposes_are_known(expected, labels):
    read = diary("depart,purpose", *(f"a,{n},08:00,{x}" for n, x in enumerate(labels.split("|"))))
    assert (set(essential(read)), noted(read, "unknown")) == ({expected}, 0)


def test_coded_purposes_must_be_explained():
    rows = "depart,purpose", "a,1,08:00,03", "b,1,08:00,30", "c,1,08:00,3.0"
    assert "--essential-purposes" in faults(diary, *rows)[0].message
    assert essential(diary(*rows, essential_purposes="3")) == [True, False, True]


@pytest.mark.parametrize(
    ("header", "rows", "parties"),
    [
        ("party_size", "a,1,08:00,3|a,2,08:00,3|a,3,08:02,3", [3]),
        ("party_size", "a,1,08:00,2|a,2,08:00,2|a,3,08:00,2|a,4,08:00,2", [2, 2]),
        ("party_size", "a,1,08:00,2|b,1,08:00,2|a,2,08:30,2", [2, 2, 2]),
        ("party_size", "a,1,08:00,1|a,2,08:00,1", [1, 1]),
        ("driver", "a,1,08:00,no|a,2,08:00,yes|a,3,08:00,no", [3]),
        ("driver", "a,1,08:00,yes|a,2,08:00,yes", [1, 1]),
        ("mode", "a,1,08:00,Car driver|a,2,08:00,Car passenger|b,1,08:00,Car passenger", [2, 1]),
        ("remark", "a,1,08:00,|a,2,08:00,", [1, 1]),
    ],
)
def test_a_ride_that_several_report_is_one_trip(header, rows, parties):
    read = diary(f"depart,{header}", *rows.split("|"))
    assert [trip.passengers for trip in read.items] == parties


def test_a_joint_ride_is_the_drivers_and_is_essential_if_anyones_is():
    rows = "depart,purpose,driver", "a,1,08:00,school,passenger", "a,2,08:00,shopping,driver"
    assert [(trip.person_id, trip.essential) for trip in diary(*rows).items] == [("2", True)]
    assert len(diary(*rows, merge_rides=False).items) == 2
    assert len(diary("depart", "a,1,08:00", "a,2,08:00", merge_rides=True).items) == 1


@pytest.mark.parametrize("code", ["-9", "\N{MINUS SIGN}9", "-1.0", "99", "998", "Refused", "7"])
def test_a_code_for_no_answer_leaves_the_value_unknown(code):
    read = households(f"id,lat,lon,cars\na,1,2,{code}\nb,1,2,2 vehicles", no_answer=("7",))
    assert [each.vehicles_owned for each in read.items] == [None, 2]
    assert noted(read, "no answer") == 1


def test_a_sampling_cluster_is_warned_of_and_can_be_ignored():
    content = "id,lat,lon,Cluster\na,50,8,4\nb,50.3,8,4"
    assert warned(households(content), "--ignore-column Cluster")
    ignored = households(content, ignored=("cluster",))
    assert ([each.cluster_id for each in ignored.items], ignored.warnings) == ([None, None], [])


def test_a_bad_weight_costs_no_household():
    read = households("id,lat,lon,hh_weight\na,50,8,40.5\nb,50,8,heavy")
    assert [each.weight for each in read.items] == [40.5, None]
    assert warned(read, "hh_weight")


def test_trip_numbers_within_each_person_become_ids():
    read = diary("trip_no,depart", "a,1,1,08:00", "a,1,2,12:00", "a,2,1,08:30", "b,1,1,08:00")
    assert [trip.id for trip in read.items] == ["a-1-1", "a-1-2", "a-2-1", "b-1-1"]
    twice = only_fault(diary, "trip_no,depart", "a,1,1,08:00", "b,1,1,08:00", "b,1,1,09:00")
    assert "repeats row 3" in twice.message


@pytest.mark.parametrize("date", ["2029-03-16", "16.03.2029", "3/16/2029"])
def test_such_ids_do_not_depend_on_how_the_date_is_written(date):
    read = diary("trip_no,date,depart", f"a,1,1,{date},08:00", f"b,1,1,{date},08:00")
    assert read.items[0].id == "a-1-20290316-1"


def test_made_up_ids_do_not_depend_on_the_row():
    both = diary("depart", "b,1,09:00", "a,1,08:00")
    assert both.items[1].id == diary("depart", "a,1,08:00").items[0].id == "a-1-20300410T0600"


def test_ids_that_a_program_rewrote_are_matched():
    trips = "hh_id,origin_zone,destination_zone,depart\n1e+05,1.0,002,08:00\n7.0,1,2,08:00"
    _, read = survey("hh_id,zone\n100000,01\n7,1", trips, zones=ZONES)
    assert [(t.household_id, t.destination.lat) for t in read.items] == [
        ("100000", 50.05),
        ("7", 50.05),
    ]


def test_unread_columns_that_matter_are_warned_of():
    rows = "depart,Fecha,Modo,Propósito,Color", "a,1,08:00,01-02-2013,1,1,red"
    read = diary(*rows)
    assert len(read.warnings) == 3
    assert all(warned(read, each) for each in ("--one-day", "--modes", "--essential-purposes"))
    assert not diary(*rows, ignore_column=["Fecha", "Modo", "Proposito"]).warnings


@pytest.mark.parametrize(
    ("row", "option"),
    [
        ("{n},{h}:07,{h}:31,work", None),
        ("{n},02:07,02:31,work", "--timezone"),
        ("{n},{h}:00,{h}:31,work", "--flex"),
        ("{n},{h}:07,{later}:31,work", "--modes"),
        ("{n},{h}:07,{h}:08,work", "--crs"),
        ("{n},{h}:07,{h}:31,shopping", "--essential-purposes"),
        ("1,{h}:07,{h}:31,work", "day=HEADER"),
    ],
)
def test_a_diary_that_makes_no_sense_is_warned_of(row, option):
    rows = [f"a,{row.format(n=n, h=7 + n % 12, later=8 + n % 12)},{OUT}" for n in range(24)]
    _, read = survey(HOMES, "\n".join([f"hh_id,person,depart,arrive,purpose,{ENDS}", *rows]))
    assert [option in warning for warning in read.warnings] == ([True] if option else [])


def test_listed_labels_may_hold_commas():
    read = diary(
        "depart,mode,purpose",
        'a,1,08:00,"Car, own","Duty, paid"',
        'a,1,12:00,"Car, own","Base, own"',
        'b,1,08:00,"Car, own",Duty',
        'c,1,08:00,"Car, firm","Duty, paid"',
        modes=("Car, own",),
        essential_purposes=("Duty, paid",),
        home_purpose=("Base, own",),
    )
    assert (read.rows, essential(read), read.warnings) == ([2, 3, 4], [True, True, False], [])


@pytest.mark.parametrize("name", ["modes", "essential_purposes", "home_purpose"])
def test_a_listed_item_that_matches_no_row_is_warned_of(name):
    rows = "depart,mode,purpose", "a,1,08:00,1,1", "a,1,12:00,1,7", "b,1,08:00,2,2"
    lists = {"modes": "1", "essential_purposes": "1,2", "home_purpose": "7"}
    assert not diary(*rows, **lists).warnings
    (warning,) = diary(*rows, **lists | {name: f"{lists[name]},44"}).warnings
    assert warning.startswith(f"No row matches '44' in --{name.replace('_', '-')}")


@pytest.mark.parametrize(
    ("label", "mode"),
    [
        ("Car driver, no passengers", "car"),
        ("Car (no passenger)", "car"),
        ("Car driver with a passenger", "car"),
        ("Drive alone no toll", "car"),
        ("Other non-household vehicle", "car"),
        ("Car, non-driver", "passenger"),
        ("Non-motorised vehicle", "other"),
        ("Non-car", "other"),
        ("No travel", "other"),
        ("No answer", None),
    ],
)
def test_what_a_label_denies_does_not_decide_its_mode(label, mode):
    assert mode_of(label) == mode


def with_purposes(labels, **flags):
    rows = (f"a,{n},08:00,{label}" for n, label in enumerate(labels.split("|")))
    return diary("depart,purpose", *rows, **flags)


@pytest.mark.parametrize(
    ("expected", "labels"),
    [
        (False, "leisure|Freizeit|leisure_3600|Pick up groceries|Drop off dry cleaning"),
        (False, "Pick up medicine|Transport something|Visit the bank|Shopping from home"),
        (True, "Pick up children|School drop-off|Dropped off or picked up|Drop off at school"),
    ],
)
def test_leisure_and_fetching_things_are_not_essential(expected, labels):
    assert set(essential(with_purposes(labels))) == {expected}


def test_a_guessed_purpose_is_noted_and_never_widens_a_given_list():
    labels = "work|work_8|Voluntary work|Business trip abroad"
    guessed = with_purposes(labels)
    assert (essential(guessed), noted(guessed, "taken as essential")) == ([True] * 4, 2)
    given = with_purposes(labels, essential_purposes="work")
    assert (essential(given), noted(given, "unknown")) == ([True, True, False, False], 2)


def test_a_stray_code_among_empty_purposes_is_only_noted():
    read = with_purposes("||x")
    assert (essential(read), noted(read, "unknown")) == ([True, True, False], 1)
    assert "--essential-purposes" in faults(with_purposes, "1|2|")[0].message


def test_trip_numbers_may_run_through_a_week_or_a_household():
    week = [f"{home},1,{day},{day},08:00" for home in "ab" for day in range(1, 8)]
    assert diary("trip_no,day,depart", *week).items[-1].id == "b-1-7-7"
    family = [f"{home},{person},{person},08:00" for home in "ab" for person in range(1, 6)]
    assert diary("trip_no,depart", *family).items[-1].id == "b-5-5"
    slip = [*week[:7], *(f"b,1,{day + 6},{day},08:00" for day in range(1, 8))]
    assert "repeats row 8" in only_fault(diary, "trip_no,day,depart", *slip).message


@pytest.mark.parametrize(
    ("rows", "parties", "apart"),
    [
        ("a,1,08:00,|a,2,08:00,-9|a,3,08:03,3", [3], 0),
        ("a,1,08:00,2|a,2,08:00,|a,3,08:06,", [2, 1], 0),
        ("a,1,08:00,|a,2,08:00,", [1, 1], 1),
        ("a,1,08:00,2|a,2,08:00,1", [2, 1], 1),
    ],
)
def test_a_party_size_in_one_row_takes_in_the_rows_that_give_none(rows, parties, apart):
    read = diary("depart,party_size", *rows.split("|"))
    assert ([t.passengers for t in read.items], noted(read, "kept apart")) == (parties, apart)


def test_given_codes_for_no_answer_spare_ids_purposes_and_short_trips():
    assert households("id,lat,lon,cluster\na,1,2,7", no_answer=("7",)).items[0].cluster_id == "7"
    read = diary(
        "depart,purpose,party_size,shareable,travel_time_min",
        "a,7,08:00,7,7,7,7",
        "b,7,08:00,1,1,no,997",
        no_answer="7,997",
        essential_purposes="1",
    )
    trip = read.items[0]
    assert (trip.person_id, trip.purpose, trip.passengers, trip.shareable) == ("7", "7", 1, True)
    assert [arrival and arrival - start for start, arrival in read.reported.values()] == [420, None]

"""Input that changes nothing is named, and an optional cell may be empty."""

import pytest

from app.files import inputs
from app.files.inputs import ReadOptions
from app.files.parsing.table import UNUSED
from app.files.rides import read_rides
from app.travel.calibration import why_implausible
from tests.files.samples import ENDS, HOUSEHOLDS, OUT, faults, households, requests, upload

REQUESTS = f"request_id,{ENDS},pickup_time"


def unused(read):
    return [note.removeprefix(f"{UNUSED} ") for note in read.notes if note.startswith(UNUSED)]


def test_every_column_without_effect_is_named_unless_it_is_ignored():
    text = "household_id,lat,lon,phone,y,zone\nh,-33.4,-70.6,a@b.c,1,north"
    assert unused(households(text)) == ["('phone', 'y', 'zone')"]
    assert unused(households(text, ignored=("phone", "zone"))) == ["('y')"]
    assert unused(households(HOUSEHOLDS)) == []
    vehicles = upload('[{"vehicle_id": "v", "cluster_id": "c", "day_cost": 5}]')
    assert unused(inputs.read_vehicles(vehicles, ReadOptions())) == ["('day_cost')"]


@pytest.mark.parametrize("text", ["household_id,lat,lon\n", "[]"])
def test_a_file_with_no_rows_is_warned_of(text):
    assert households(text).warnings == ["The file has no rows, so nothing was read from it"]


def test_requests_that_take_no_time_name_the_column_that_may_end_them():
    row = "a,-33.4,-70.6,,,2030-04-10T10:00Z,blue,2030-04-10T14:00Z"
    text = f"{REQUESTS},colour,to_date\n{row}"
    (warning,) = requests(text).warnings
    assert "--column dropoff_time=to_date" in warning
    mended = requests(text, columns=(("dropoff_time", "to_date"),))
    assert (mended.items[0].duration_s, mended.warnings) == (4 * 3600, [])


def test_a_request_with_no_drop_off_time_lasts_the_drive():
    ends = enumerate(["", "NULL", "2030-04-10T11:00Z"])
    rows = [f"{n},{OUT},2030-04-10T10:00Z,{end}" for n, end in ends]
    read = requests("\n".join([f"{REQUESTS},dropoff_time", *rows]))
    assert [each.duration_s for each in read.items] == [174, 174, 3600]


def test_rides_without_a_place_are_implausible_unless_most_are():
    def read(*places):
        rows = [f"{each},2030-04-10 08:00,2030-04-10 08:05" for each in places]
        text = "\n".join([f"{ENDS},pickup_time,dropoff_time", *rows])
        return read_rides(upload(text), ReadOptions()).items

    lacking = [",,-33.41,-70.6", "-33.4,-70.6,0,0", "-33.4,NULL,-33.41,-70.6"]
    reasons = list(map(why_implausible, read(*lacking, *[OUT] * 4)))
    assert reasons == ["without a usable place"] * 3 + [None] * 4
    assert len(faults(read, *lacking, OUT)) == 3


@pytest.mark.parametrize("clue", ["pid", "depart"])
def test_a_diary_may_be_given_as_the_households(clue):
    read = households(f"{clue},hid,lat,lon\n1,h1,-33.4,-70.6\n2,h1,-33.4,-70.6")
    assert [each.id for each in read.items] == ["h1"]

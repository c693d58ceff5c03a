import gc

import pytest

from app.files.inputs import ReadOptions, read_trips
from tests.files.samples import (
    HOUSEHOLDS,
    OUT,
    TRAVEL,
    WINDOW,
    faults,
    households,
    only_fault,
    trips,
    trips_file,
    upload,
)

THREE_BAD = trips_file(
    f"t1,007,{OUT},{WINDOW},1",
    f"t1,007,{OUT},{WINDOW},1",
    f"t3,h9,{OUT},{WINDOW},0",
    f"t4,h2,{OUT},{WINDOW},9",
    f"t5,h2,0,0,-33.4,-70.6,{WINDOW},1",
    more=",Pax",
)
WHERE = [(3, "trip_id"), (4, "household_id"), (4, "Pax"), (6, "origin_lat")]


def test_faults_come_together_in_order_under_the_files_own_headers():
    found = faults(trips, THREE_BAD)
    assert [(fault.row, fault.field) for fault in found] == WHERE
    assert str(found[0]) == "file, row 3, trip_id: 't1' repeats row 2"


def test_skipping_keeps_the_good_rows_and_lists_the_rest():
    read = trips(THREE_BAD, skip_bad_rows=True)
    assert ([trip.id for trip in read.items], read.rows) == (["t1", "t4"], [2, 5])
    assert [(fault.row, fault.field) for fault in read.skipped] == WHERE


def test_the_trips_of_a_skipped_household_are_listed():
    kept = households(HOUSEHOLDS.replace("-33.412,-70.615", "0,0"), skip_bad_rows=True).items
    content = upload(trips_file(f"t1,007,{OUT},{WINDOW}", f"t2,h2,{OUT},{WINDOW}"))
    homes = {household.id: household.home for household in kept}
    (fault,) = read_trips(content, ReadOptions(skip_bad_rows=True), homes, TRAVEL).skipped
    assert (fault.row, "skipped" in fault.message) == (3, True)


def test_skipping_every_row_is_an_error():
    assert only_fault(households, "id,lat,lon\na,0,0", skip_bad_rows=True).row == 2


def test_a_flood_of_faults_is_cut_short_but_skipped_rows_are_not():
    content = "id,lat,lon\n" + "a,1,2\n" * 81
    assert faults(households, content)[-1].message == "and 30 more"
    assert len(households(content, skip_bad_rows=True).skipped) == 80


def test_lost_leading_zeros_are_pointed_out():
    assert "'007' is known" in only_fault(trips, trips_file(f"t,7,{OUT},{WINDOW}")).message


@pytest.mark.parametrize(
    "id_", ["a\x00b", "a\x1b[2Jb", '"a\nb"', "a\u202eb", "x" * 101, "1.23457E+11", "#REF!", ""]
)
def test_a_bad_id_is_refused_in_a_short_printable_line(id_):
    fault = only_fault(households, f"id,lat,lon\n{id_},1,2")
    assert fault.field == "id"
    assert str(fault).isprintable()
    assert len(str(fault)) < 150


@pytest.mark.parametrize("id_", ["<script>", "=1+1", "1E5", "NA", "O'Brien", "家"])
def test_any_other_id_stays_as_written(id_):
    assert households(f"id,lat,lon\n{id_},1,2").items[0].id == id_


@pytest.mark.parametrize("count", ["-0.5", "2.5", "12345678901", "1e400", "two"])
def test_an_absurd_count_is_refused(count):
    assert only_fault(households, f"id,lat,lon,members\na,1,2,{count}").field == "members"


def test_the_collector_runs_again_after_a_fault():
    faults(trips, THREE_BAD)
    assert gc.isenabled()

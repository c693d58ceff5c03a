"""Compressed files, zip archives and Parquet, and cells whose values are lost."""

import bz2
import gzip
import io
import lzma
from datetime import datetime, time
from zipfile import ZIP_DEFLATED, ZipFile

import pyarrow as pa
import pytest
from pyarrow.parquet import write_table

from app.files.inputs import TooLarge
from tests.files.samples import (
    HOUSEHOLDS,
    LOCAL,
    OUT,
    WINDOW,
    at,
    cells_of,
    households,
    only_fault,
    trips,
    trips_file,
    workbook,
)

TRIPS = trips_file(f"t,007,{OUT},{WINDOW}")


def zipped(**files):
    content = io.BytesIO()
    with ZipFile(content, "w", ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(f"survey/{name}.csv", text)
    return content.getvalue()


def parquet(**columns):
    content = io.BytesIO()
    write_table(pa.table(columns), content)
    return content.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
    "zip": lambda data: zipped(only=data),
}


@pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)
def test_a_packed_file_reads_as_the_plain_one_up_to_a_size(pack):
    packed = pack(HOUSEHOLDS.encode())
    assert households(packed).items == households(HOUSEHOLDS).items
    assert "damaged" in only_fault(households, packed[:-12]).message
    with pytest.raises(TooLarge, match="unpacks to more than 1 MB"):
        households(pack(b"\n" * 1_000_001), max_rows=10)


def test_one_archive_holds_both_tables():
    archive = zipped(readme="About this survey", homes=HOUSEHOLDS, trips=TRIPS)
    assert (len(households(archive).items), len(trips(archive).items)) == (2, 1)
    two = zipped(spring=TRIPS, autumn=TRIPS.replace("\nt,", "\nu,"))
    assert "--sheet" in only_fault(trips, two).message
    assert trips(two, sheets=("autumn",)).items[0].id == "u"


def test_parquet_keeps_the_meaning_of_its_types():
    content = parquet(
        trip_id=[12345678901.0],
        household_id=["007"],
        origin_lat=pa.array([-33.4], pa.float32()),
        origin_lon=[-70.6],
        destination_lat=[-33.41],
        destination_lon=[-70.6],
        depart=pa.array([datetime.fromisoformat("2030-04-10T12:00Z")], pa.timestamp("ns", "UTC")),
        arrive=[time(8, 30)],
        essential=[False],
        passengers=pa.array([None], pa.int8()),
        needs=[["ramp", "child_seat"]],
        geometry=[b"\xff"],
    )
    (trip,) = trips(content, **LOCAL).items
    assert (trip.id, trip.origin.lat, trip.essential, trip.passengers) == (
        "12345678901",
        -33.4,
        False,
        1,
    )
    assert (trip.preferred_departure, trip.preferred_arrival) == (at("08:00"), at("08:30"))
    assert trip.needs == {"ramp", "child_seat"}


def test_parquet_that_is_damaged_or_expands_too_far_is_refused():
    long = pa.DictionaryArray.from_arrays([0] * 200, ["x" * 10_000])
    content = parquet(id=long, lat=[1.0] * 200, lon=[1.0] * 200)
    with pytest.raises(TooLarge, match="unpacks"):
        households(content, max_rows=1000)
    assert "not a Parquet file" in only_fault(households, content[:-30]).message


@pytest.mark.parametrize("cell", ["#REF!", "#N/A", "=A1+1"])
@pytest.mark.parametrize("column", ["passengers", "purpose", "mode"])
def test_a_workbooks_cell_with_no_known_value_is_named(column, cell):
    rows = cells_of(trips_file(f"t,007,{OUT},{WINDOW},{cell}", more=f",{column}"))
    fault = only_fault(trips, workbook(trips=rows))
    assert (fault.row, fault.field, "in cell I2" in fault.message) == (2, column, True)


@pytest.mark.parametrize("row", ['{},1,2,",x', '{},1,2,x,"'])
def test_rows_between_ditto_marks_are_named(row):
    content = "\n".join(["id,lat,lon,street,town", row.format("a"), "b,1,2,x,x", row.format("c")])
    assert "rows 2 to 4" in only_fault(households, content).message

import sys
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest

from app.files.inputs import TooLarge
from tests.files.samples import (
    HOUSEHOLDS,
    OUT,
    ZONE,
    at,
    cells_of,
    households,
    only_fault,
    saved,
    trips,
    trips_file,
    workbook,
)

CELLS = cells_of(HOUSEHOLDS)


def test_the_sheet_with_the_columns_is_read_wherever_its_table_starts():
    book = openpyxl.Workbook()
    book.active["A1"] = "About this survey"
    sheet = book.create_sheet("data")
    table = [CELLS[0], ["007", -33.4, -70.6, 3, 1, "Ñuñoa"], ["h2", -33.412, -70.615, 2, 0]]
    for row, values in enumerate(table, 5):
        for column, value in enumerate(values, 3):
            sheet.cell(row, column, value)
    read = households(saved(book))
    assert (read.items, read.rows) == (households(HOUSEHOLDS).items, [6, 7])


def test_two_sheets_that_fit_need_the_option():
    content = workbook(north=CELLS[:2], south=[CELLS[0], CELLS[2]])
    assert "--sheet" in only_fault(households, content).message
    assert [item.id for item in households(content, sheets=("South",)).items] == ["h2"]


def test_date_and_time_cells_are_read_to_the_second():
    place, day = ["007", *map(float, OUT.split(","))], date(2030, 4, 10)
    rows = [
        [1, *place, datetime.fromisoformat("2030-04-10 07:59:59.998"), day + timedelta(days=1)],
        [2, *place, time(8), timedelta(hours=24), day],
    ]
    read = trips(workbook(trips=cells_of(trips_file(more=",date")) + rows), timezone=ZONE)
    assert [(trip.id, trip.earliest_departure, trip.latest_arrival) for trip in read.items] == [
        (id_, at("08:00"), at("00:00", day=11)) for id_ in "12"
    ]


@pytest.mark.parametrize(("top", "left"), [(1, 1), (4, 27)])
def test_a_number_keeps_the_leading_zeros_that_its_cell_shows(top, left):
    book = openpyxl.Workbook()
    book.active["A1"] = "About this survey"
    sheet = book.create_sheet("data")
    table = [["lat", "id", "lon"], [50, 7, 8], [50, 7, 8], [50, 1234, 8]]
    for row, values in enumerate(table, top):
        for column, value in enumerate(values, left):
            sheet.cell(row, column, value)
    for row in (top + 1, top + 3):
        sheet.cell(row, left + 1).number_format = "000"
    assert [item.id for item in households(saved(book)).items] == ["007", "7", "1234"]


def test_a_damaged_workbook_says_so():
    assert "damaged" in only_fault(households, workbook(data=CELLS)[:900]).message


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit on memory")
@pytest.mark.parametrize("far_cell", ["XFD1048576", "BZ1048576"])
def test_a_small_workbook_cannot_take_all_the_memory(far_cell):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active[far_cell] = "x"
    with pytest.raises(TooLarge, match="stray cells"):
        households(saved(book))

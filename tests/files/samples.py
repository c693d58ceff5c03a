"""Tiny clean files, and short ways to read changed copies of them."""

import csv
import io
from datetime import date, datetime
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from app.domain.errors import InputError
from app.domain.places import Place
from app.files import inputs
from app.files.inputs import ReadOptions, Upload
from app.travel.straight import StraightLine

ZONE = ZoneInfo("America/Santiago")
LOCAL = {"timezone": ZONE, "date": date(2030, 4, 10)}
TRAVEL = StraightLine(speed_kmh=30, detour=1.3)

HOUSEHOLDS = """\
household_id,lat,lon,members,vehicles_owned,cluster_id
007,-33.4,-70.6,3,1,Ñuñoa
h2,-33.412,-70.615,2,0,
"""
HOMES = {"007": Place(-33.4, -70.6), "h2": Place(-33.412, -70.615)}

ENDS = "origin_lat,origin_lon,destination_lat,destination_lon"
# From the home of 007 and back: 1.1 km, and 174 s.
OUT, BACK = "-33.4,-70.6,-33.41,-70.6", "-33.41,-70.6,-33.4,-70.6"
WINDOW = "2030-04-10T08:00:00-04:00,2030-04-10T09:00:00-04:00"


def at(clock, day=10):
    return int(datetime.fromisoformat(f"2030-04-{day:02}T{clock}-04:00").timestamp())


def upload(content):
    return Upload("file", content.encode() if isinstance(content, str) else content)


def households(content, centre=None, **options):
    return inputs.read_households(upload(content), ReadOptions(**options), centre)


def trips(content, travel=TRAVEL, **options):
    return inputs.read_trips(upload(content), ReadOptions(**options), HOMES, travel)


def windows(content, **options):
    return inputs.read_windows(upload(content), ReadOptions(**options))


def requests(content, centre=None, travel=TRAVEL, **options):
    return inputs.read_requests(upload(content), ReadOptions(**options), travel, centre)


def trips_file(*rows, more=""):
    return "\n".join(
        [f"trip_id,household_id,{ENDS},earliest_departure,latest_arrival{more}", *rows]
    )


def faults(read, *arguments, **options):
    with pytest.raises(InputError) as raised:
        read(*arguments, **options)
    return raised.value.faults


def only_fault(read, *arguments, **options):
    (fault,) = faults(read, *arguments, **options)
    return fault


def cells_of(text):
    return list(csv.reader(io.StringIO(text)))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book)


def saved(book):
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()

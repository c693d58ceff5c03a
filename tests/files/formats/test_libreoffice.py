"""Workbooks that LibreOffice has saved, in each of its formats."""

import shutil
import subprocess
from datetime import date, datetime, time

import openpyxl
import pytest

from tests.files.samples import ENDS, HOMES, ZONE, at, households, only_fault, saved, trips
from tests.needs import unavailable


def typed_workbook():
    """It has a padded id, formulas that are not yet calculated, and dates and times as such."""
    book = openpyxl.Workbook()
    homes, journeys = book.active, book.create_sheet("trips")
    homes.append(["Our street"])
    homes.append(["household_id", "lat", "lon", "members", "broken"])
    homes.append([7, -33.4, "=-70-0.6", "=1+2", "=1/0"])
    homes["A3"].number_format = "000"
    times = ["date", "earliest_departure", "latest_arrival", "shareable"]
    journeys.append(["household_id", *ENDS.split(","), *times])
    window = [date(2030, 4, 10), time(8, 5), datetime.fromisoformat("2030-04-10T09:00")]
    journeys.append(["007", -33.4, -70.6, -33.41, -70.6, *window, False])
    return saved(book)


@pytest.mark.parametrize("kind", ["xlsx", "ods", "xls"])
def test_it_is_read_as_it_is_shown(kind, tmp_path):
    if not (program := shutil.which("soffice")):
        unavailable("LibreOffice is not installed")
    (tmp_path / "typed.xlsx").write_bytes(typed_workbook())
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = [
        program,
        profile,
        "--headless",
        "--convert-to",
        kind,
        "--outdir",
        "out",
        "typed.xlsx",
    ]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=300)
    content = (tmp_path / "out" / f"typed.{kind}").read_bytes()

    (home,) = households(content).items
    (trip,) = trips(content, timezone=ZONE).items
    assert (home.home, home.members) == (HOMES["007"], 3)
    assert (trip.earliest_departure, trip.latest_arrival) == (at("08:05"), at("09:00"))
    assert trip.shareable is False
    if kind == "xls":
        return
    assert home.id == "007"
    assert "#DIV/0!" in only_fault(households, content, columns=(("members", "broken"),)).message

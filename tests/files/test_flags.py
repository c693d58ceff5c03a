from datetime import date

import pytest
import typer
from typer.testing import CliRunner

from app.cli.reading import reading_flags, show_reading
from app.files.inputs import ReadOptions, parse_options
from tests.files.samples import faults, households, only_fault


def options_from(flags):
    cli, given = typer.Typer(), []

    @cli.command()
    @reading_flags()
    def command(name: str, *, reading: ReadOptions):
        given.append((name, reading))

    assert CliRunner().invoke(cli, ["own", *flags.split()], catch_exceptions=False).exit_code == 0
    assert given[0][0] == "own"
    return given[0][1]


def test_no_flags_are_the_defaults():
    assert options_from("") == ReadOptions()


def test_flags_become_options():
    assert options_from(
        "--date 2030-04-10 --flex 5 --month-first --column lat=N --column lon=E --crs 32719 "
        "--sheet a --encoding cp1250 --skip-bad-rows --essential-purposes 1,2 --home-purpose 7"
    ) == ReadOptions(
        date=date(2030, 4, 10),
        flex_s=300,
        day_first=False,
        columns=(("lat", "N"), ("lon", "E")),
        crs="EPSG:32719",
        sheets=("a",),
        encoding="cp1250",
        skip_bad_rows=True,
        essential_purposes=("1", "2"),
        home_purpose="7",
    )


@pytest.mark.parametrize("flex", ["30", "30m", "1800s", "0.5h"])
def test_flex_is_in_minutes_unless_it_says_otherwise(flex):
    assert parse_options(flex=flex).flex_s == 1800


def test_bad_options_are_reported_together():
    bad = {
        "date": "03/04/2030",
        "flex": "600",
        "crs": "+init=a",
        "column": ["a"],
        "encoding": "hex",
    }
    assert [fault.field for fault in faults(parse_options, **bad)] == list(bad)


def test_mapping_a_column_that_no_file_has_is_refused():
    assert "'hogar'" in only_fault(households, "id,lat,lon", columns=(("hogar", "id"),)).message


def test_skipped_rows_are_listed_and_counted(capsys):
    show_reading(households("id,lat,lon\na,1,2\na,[red],2", skip_bad_rows=True))
    assert capsys.readouterr().err.splitlines() == [
        "skipped: file, row 3, id: 'a' repeats row 2",
        "skipped: file, row 3, lat: '[red]' is not a number of degrees",
        "note: file: rows skipped: 1",
    ]


def test_the_items_of_a_list_in_a_file_keep_their_commas(tmp_path):
    (tmp_path / "o.toml").write_text(
        'modes = ["Car, driver", 3]\nessential_purposes = ["Work, usual place"]\n'
        'home_purpose = ["Home, own", "Hotel"]\nno_answer = "7,8"'
    )
    assert options_from(f"--options {tmp_path / 'o.toml'}") == ReadOptions(
        modes=("Car, driver", "3"),
        essential_purposes=("Work, usual place",),
        home_purpose=("Home, own", "Hotel"),
        no_answer=("7", "8"),
    )

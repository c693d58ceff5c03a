import json
import os
from threading import Thread

import pytest

from tests.cli.town_files import cofleet, write_rows
from tests.files.samples import cells_of, workbook
from tests.study.surveys import DRIVE_S, HOME, WORK

DIARY = (
    "trip_id,household_id,purpose,origin_lat,origin_lon,destination_lat,destination_lon,"
    "depart,arrive"
)
DAY = ("--date", "2030-04-10", "--timezone", "Europe/Berlin")


@pytest.fixture
def diary(tmp_path):
    """The reports are of 20, 30 and 60 minutes."""
    times = [("08:00", "08:20"), ("10:00", "10:30"), ("12:00", "13:00")]
    rows = [(f"t{n}", "h", "work", *HOME, *WORK, *each) for n, each in enumerate(times)]
    return (
        write_rows(tmp_path / "households.csv", "household_id,lat,lon", [("h", *HOME)]),
        write_rows(tmp_path / "diary.csv", DIARY, rows),
    )


def studied(folder, *arguments):
    result = cofleet("study", *arguments, "--out", folder)
    assert result.returncode == 0, result.stderr
    return json.loads((folder / "summary.json").read_text()), result.stdout


def test_the_demo_needs_no_files(tmp_path):
    summary, _ = studied(tmp_path / "a new folder", "--demo", "--take-up", "10")

    private, shared, ridesharing = (
        each["total_vehicles"] for each in summary["scenarios"].values()
    )
    assert summary["today"]["vehicles_owned"] > private > shared > ridesharing
    assert summary["range"]["low"] == ridesharing <= summary["range"]["high"] < shared
    assert [each["households"] for each in summary["take_up"]] == [40, 400]
    assert "made-up town" in (tmp_path / "a new folder/report.html").read_text(encoding="utf-8")


def test_a_diary_is_compared_with_the_model(tmp_path, diary):
    summary, printed = studied(tmp_path, *diary, *DAY, "--sweep-sizes", "2")

    assert summary["drive_times"]["median_ratio"] == round(1800 / DRIVE_S, 3)
    assert summary["drive_times"]["fitted"]["median_ratio"] == pytest.approx(1, abs=0.01)
    assert list(summary["range"]["cases"]) == ["assumed", "fitted", "on_time"]
    assert printed.startswith("Vehicles needed with ridesharing: 1. Plan on 1")
    assert "<code>" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert [point["extra_flex_min"] for point in summary["sweep"]] == [0, 10, 20]
    assert ["2", "20", "1"] in map(str.split, printed.splitlines())


def test_the_fitted_speed_matches_the_median_report_even_from_a_pipe(tmp_path, diary):
    os.mkfifo(pipe := tmp_path / "pipe")
    Thread(target=pipe.write_bytes, args=(diary[1].read_bytes(),), daemon=True).start()

    summary, _ = studied(tmp_path, diary[0], pipe, *DAY, "--fit-speed")

    assert summary["assumptions"]["speed_kmh"] == round(30 * DRIVE_S / 1800, 1)
    assert summary["drive_times"]["median_ratio"] == pytest.approx(1, abs=0.01)
    assert summary["scenarios"]["ridesharing"]["unserved_trips"] == 0
    assert list(summary["range"]["cases"]) == ["fitted", "on_time"]


def test_what_is_odd_or_assumed_reaches_the_report(tmp_path, diary):
    write_rows(diary[0], "household_id,lat,lon,NumVeh", [("h", *HOME, 2)])

    summary, _ = studied(tmp_path, *diary, *DAY, "--no-fit", "--assume", "car_cost=1234")

    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    answer = report[report.index("<section") : report.index("</section>")]
    assert "--column vehicles_owned=NumVeh" in answer
    assert "may count too few cars" in answer
    assert "1,234 USD a year</td><td>Given for this study" in report
    assert summary["impacts"]["ridesharing"]["yearly_cost"]["owning"] == 1234 + 2000


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((), "give HOUSEHOLDS and TRIPS"),
        (("households.csv", "--demo"), "give HOUSEHOLDS and TRIPS"),
        (("--demo", "--fit-speed"), "--fit-speed: needs a diary"),
        (("--demo", "--assume", "petrol=2"), "--assume: 'petrol=2' is not NAME=VALUE"),
        (("--demo", "--sweep-sizes", "0,2"), "--sweep-sizes: '0,2' is not whole numbers"),
    ],
)
def test_a_wrong_command_says_what_to_give(tmp_path, arguments, words):
    result = cofleet("study", *arguments, "--out", tmp_path / "out")

    assert (result.returncode, words in result.stderr) == (1, True)
    assert not (tmp_path / "out").exists()


def test_an_input_is_never_replaced_by_a_result(tmp_path, diary):
    members = diary[0].rename(tmp_path / "members.csv")
    before = members.read_bytes()

    result = cofleet("study", members, diary[1], *DAY, "--out", tmp_path)

    assert (result.returncode, "choose another --out" in result.stderr) == (1, True)
    assert members.read_bytes() == before


def test_a_file_is_refused_as_the_folder(diary):
    result = cofleet("study", *diary, *DAY, "--out", diary[0])

    assert (result.returncode, "not a folder" in result.stderr) == (1, True)


def test_one_workbook_may_be_both_files(tmp_path, diary):
    sheets = {path.stem: cells_of(path.read_text()) for path in diary}
    book = tmp_path / "survey.xlsx"
    book.write_bytes(workbook(**{name: [*rows, rows[0]] for name, rows in sheets.items()}))

    summary, _ = studied(tmp_path, book, book, *DAY)

    assert summary["input"]["adjustments"] == {"survey.xlsx: repeats of the header, passed over": 2}
    assert "Read from survey.xlsx." in (tmp_path / "report.html").read_text(encoding="utf-8")

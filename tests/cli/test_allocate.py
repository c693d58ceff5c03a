import json
import random
import signal
import subprocess
import sys
import time

import pytest

from app.allocation.batch import arcs as exact_arcs
from app.allocation.batch import methods
from app.cli.allocate import allocate
from app.domain.errors import CofleetError
from app.files.inputs import ReadOptions
from tests.cli.town_files import cofleet, write_rows

JOURNEY = "origin_lat,origin_lon,destination_lat,destination_lon,earliest_departure,latest_arrival"
HOME = (-33.45, -70.65, -33.45, -70.65)


def at(clock):
    return f"2030-04-10T{clock}:00-04:00"


@pytest.fixture
def files(tmp_path):
    """One vehicle. The long request comes first, and stands in the way of both short ones."""
    windows = [("v", *HOME, at("08:00"), at("12:00"))]
    requests = [
        ("long", *HOME, at("08:00"), at("11:00"), 10_800, 1),
        ("early", *HOME, at("08:00"), at("09:00"), 3600, 1),
        ("late", *HOME, at("10:00"), at("11:00"), 3600, 3),
    ]
    return (
        write_rows(tmp_path / "windows.csv", f"vehicle_id,{JOURNEY}", windows),
        write_rows(
            tmp_path / "requests.csv", f"request_id,{JOURNEY},duration_s,passengers", requests
        ),
    )


def allocated(files, *flags):
    out = files[0].with_name("result.json")
    result = cofleet("allocate", *files, "--out", out, *flags)
    assert result.returncode == 0, result.stderr
    return json.loads(out.read_text()), result.stdout


def test_the_result_lists_every_request_on_the_files_own_clock(files):
    result, summary = allocated(files, "--method", "online")
    reason = "No vehicle is free for that long at that time."
    assert result == {
        "assignments": [
            {"request_id": "long", "vehicle_id": "v", "start": at("08:00"), "end": at("11:00")}
        ],
        "refused": [{"request_id": name, "reason": reason} for name in ("early", "late")],
    }
    assert "1 of 3 requests" in summary


def test_exact_reports_its_bound(files):
    result, summary = allocated(files, "--method", "exact")
    assert [each["request_id"] for each in result["assignments"]] == ["early", "late"]
    assert result["bound"] == 2
    assert "proven" in summary


def test_exact_proves_by_prices_where_the_solver_is_not_run(files, monkeypatch, capsys):
    monkeypatch.setattr(exact_arcs, "MAX_ARCS", 0)
    out = files[0].with_name("result.json")
    allocate.__wrapped__(*files, method="exact", out=out, reading=ReadOptions())
    assert json.loads(out.read_text())["bound"] == 2
    assert "this is proven" in capsys.readouterr().out


def test_only_the_flag_keeps_a_margin_before_rentals(tmp_path, monkeypatch):
    monkeypatch.setenv("COFLEET_RENTALS_ON_TIME", "0.95")
    there = (HOME[0] + 0.1, HOME[1])
    windows = [("v", *HOME, at("08:00"), at("18:00"))]
    requests = [("r", *there, *there, at("08:00"), at("12:00"), 600)]
    files = (
        write_rows(tmp_path / "windows.csv", f"vehicle_id,{JOURNEY}", windows),
        write_rows(tmp_path / "requests.csv", f"request_id,{JOURNEY},duration_s", requests),
    )
    plain, careful = (
        allocated(files, *flags)[0]["assignments"][0]["start"][11:16]
        for flags in ((), ("--rentals-on-time", "0.95"))
    )
    # The drive takes 29 minutes, and 64% of that is 13 minutes more than the 5 that are allowed.
    assert (plain, careful) == ("08:28", "08:42")


# The command, but it goes straight to CP-SAT, and says when it gets there.
ANNOUNCING_CPSAT = """
import signal
from ortools.sat.python.cp_model import CpSolver
from app.allocation.batch import exact
from app.cli.main import main

def solve(solver, model, solve=CpSolver.solve):
    print("solving", flush=True)
    return solve(solver, model)

CpSolver.solve, exact._SEARCH_SHARE = solve, 0
signal.signal(signal.SIGINT, signal.default_int_handler)
main()
"""


def test_ctrl_c_stops_cpsat_and_leaves_the_old_result(files):
    # Loose time windows and too little time for all: far too hard to prove in the time waited.
    rng, day = random.Random(0), (at("08:00"), at("12:00"))
    windows = [(f"v{n}", *HOME, *day) for n in range(4)]
    requests = [(f"r{n}", *HOME, *day, rng.randrange(1500, 3000)) for n in range(50)]
    write_rows(files[0], f"vehicle_id,{JOURNEY}", windows)
    write_rows(files[1], f"request_id,{JOURNEY},duration_s", requests)
    out = files[0].with_name("result.json")
    out.write_text("the old result")
    flags = ["--method", "exact", "--seconds", "3600", "--out", out]
    command = [sys.executable, "-c", ANNOUNCING_CPSAT, "allocate", *files, *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert "solving\n" in process.stdout
            time.sleep(1)
            process.send_signal(signal.SIGINT)
            assert process.wait(timeout=60) == 130
        finally:
            process.kill()
    assert out.read_text() == "the old result"


def test_seats_are_held_against_passengers(files):
    result, _ = allocated(files, "--seats", "2")
    assert [each["request_id"] for each in result["assignments"]] == ["early"]
    assert "3 passengers" in result["refused"][-1]["reason"]


def test_a_bad_row_is_named_and_nothing_is_written(files):
    windows, requests = files
    requests.write_text(requests.read_text().replace("10800", "soon"))
    out = windows.with_name("result.json")
    result = cofleet("allocate", windows, requests, "--out", out)
    assert result.returncode == 1
    assert "row 2, duration_s" in result.stderr
    assert "Traceback" not in result.stderr
    assert not out.exists()


@pytest.mark.parametrize(
    ("out", "fault"),
    [(".", "it is a folder"), ("windows.csv/out.json", "not a folder"), ("windows.csv", "replace")],
)
def test_an_out_that_is_unwritable_or_an_input_is_refused_first(files, monkeypatch, out, fault):
    monkeypatch.setattr(methods, "allocate", lambda *_, **__: pytest.fail("allocated in vain"))
    with pytest.raises(CofleetError, match=fault):
        allocate.__wrapped__(*files, out=files[0].parent / out, reading=ReadOptions())


def test_a_result_that_fails_the_check_is_not_written(files, monkeypatch):
    wrong = methods.Allocation([methods.Assignment("long", "v", 0, 10_800)], [])
    monkeypatch.setattr(methods, "allocate", lambda *_, **__: wrong)
    out = files[0].with_name("result.json")
    with pytest.raises(CofleetError, match="failed its check"):
        allocate.__wrapped__(*files, out=out, reading=ReadOptions())
    assert not out.exists()


def test_it_says_that_it_ignores_batteries(files, tmp_path):
    header = "vehicle_id,cluster_id,battery_kwh"
    vehicles = write_rows(tmp_path / "vehicles.csv", header, [("v", "c", 40)])
    done = cofleet("allocate", *files, "--vehicles", vehicles, "--out", tmp_path / "out.json")
    assert "batteries and distances are ignored" in done.stderr

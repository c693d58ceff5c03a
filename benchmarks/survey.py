"""A survey as published against a copy cleaned by a script, and the time of a whole study.

    python -m benchmarks.survey DATA_FOLDER [--only raw|time]

The cleaning shares no code with cofleet's readers. The exit status is 1 if the fleets differ, or if
a warning is missing.
"""

import argparse
import csv
import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

from pyproj import Transformer

_DAY = ("--date=2030-04-10", "--timezone=America/Santiago")
_CRS = "EPSG:32719"
# Without these the files cannot be read at all.
_PLACES_AND_TIMES = {
    "household_id": "Hogar",
    "lon": "DirCoordX",
    "lat": "DirCoordY",
    "vehicles_owned": "NumVeh",
    "weight": "Factor",
    "person_id": "Persona",
    "trip_id": "Viaje",
    "origin_lon": "OrigenCoordX",
    "origin_lat": "OrigenCoordY",
    "destination_lon": "DestinoCoordX",
    "destination_lat": "DestinoCoordY",
    "depart": "HoraIni",
    "arrive": "HoraFin",
}
_MEANINGS = {"date": "Fecha", "mode": "Modo", "purpose": "Proposito"}
_OPTIONS = ("--one-day", "--modes=1,6", "--essential-purposes=1,2,3,4,5,6,8,13", "--home-purpose=7")
_CAR_MODES = {"1", "6"}
# The purposes of the codes from 1 to 14.
_PURPOSES = (
    "work work school school medical visit home escort meal errand shopping errand "
    "entertainment other"
)
_TO_DEGREES = Transformer.from_crs(_CRS, "EPSG:4326")


def clean(raw: Path, folder: Path) -> tuple[Path, Path]:
    """Write the survey as plain files: car trips alone, in degrees, with words and no dates."""
    households = (
        {"household_id": row["Hogar"], **_place(row, "Dir", ""), "vehicles_owned": row["NumVeh"]}
        for row in _read(raw / "hogares.csv")
    )
    trips = (
        {
            "trip_id": "-".join((row["Hogar"], row["Persona"], row["Viaje"])),
            "household_id": row["Hogar"],
            "person_id": row["Persona"],
            "purpose": _PURPOSES.split()[int(row["Proposito"]) - 1],
            **_place(row, "Origen", "origin_"),
            **_place(row, "Destino", "destination_"),
            "depart": row["HoraIni"],
            "arrive": row["HoraFin"],
        }
        for row in _read(raw / "viajes.csv")
        if row["Modo"] in _CAR_MODES
    )
    return _write(folder / "households.csv", households), _write(folder / "diary.csv", trips)


def compare(raw: Path, folder: Path) -> bool:
    """Print the fleets of both copies, and what is warned of. Return whether all is well."""
    files = (raw / "hogares.csv", raw / "viajes.csv", f"--crs={_CRS}")
    bare = (*files, *_columns(_PLACES_AND_TIMES))
    named = (*bare, *_columns(_MEANINGS))
    fleets = []
    for name, arguments in (("published", (*named, *_OPTIONS)), ("cleaned", clean(raw, folder))):
        summary = _study(folder / name, *arguments, *_DAY, "--take-up=100")
        cases = summary["range"]["cases"]
        fleets.append({key: _totals(case["scenarios"]) for key, case in cases.items()})
        trips, warnings = summary["input"]["trips"], summary["input"]["warnings"]
        print(f"{name}: {trips} trips, {len(warnings)} warnings, {fleets[-1]}")
    is_well = fleets[0] == fleets[1]
    for name, arguments in (("columns unnamed", bare), ("columns named", named)):
        done = _cofleet(
            "plan", *arguments, *_DAY, "--traffic-sigma=0", "--out", folder / "plan.json"
        )
        wanted = ("--one-day", "--modes", "--essential-purposes")
        missing = [flag for flag in wanted if flag not in done.stderr]
        print(f"no options, {name}: warnings missing for {missing or 'none'}")
        is_well &= not missing
    return is_well


def time_study(santiago: Path, folder: Path) -> None:
    """Print the seconds and the range of the whole study of Santiago's diary."""
    _study(folder, "--demo", "--take-up=100", "--traffic-sigma=0")  # Compiling is not counted.
    started, started_cpu = time.perf_counter(), _cpu_s()
    summary = _study(folder, santiago / "households.csv", santiago / "diary.csv", *_DAY)
    print(f"study: {time.perf_counter() - started:.0f} s, {_cpu_s() - started_cpu:.0f} CPU s")
    for key, case in summary["range"]["cases"].items():
        shared = case["scenarios"]["ridesharing"]
        print(
            f"{key}: {_totals(case['scenarios'])}; {case['late_share']:.1%} late, "
            f"{case['unavoidable_late_share']:.1%} unavoidably; {shared['arrivals_missed']} "
            f"arrivals missed; {shared['shared_between_households_share']:.1%} ride with others"
        )
    fitted = summary["drive_times"]["fitted"]
    print(f"fitted: {fitted['leg_s']} s a leg, {fitted['speed_kmh']} km/h")


def _read(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, delimiter=";"))


def _write(path: Path, rows: Iterable[dict[str, object]]) -> Path:
    rows = list(rows)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    return path


def _place(row: dict[str, str], theirs: str, ours: str) -> dict[str, float]:
    lat, lon = _TO_DEGREES.transform(float(row[f"{theirs}CoordX"]), float(row[f"{theirs}CoordY"]))
    # The homes lie on a grid, so many are equally far apart, and the last digits decide which of
    # them are clustered. Six decimals are what cofleet keeps of projected coordinates.
    return {f"{ours}lat": round(lat, 6), f"{ours}lon": round(lon, 6)}


def _columns(headers: dict[str, str]) -> list[str]:
    return [f"--column={name}={header}" for name, header in headers.items()]


def _cofleet(*arguments: object) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-m", "app", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def _study(out: Path, *arguments: object) -> dict:
    done = _cofleet("study", *arguments, "--out", out)
    if done.returncode:
        sys.exit(done.stderr)
    return json.loads((out / "summary.json").read_text(encoding="utf-8"))


def _totals(scenarios: dict) -> list[int]:
    return [each["total_vehicles"] for each in scenarios.values()]


def _cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    """Run both parts, or the one asked for."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder that holds santiago/ and santiago-raw/")
    parser.add_argument("--only", choices=("raw", "time"))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="cofleet-survey-") as scratch:
        if arguments.only != "raw":
            time_study(arguments.data / "santiago", Path(scratch))
        if arguments.only != "time" and not compare(arguments.data / "santiago-raw", Path(scratch)):
            sys.exit(1)


if __name__ == "__main__":
    main()

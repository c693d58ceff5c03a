"""The commands as a user runs them, with their results replayed on the drive times."""

import csv
import json
import random
import subprocess
import sys
from datetime import datetime
from itertools import pairwise, product
from pathlib import Path

import pytest

from app.domain.places import Place
from app.domain.times import to_iso
from app.domain.travel import IMPOSSIBLE_S
from app.settings import Settings
from app.travel.choose import travel_for
from tests.osrm import AT_SEA, BLOCK_M, ISLAND, TOWN, corner

SIX_AM = 1_902_031_200  # 2030-04-10, UTC
ENDS = ["origin_lat", "origin_lon", "destination_lat", "destination_lon"]
WINDOW = [*ENDS, "earliest_departure", "latest_arrival"]
RUSH = {"rush_hours": "08:30-09:30=3", "timezone": "Europe/Monaco"}
MONACO = [
    Place(43.7394, 7.4277),
    Place(43.7313, 7.4215),
    Place(43.7276, 7.4155),
    Place(43.7384, 7.4196),
    Place(43.7456, 7.4335),
    Place(43.7349, 7.4206),
]


def write(path, header, rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header, *rows])
    return path


def window(origin, destination, start_s, length_s):
    return *origin, *destination, to_iso(SIX_AM + start_s), to_iso(SIX_AM + start_s + length_s)


def seconds(text):
    return int(datetime.fromisoformat(text).timestamp())


def cofleet(*arguments, **settings):
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]
    command = [sys.executable, "-m", "app", *arguments, *flags]
    root = Path(__file__).parents[2]
    return subprocess.run(command, capture_output=True, text=True, cwd=root, timeout=600)


def result_of(folder, *arguments, **settings):
    done = cofleet(*arguments, out=folder / "result.json", **settings)
    assert done.returncode == 0, done.stderr
    return json.loads((folder / "result.json").read_text())


def town_files(folder, home, trips):
    """One household, whose trips are (id, origin, destination, start_s, length_s)."""
    return (
        write(folder / "households.csv", ["household_id", "lat", "lon"], [("h", *home)]),
        write(
            folder / "trips.csv",
            ["trip_id", "household_id", *WINDOW],
            [(trip_id, "h", *window(*rest)) for trip_id, *rest in trips],
        ),
    )


def plan(folder, trips, **settings):
    files = town_files(folder, trips[0][1], trips)
    return result_of(folder, "plan", *files, jobs=1, **settings)


def random_trips(places, count, length_s):
    dice = random.Random(0)
    return [
        (f"t{n}", *dice.sample(places, 2), dice.randrange(5400), length_s) for n in range(count)
    ]


def matrix_of(folder, travel, places):
    travel.prefetch(product(places, places))
    rows = [
        (*a, *b, travel.drive_s(a, b), travel.distance_m(a, b))
        if travel.drive_s(a, b) < IMPOSSIBLE_S
        else (*a, *b, None, None)
        for a, b in product(places, places)
    ]
    return write(folder / "matrix.csv", [*ENDS, "duration_s", "distance_m"], rows)


def test_a_plan_for_monaco_can_be_driven_in_the_rush_and_is_the_same_from_a_matrix(
    monaco_osrm, tmp_path
):
    travel = travel_for(Settings(osrm_url=monaco_osrm.url, **RUSH))
    trips = random_trips(MONACO, 12, 1800)
    planned = plan(tmp_path, trips, osrm_url=monaco_osrm.url, **RUSH)
    assert planned["unplanned"] == []
    for vehicle in planned["clusters"][0]["vehicles"]:
        stops = [
            (Place(stop["lat"], stop["lon"]), seconds(stop["at"])) for stop in vehicle["stops"]
        ]
        for (here, left_at), (there, arrived_at) in pairwise(stops):
            assert travel.arrival(here, there, left_at) <= arrived_at
    matrix = matrix_of(tmp_path, travel, MONACO)
    assert plan(tmp_path, trips, matrix_file=matrix, **RUSH) == planned


def test_a_plan_respects_one_way_streets_water_and_the_rush(osrm, tmp_path):
    trips = [
        ("with the flow", corner(1, 0), corner(2, 0), 0, 100),
        ("against the flow", corner(2, 0), corner(1, 0), 600, 100),
        ("in the rush", corner(1, 0), corner(2, 0), 2400, 100),
        ("to the island", TOWN[0], ISLAND[0], 0, 9000),
        ("out to sea", TOWN[0], AT_SEA, 0, 9000),
        ("on the island", ISLAND[0], ISLAND[1], 7200, 900),
    ]
    planned = plan(tmp_path, trips, osrm_url=osrm.url, **RUSH)
    reasons = {each["trip_id"]: each["reason"] for each in planned["unplanned"]}
    assert reasons.keys() == {"against the flow", "in the rush", "to the island", "out to sea"}
    assert "m from the road network" in reasons["out to sea"]
    assert [(each["fleet_size"], each["lower_bound"]) for each in planned["clusters"]] == [(2, 2)]


def test_with_the_router_down_a_plan_fails_in_plain_words_and_writes_nothing(osrm, tmp_path):
    osrm.stop()
    files = town_files(tmp_path, TOWN[0], random_trips(TOWN, 2, 1800))
    done = cofleet("plan", *files, out=tmp_path / "plan.json", jobs=1, osrm_url=osrm.url)
    assert done.returncode == 1
    assert "the OSRM server cannot be reached" in done.stderr
    assert "Traceback" not in done.stderr
    assert not (tmp_path / "plan.json").exists()


def test_rentals_in_monaco_can_be_reached_in_the_rush_and_are_the_same_from_a_matrix(
    monaco_osrm, tmp_path
):
    travel = travel_for(Settings(osrm_url=monaco_osrm.url, **RUSH))
    base, free_s = MONACO[0], 7200
    requests = {name: rest for name, *rest in random_trips(MONACO, 30, 1800)}
    files = (
        write(
            tmp_path / "windows.csv",
            ["vehicle_id", *WINDOW],
            [("v", *window(base, base, 0, free_s))],
        ),
        write(
            tmp_path / "requests.csv",
            ["request_id", *WINDOW, "duration_s"],
            [(name, *window(*rest), 1200) for name, rest in requests.items()],
        ),
    )
    result = result_of(tmp_path, "allocate", *files, osrm_url=monaco_osrm.url, **RUSH)
    assert len(result["assignments"]) >= 3
    place, free_at = base, SIX_AM
    for rental in sorted(result["assignments"], key=lambda each: seconds(each["start"])):
        origin, destination, *_ = requests[rental["request_id"]]
        assert travel.arrival(place, origin, free_at) <= seconds(rental["start"])
        place, free_at = destination, seconds(rental["end"])
    assert travel.arrival(place, base, free_at) <= SIX_AM + free_s
    matrix = matrix_of(tmp_path, travel, MONACO)
    assert result_of(tmp_path, "allocate", *files, matrix_file=matrix, **RUSH) == result


def test_a_study_counts_kilometres_along_the_streets(osrm, tmp_path):
    trips = [
        ("out", corner(1, 0), corner(2, 0), 0, 900),
        ("back round the block", corner(2, 0), corner(1, 0), 3600, 900),
    ]
    files = town_files(tmp_path, corner(1, 0), trips)
    done = cofleet("study", *files, out=tmp_path / "study", jobs=1, osrm_url=osrm.url)
    assert done.returncode == 0, done.stderr
    shared = json.loads((tmp_path / "study" / "summary.json").read_text())["scenarios"]["shared"]
    assert shared["total_vehicles"] == 1
    assert shared["distance_km"] == pytest.approx(4 * BLOCK_M / 1000, abs=0.1)

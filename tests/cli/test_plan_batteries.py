"""`cofleet plan` with batteries and chargers."""

import json
from datetime import datetime
from itertools import pairwise

from tests.cli.town_files import cofleet, write_rows

TRIPS = (
    "trip_id,household_id,origin_lat,origin_lon,destination_lat,destination_lon,"
    "earliest_departure,latest_arrival,rrule"
)


def plan(folder, *flags, rrule=""):
    """Plan two clusters that each drive 58 km to work and back."""
    homes = [("a", 50, 8, "a"), ("b", 50, 8.001, "b")]
    trips = [
        (f"{name}{hour}", name, *ends, f"2030-04-10T{hour}:00", f"2030-04-10T{hour + 3}:00", rrule)
        for name, lat, lon, _ in homes
        for hour, ends in ((10, (lat, lon, 50.4, 8)), (17, (50.4, 8, lat, lon)))
    ]
    files = (
        write_rows(folder / "households.csv", "household_id,lat,lon,cluster_id", homes),
        write_rows(folder / "trips.csv", TRIPS, trips),
    )
    return cofleet("plan", *files, "--out", folder / "plan.json", *flags, timezone="UTC")


def clusters(folder):
    return json.loads((folder / "plan.json").read_text())["clusters"]


def test_with_no_chargers_the_plan_says_how_many_plugs_each_base_needs(tmp_path):
    result = plan(tmp_path, "--battery-kwh", 40)
    assert "Plugs      2 needed" in result.stdout, result.stderr
    for cluster in clusters(tmp_path):
        (vehicle,), (charger,) = cluster["vehicles"], cluster["chargers"]
        assert cluster["plugs_needed"] == charger["plugs"] == 1
        assert [round(stop["charge"], 2) for stop in vehicle["stops"]] == [1, 0.74, 0.74, 0.48]
        assert [each["charger_id"] for each in vehicle["charging"]] == [charger["charger_id"]]


def test_clusters_take_turns_at_a_shared_plug_all_week(tmp_path):
    chargers = write_rows(tmp_path / "chargers.csv", "charger_id,lat,lon,kw", [("x", 50, 8, 11)])
    result = plan(tmp_path, "--battery-kwh", 40, "--chargers", chargers, rrule="FREQ=DAILY")
    assert "28 of 28 essential trips served" in result.stdout, result.stderr
    sessions = sorted(
        [datetime.fromisoformat(each[end]) for end in ("start", "end")]
        for cluster in clusters(tmp_path)
        for each in cluster["vehicles"][0]["charging"]
    )
    assert len(sessions) == 14
    assert all(first[1] <= second[0] for first, second in pairwise(sessions))


def test_chargers_without_batteries_are_refused(tmp_path):
    chargers = write_rows(tmp_path / "chargers.csv", "charger_id,lat,lon,kw", [("x", 50, 8, 11)])
    result = plan(tmp_path, "--chargers", chargers)
    assert result.returncode == 2
    assert "needs batteries" in result.stderr

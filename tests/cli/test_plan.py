import json
import socket
from datetime import date, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest

from app.cli.planning import with_occurrences
from app.demo.town import generate_town
from app.domain.places import Place
from app.domain.times import DAY_S
from app.domain.trips import Recurrence, Trip
from tests.cli.town_files import TRIPS, cofleet, write_rows, write_town

ZONE = timezone(timedelta(hours=-4))
HOUSEHOLDS, TOWN_TRIPS = generate_town(30, date(2030, 4, 10), ZONE)
ESSENTIAL = {trip.id: trip for trip in TOWN_TRIPS if trip.essential}


def planned(folder, files, *flags):
    result = cofleet("plan", *files, "--out", folder / "plan.json", *flags)
    assert result.returncode == 0, result.stderr
    return json.loads((folder / "plan.json").read_text()), result.stdout


def stops_of(plan):
    return [
        stop for c in plan["clusters"] for vehicle in c["vehicles"] for stop in vehicle["stops"]
    ]


def test_every_essential_trip_is_in_the_plan_on_the_files_own_clock(tmp_path):
    plan, summary = planned(tmp_path, write_town(tmp_path, HOUSEHOLDS, TOWN_TRIPS, ZONE))

    assert sorted((stop["trip_id"], stop["kind"]) for stop in stops_of(plan)) == sorted(
        (trip_id, kind) for trip_id in ESSENTIAL for kind in ("pickup", "dropoff")
    )
    for stop in stops_of(plan):
        trip, at = ESSENTIAL[stop["trip_id"]], datetime.fromisoformat(stop["at"])
        assert trip.earliest_departure <= at.timestamp() <= trip.latest_arrival
        assert at.tzinfo == ZONE
        place = trip.origin if stop["kind"] == "pickup" else trip.destination
        assert (stop["lat"], stop["lon"]) == place
    for cluster in plan["clusters"]:
        assert 0 < cluster["lower_bound"] <= cluster["fleet_size"] == len(cluster["vehicles"])
        assert cluster["explanation"]["summary"]
    assert plan["unplanned"] == []
    assert f"Vehicles   {sum(cluster['fleet_size'] for cluster in plan['clusters'])};" in summary


def test_a_fleet_of_given_size_lists_the_trips_that_it_cannot_serve(tmp_path):
    files = write_town(tmp_path, HOUSEHOLDS, TOWN_TRIPS)

    plan, summary = planned(tmp_path, files, "--max-vehicles", 1, "--no-ridesharing", "--from-base")

    assert {cluster["fleet_size"] for cluster in plan["clusters"]} == {1}
    unplanned = {each["trip_id"] for each in plan["unplanned"]}
    assert unplanned == ESSENTIAL.keys() - {stop["trip_id"] for stop in stops_of(plan)}
    assert f"Unplanned  {plan['unplanned'][0]['trip_id']}: " in summary


def test_a_daily_trip_keeps_its_clock_time_when_the_clocks_change(tmp_path):
    window = ("2027-03-13T08:00", "2027-03-13T08:10")
    row = ("t", "h", "", "", 34, -118, 34.01, -118, *window, 1, "yes", "FREQ=DAILY")
    files = (
        write_rows(tmp_path / "h.csv", "household_id,lat,lon", [("h", 34, -118)]),
        write_rows(tmp_path / "t.csv", f"{TRIPS},rrule", [row]),
    )

    plan, _ = planned(tmp_path, files, "--days", 2, "--timezone", "America/Los_Angeles")

    assert [
        (stop["trip_id"], stop["at"][11:15], stop["at"][-6:]) for stop in stops_of(plan)[::2]
    ] == [
        ("t@2027-03-13", "08:0", "-08:00"),
        ("t@2027-03-14", "08:0", "-07:00"),
    ]


def test_recurring_trips_last_a_week_or_as_long_as_the_others(capsys):
    place, zone = Place(1, 1), ZoneInfo("UTC")
    daily = Trip("daily", "h", place, place, 100, 200, recurrence=Recurrence("FREQ=DAILY"))
    later = Trip("later", "h", place, place, 9 * DAY_S, 9 * DAY_S + 100)
    late_starter = Trip("late", "h", place, place, DAY_S, DAY_S + 9, recurrence=daily.recurrence)

    assert len(with_occurrences([daily], zone, None)) == 7
    assert len(with_occurrences([daily, later], zone, None)) == 11
    assert len(with_occurrences([daily, later, late_starter], zone, 1)) == 2
    assert "none of the days: 1" in capsys.readouterr().err


def test_a_router_that_is_down_is_an_error_and_writes_no_plan(tmp_path):
    files = write_town(tmp_path, HOUSEHOLDS, TOWN_TRIPS)
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{not_listening.getsockname()[1]}"
        result = cofleet("plan", *files, "--out", tmp_path / "plan.json", "--osrm-url", url)

    assert result.returncode == 1
    assert result.stderr.startswith("error: cluster c")
    assert "Traceback" not in result.stderr
    assert not (tmp_path / "plan.json").exists()


@pytest.mark.parametrize(
    ("out", "fault"),
    [
        (".", "it is a folder"),
        ("trips.csv/plan.json", "not a folder"),
        pytest.param("x" * 300, "too long", id="long name"),
        ("trips.csv", "replace"),
    ],
)
def test_an_out_that_is_unwritable_or_an_input_is_refused(tmp_path, out, fault):
    files = write_town(tmp_path, HOUSEHOLDS, TOWN_TRIPS)
    before = files[1].read_bytes()
    result = cofleet("plan", *files, "--out", tmp_path / out)

    assert result.returncode == 1
    assert result.stderr.startswith("error: ")
    assert fault in result.stderr
    assert files[1].read_bytes() == before


def test_given_vehicles_are_used_as_they_are_with_advice_beside_them(tmp_path):
    households = write_rows(
        tmp_path / "h.csv", "household_id,lat,lon,cluster_id", [("h", 50, 8, "c")]
    )
    trips = write_rows(
        tmp_path / "t.csv",
        "trip_id,household_id,origin_lat,origin_lon,destination_lat,destination_lon,"
        "earliest_departure,latest_arrival,needs",
        [
            (need, "h", 50, 8, 50.01, 8, "2030-04-10T08:00Z", "2030-04-10T09:00Z", need)
            for need in ("ramp", "lift")
        ],
    )
    rows = [("van", "c", 6, "ramp"), ("car", "c", "", "")]
    vehicles = write_rows(tmp_path / "v.csv", "vehicle_id,cluster_id,seats,features", rows)

    plan, summary = planned(tmp_path, (households, trips), "--vehicles", vehicles)

    (cluster,) = plan["clusters"]
    assert {each["id"]: each["needs"] for each in cluster["vehicles"]} == {
        "car": [],
        "van": ["ramp"],
    }
    assert (cluster["fleet_size"], cluster["advised_fleet_size"]) == (2, 1)
    assert cluster["advice"]["lower_bound"] == 1
    assert plan["unplanned"] == [
        {"trip_id": "lift", "reason": "its cluster has no vehicle with lift"}
    ]
    assert "2 given; 1 with no trip" in summary


def test_a_target_buys_punctuality_and_the_plan_says_how_much(tmp_path):
    files = write_town(tmp_path, HOUSEHOLDS, TOWN_TRIPS)

    usual, summary = planned(tmp_path, files)
    strict, strict_summary = planned(tmp_path, files, "--on-time", 0.999)

    assert "of trips expected, in traffic of sigma 0.3" in summary
    added = 0
    for before, after in zip(usual["clusters"], strict["clusters"], strict=True):
        expected = after["punctuality"]
        assert after["fleet_size"] - expected["added_vehicles"] == before["fleet_size"]
        assert after["lower_bound"] == before["lower_bound"]
        assert expected["late_share"] - expected["unavoidable_late_share"] <= 0.0011
        added += expected["added_vehicles"]
    assert added > 0
    assert f"vehicles added for it: {added}\n" in strict_summary
    assert "Missed" not in strict_summary


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ((), "the search found no better plan, even with more vehicles"),
        (("--max-vehicles", 1), "it may have no more vehicles"),
        (("--seconds", 1e-6), "the search found no better plan in the time given"),
    ],
)
def test_a_cluster_that_misses_its_target_is_named_with_the_reason(tmp_path, flags, reason):
    # One rider is often late from a long trip, and then holds up another who shares the next.
    home, at = HOUSEHOLDS[0], min(trip.earliest_departure for trip in TOWN_TRIPS)
    far, near = (Place(home.home.lat + north, home.home.lon) for north in (0.5, -0.05))
    trips = [
        Trip("back", home.id, far, home.home, at, at + 9000, person_id="a"),
        Trip("out", home.id, home.home, near, at + 9000, at + 10_800, person_id="a"),
        Trip("along", home.id, home.home, near, at + 9000, at + 10_800, person_id="b"),
    ]
    files = write_town(tmp_path, [home], trips)

    plan, summary = planned(tmp_path, files, "--on-time", 0.99, *flags)

    (cluster,) = plan["clusters"]
    expected = cluster["punctuality"]
    share = 1 - expected["late_share"] + expected["unavoidable_late_share"]
    assert expected["meets_target"] is False
    assert f"reaches {share:.2%} of trips on time: {reason}\n" in summary


@pytest.mark.parametrize("share", ["99", "0", "nan"])
def test_a_target_that_is_no_share_is_refused(tmp_path, share):
    result = cofleet("plan", *write_town(tmp_path, HOUSEHOLDS, TOWN_TRIPS), "--on-time", share)
    assert result.returncode != 0
    assert "--on-time" in result.stderr


def test_a_time_can_take_the_place_of_an_effort(tmp_path):
    households = write_rows(tmp_path / "h.csv", "household_id,lat,lon", [("h", 50, 8)])
    trips = write_rows(
        tmp_path / "t.csv",
        "trip_id,household_id,origin_lat,origin_lon,destination_lat,destination_lon,"
        "earliest_departure,latest_arrival",
        [("t", "h", 50, 8, 50.01, 8, "2030-04-10T08:00Z", "2030-04-10T09:00Z")],
    )
    # So easy a cluster needs none of the hour.
    plan, _ = planned(tmp_path, (households, trips), "--seconds", 3600)
    assert plan["clusters"][0]["fleet_size"] == 1
    for flags in (("--seconds", "nan"), ("--seconds", 5, "--effort", "thorough")):
        refused = cofleet("plan", households, trips, "--out", tmp_path / "no.json", *flags)
        assert (refused.returncode, "--seconds" in refused.stderr) == (2, True)

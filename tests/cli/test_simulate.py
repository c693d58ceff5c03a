import json

import pytest

from tests.cli.town_files import TRIPS, cofleet, write_rows

DAY = "2030-04-10T"
STOPS = [
    {"trip_id": "t", "kind": "pickup", "at": f"{DAY}08:00:00-04:00", "lat": 10, "lon": 10},
    {"trip_id": "t", "kind": "dropoff", "at": f"{DAY}08:29:00-04:00", "lat": 10.1, "lon": 10},
]


def simulated(folder, stops, *flags, **fields):
    window = (f"{DAY}08:00-04:00", f"{DAY}08:30-04:00")
    rows = [
        ("t", "h", "", "", 10, 10, 10.1, 10, *window, 1, True),
        ("errand", "in no cluster", "", "", 10, 10, 10.1, 10, *window, 1, False),
    ]
    vehicles = [{"id": "v", "stops": stops, **fields}]
    cluster = {"id": "c", "households": ["h"], "base": {"lat": 10, "lon": 10}, "vehicles": vehicles}
    (folder / "plan.json").write_text(json.dumps({"clusters": [cluster]}))
    trips = write_rows(folder / "trips.csv", TRIPS, rows)
    return cofleet("simulate", folder / "plan.json", trips, "--out", folder / "out.json", *flags)


def test_a_plan_is_driven_under_the_given_settings(tmp_path):
    done = simulated(tmp_path, STOPS, "--traffic-sigma", 0, "--leg-s", 100)

    result = json.loads((tmp_path / "out.json").read_text())
    assert (result["late_share"], result["late_over_5_min_share"]) == (1, 0)
    assert result["mean_late_s"] == 1735 + 100 - 1800
    assert [each["hour"] for each in result["hours"]] == [8]
    assert "take longer under these settings than the plan allows: 1" in done.stderr
    assert "batteries" not in done.stderr


def test_it_says_that_it_ignores_batteries(tmp_path):
    assert "batteries are ignored" in simulated(tmp_path, STOPS, charging=[]).stderr


@pytest.mark.parametrize(
    ("stops", "said"),
    [
        (STOPS[:1], "needs one pick-up, then one drop-off"),
        ([{**each, "trip_id": "other"} for each in STOPS], "'other', which is not in"),
        ([{**STOPS[0], "at": "soon"}], "is not a plan"),
    ],
)
def test_a_plan_that_does_not_match_is_refused(tmp_path, stops, said):
    done = simulated(tmp_path, stops)

    assert (done.returncode, said in done.stderr) == (1, True), done.stderr
    assert not (tmp_path / "out.json").exists()


def test_a_log_in_local_time_is_fitted_with_no_time_zone(tmp_path):
    rides = [
        ("2030-04-10 08:00:00", f"2030-04-10 08:{2 + km:02}:00", 10, 10, 10 + km / 111.195, 10)
        for km in range(1, 21)
    ]
    backwards = ("2030-04-10 09:00:00", "2030-04-10 08:00:00", 10, 10, 10.1, 10)
    header = "pickup_time,dropoff_time,pickup_lat,pickup_lon,dropoff_lat,dropoff_lon"
    log = write_rows(tmp_path / "rides.csv", header, [*rides, backwards])

    done = cofleet("calibrate", log, "--detour", 1, "--out", tmp_path / "fit.json")

    fit = json.loads((tmp_path / "fit.json").read_text())
    assert (fit["leg_s"], fit["speed_kmh"], fit["traffic_sigma"]) == (120, 60, 0)
    assert (fit["rides_used"], fit["dropped"]) == (20, {"under a minute": 1})
    assert "COFLEET_LEG_S=120\n" in done.stdout


def test_a_live_schedule_is_driven_with_its_rentals_under_the_schemes_settings(scheme, tmp_path):
    scheme.commuters(0).book(16, "16:00", "16:32:41")
    names = {"database_url", "redis_url", "speed_kmh", "detour"}
    settings = scheme.context.settings.model_dump(include=names)
    out = tmp_path / "out.json"

    done = cofleet(
        "simulate", "--live", "--traffic-sigma", 0, "--bad-day", 2, "--out", out, **settings
    )

    assert done.returncode == 0, done.stderr
    result = json.loads(out.read_text())
    # The 1,000 s to the renter, and again to the owner, take 2,000 s where 1,639 s are allowed.
    assert result["rentals"]["pickups"]["mean_late_s"] == 361
    late = {each["id"]: each["pickups"]["mean_late_s"] for each in result["trips"]}
    assert late == {"a-out": 0, "a-back": 2 * 361}
    assert "leave out leg-s" in cofleet("simulate", "--live", "--leg-s", 5, "--out", out).stderr
    assert "give a plan" in cofleet("simulate", "--out", out).stderr

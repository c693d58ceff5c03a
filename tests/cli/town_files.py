"""Households and trips as the files that a user would bring, and the command run on them."""

import csv
import os
import subprocess
import sys

from app.domain.times import to_iso

HOUSEHOLDS = "household_id,lat,lon,vehicles_owned,cluster_id"
TRIPS = (
    "trip_id,household_id,person_id,purpose,origin_lat,origin_lon,destination_lat,destination_lon,"
    "earliest_departure,latest_arrival,passengers,essential"
)


def write_town(folder, households, trips, zone=None):
    homes = ((each.id, *each.home, each.vehicles_owned, each.cluster_id) for each in households)
    rows = (
        (
            *(trip.id, trip.household_id, trip.person_id, trip.purpose),
            *(*trip.origin, *trip.destination),
            *(to_iso(trip.earliest_departure, zone), to_iso(trip.latest_arrival, zone)),
            *(trip.passengers, trip.essential),
        )
        for trip in trips
    )
    return (
        write_rows(folder / "households.csv", HOUSEHOLDS, homes),
        write_rows(folder / "trips.csv", TRIPS, rows),
    )


def write_rows(path, header, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        file.write(f"{header}\r\n")
        csv.writer(file).writerows(rows)
    return path


def cofleet(*arguments, **settings):
    """Settings that the person running the tests has exported are left out."""
    others = {name: value for name, value in os.environ.items() if not name.startswith("COFLEET_")}
    return subprocess.run(
        [sys.executable, "-m", "app", *map(str, arguments)],
        env=others | {f"COFLEET_{name.upper()}": str(it) for name, it in settings.items()},
        capture_output=True,
        text=True,
        check=False,
    )

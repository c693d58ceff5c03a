"""Reading a small survey with the options that a user would type."""

from dataclasses import replace
from zoneinfo import ZoneInfo

from app.domain.times import to_datetime
from app.files.inputs import Upload, parse_options, read_households, read_trips
from app.settings import Settings
from app.travel.choose import travel_for
from tests.files.samples import upload

ZONE = ZoneInfo("Europe/Berlin")
HOMES = "household_id,lat,lon\na,50,8\nb,50.001,8\nc,50.002,8\n"
# Each is 5.6 km from the next, which takes 868 s by default.
ZONES = Upload("zones", b"zone_id,lat,lon\n1,50,8\n2,50.05,8\n3,50.1,8\n")
OUT, BACK = "50,8,50.05,8", "50.05,8,50,8"
ENDS = "origin_lat,origin_lon,destination_lat,destination_lon"


def options_of(**flags):
    return replace(parse_options(**{"date": "2030-04-10", **flags}), timezone=ZONE)


def survey(households, trips, **flags):
    options = options_of(**flags)
    people = read_households(upload(households), options)
    homes = {each.id: each.home for each in people.items}
    travel = travel_for(Settings(), options)
    return people, read_trips(upload(trips), options, homes, travel, people.household_of)


def diary(header, *rows, **flags):
    """Read trips from home to work. Each row starts with the household and the person."""
    lines = [f"{OUT},{row}" for row in rows]
    return survey(HOMES, "\n".join([f"{ENDS},household_id,person_id,{header}", *lines]), **flags)[1]


def times(read):
    """Return each trip's reported departure and arrival, as day of the month and clock time."""
    return [
        "-".join(
            f"{to_datetime(time, ZONE):{form}}"
            for time, form in zip(read.reported[trip.id], ("%d %H:%M", "%H:%M"), strict=True)
            if time
        )
        for trip in read.items
    ]


def essential(read):
    return [trip.essential for trip in read.items]


def warned(read, words):
    return any(words in warning for warning in read.warnings)


def noted(read, words):
    return sum(count for note, count in read.notes.items() if words in note)

from collections import defaultdict
from datetime import date
from itertools import pairwise
from statistics import mean
from zoneinfo import ZoneInfo

from app.demo.town import TOWN_CENTRE, generate_town
from app.domain.places import great_circle_m
from app.domain.times import to_datetime
from app.travel.straight import StraightLine

ZONE = ZoneInfo("America/Los_Angeles")
DAY = date(2027, 3, 13)


def test_the_seed_decides_the_town():
    assert generate_town(50, DAY, ZONE) == generate_town(50, DAY, ZONE)
    assert generate_town(50, DAY, ZONE) != generate_town(50, DAY, ZONE, seed=1)


def test_more_days_only_add_trips():
    households, trips = generate_town(50, DAY, ZONE)
    same_households, more_trips = generate_town(50, DAY, ZONE, days=3)

    assert len(households) == 50
    assert (same_households, more_trips[: len(trips)]) == (households, trips)
    assert len({trip.id for trip in more_trips}) == len(more_trips) > 2 * len(trips)


def test_everyone_can_make_their_trips_one_after_another():
    travel = StraightLine(30, 1.3)
    by_person = defaultdict(list)
    for trip in generate_town(300, DAY, ZONE, days=2)[1]:
        by_person[trip.person_id].append(trip)
        arrival = travel.arrival(trip.origin, trip.destination, trip.earliest_departure)
        assert arrival <= trip.latest_arrival

    for trips in by_person.values():
        for first, second in pairwise(trips):
            assert first.destination == second.origin
            assert first.latest_arrival <= second.earliest_departure


def test_school_starts_by_the_local_clock_when_the_clocks_change():
    trips = generate_town(50, DAY, ZONE, days=2)[1]
    school = [trip for trip in trips if trip.purpose == "school"]

    assert {f"{to_datetime(trip.latest_arrival, ZONE):%d %H:%M}" for trip in school} == {
        "13 08:15",
        "14 08:15",
    }


def test_area_grows_with_the_households():
    def area(households):
        homes = [each.home for each in generate_town(households, DAY, ZONE, days=0)[0]]
        return mean(great_circle_m(home, TOWN_CENTRE) ** 2 for home in homes)

    assert 8 < area(8000) / area(800) < 12

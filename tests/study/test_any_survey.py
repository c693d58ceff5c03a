"""The study raises unless its schedules pass the checkers, so these look for one that does not."""

import json
from dataclasses import replace
from random import Random

import numpy as np
import pytest

from app.domain.places import Place
from app.domain.travel import IMPOSSIBLE_S, Travel
from app.domain.trips import Household
from app.study.summary import summary_json
from tests.osrm import AT_SEA, BLOCK_M, ISLAND, corner, osrm, town_graph  # noqa: F401
from tests.study.surveys import study_of, survey_of, trip

PLACES = [Place(50, 8 + east / 1000) for east in range(5)]


class CrookedRoads(Travel):
    """One-way, with quick ways round, and with legs that take no time or cannot be driven."""

    def __init__(self, random, traffic):
        self.traffic = traffic
        choices = (0, 60, 61, 200, 200, 500, 2000, IMPOSSIBLE_S)
        self._legs = {(a, b): random.choice(choices) * (a != b) for a in PLACES for b in PLACES}

    def seconds(self, origins, destinations):
        rows = [[self._legs[a, b] for b in destinations] for a in origins]
        return np.array(rows, np.int64).reshape(len(origins), len(destinations))

    def drive_s(self, origin, destination):
        return self._legs[origin, destination]

    def distance_m(self, origin, destination):
        drive_s = self._legs[origin, destination]
        return 10.0 * drive_s if drive_s < IMPOSSIBLE_S else float("inf")


def random_survey(seed):
    random = Random(seed)
    trips = [
        trip(
            f"t{number}",
            random.choice("abc"),
            random.randrange(0, 4000, random.choice((1, 200))),
            random.choice((0, 200, 600, 3000)),
            random.choices(PLACES, k=2),
            person_id=random.choice(("p", "q", None)),
            passengers=random.choice((1, 1, 1, 3, 5)),
            essential=random.random() < 0.4,
        )
        for number in range(18)
    ]
    survey = survey_of(
        trips,
        [Household(each, random.choice(PLACES)) for each in "abc"],
        from_base=random.random() < 0.5,
        boarding_s=random.choice((0, 0, 45)),
        max_ride_factor=random.choice((None, 1, 1.5)),
        timezone="UTC",
        traffic_sigma=0.3 * (seed % 2),
        rush_hours=random.choice((None, "08:10-08:40=2.3")),
    )
    travel = CrookedRoads(random, survey.travel.traffic)
    return replace(survey, travel=travel, cluster_by=random.choice(("home", "home", "trips")))


@pytest.mark.parametrize("seed", range(40))
def test_every_trip_is_served_or_listed_on_any_roads(seed):
    study = study_of(random_survey(seed), take_up_percents=(67,))

    json.dumps(summary_json(study), allow_nan=False)
    for outcome in (each for case in study.cases.values() for each in case.outcomes.values()):
        assert sum(len(each.stops) for each in outcome.vehicles) / 2 + len(outcome.unserved) == 18


def test_distances_are_those_of_the_roads(osrm):  # noqa: F811
    home, work, shop = corner(0, 2), corner(3, 4), corner(3, 6)
    trips = [
        trip("work", "a", 0, places=(home, work)),
        trip("errand", "b", 5000, places=(shop, work), essential=False),
        trip("island", "b", 0, places=(home, ISLAND[0])),
        trip("sea", "b", 0, places=(home, AT_SEA), essential=False),
    ]
    survey = survey_of(trips, [Household(each, home) for each in "ab"], osrm_url=osrm.url)

    outcome = study_of(survey).given.outcomes["ridesharing"]

    assert {each.trip_id for each in outcome.unserved} == {"island", "sea"}
    assert outcome.costs.distance_km == pytest.approx(9 * BLOCK_M / 1000, abs=0.1)
    assert outcome.costs.empty_km == pytest.approx(2 * BLOCK_M / 1000, abs=0.1)

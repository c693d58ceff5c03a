"""Small surveys, solved in the test's own process."""

from app.domain.places import Place
from app.domain.trips import Household, Trip
from app.planning.planner import plan_cluster
from app.settings import Settings
from app.study.run import Questions, run_study
from app.study.summary import summary_json
from app.study.survey import Provenance, Survey
from app.travel.choose import travel_for

# By default the drive between them takes 868 s, and is 7.2 km long.
HOME, WORK = Place(50, 8), Place(50.05, 8)
DRIVE_S = 868
MORNING = 1_902_038_400


def trip(trip_id, household_id, leaves_s, window_s=DRIVE_S + 60, places=(HOME, WORK), **more):
    leaves = MORNING + leaves_s
    return Trip(trip_id, household_id, *places, leaves, leaves + window_s, **more)


def survey_of(trips, households=None, from_base=False, **flags):
    if households is None:
        ids = dict.fromkeys(each.household_id for each in trips)
        households = [Household(each, HOME, vehicles_owned=2) for each in ids]
    settings = Settings.load(**flags)
    return Survey(households, trips, travel_for(settings), settings, from_base=from_base)


def solve(_, problems, travel):
    return [(plan_cluster(each, travel), 0.01) for each in problems]


def study_of(survey, fitted=None, provenance=None, **questions):
    return run_study(survey, fitted, provenance or Provenance(), Questions(**questions), solve)


def summary_of(survey, **more):
    return summary_json(study_of(survey, **more))

"""The drives that a survey's households make today, with which the scenarios are compared."""

from typing import NamedTuple

from app.domain.trips import Trip
from app.files.survey.joint_rides import Report, joint_rides
from app.study.survey import Survey


class Drive(NamedTuple):
    """A trip that is driven today, and when it leaves."""

    trip: Trip
    departure: int


def drives_today(survey: Survey) -> list[Drive]:
    """Return a drive for each trip, but only one for a household's trips that look like one ride.

    A family on the way to school is one car today. Counting each rider would credit the scenarios
    with a saving that is already made.
    """
    reports = [_report(position, trip, survey) for position, trip in enumerate(survey.trips)]
    rides = joint_rides(reports, need_evidence=False)
    passengers = {report.position for ride in rides for report in ride[1:]}
    return [Drive(each.trip, each.departure) for each in reports if each.position not in passengers]


def _report(position: int, trip: Trip, survey: Survey) -> Report:
    """Time a trip as it was reported or is preferred, or else in the middle of its time window."""
    travel, leg = survey.travel, (trip.origin, trip.destination)
    departure = survey.as_reported(trip).preferred_departure
    if departure is None:
        slack_s = travel.latest_departure(*leg, trip.latest_arrival) - trip.earliest_departure
        departure = trip.earliest_departure + max(slack_s, 0) // 2
    return Report(position, trip, departure, travel.arrival(*leg, departure), drove=None)

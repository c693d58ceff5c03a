"""The days that a survey covers, and how a fleet sized on one of them fares on the others."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, tzinfo
from typing import NamedTuple

import numpy as np

from app.clustering.clusters import cluster_problems
from app.domain.times import DAY_S, HOUR_S, to_datetime
from app.domain.trips import Trip
from app.files.diary import DAY_STARTS
from app.study.cases import Case
from app.study.scenarios import RIDESHARING
from app.study.survey import Solve

# One survey day reaches from the early shift to the end of a night out.
_LONGEST_DAY_S = 30 * HOUR_S


class Shortfall(NamedTuple):
    """Clusters' fleets for essential trips, sized on all of a survey's days and on one of them."""

    all_days_vehicles: int
    # The mean over the days on which each cluster has essential trips.
    one_day_vehicles: float
    # Of every cluster's pairs of such a day and another, the share in which the other needs more.
    short_days_share: float
    # The chance that a cluster's fleet, sized on one such day, falls short on at least one other.
    short_fleets_share: float


def first_and_last_day(trips: Sequence[Trip], zone: tzinfo | None) -> list[date]:
    """Return the first and last dates of a survey, or its one date."""
    departures = sorted(trip.earliest_departure for trip in trips)
    if _is_one_day(trips):
        return [to_datetime(departures[len(departures) // 2], zone).date()]
    return [_day_of(each, zone) for each in (departures[0], departures[-1])]


def days_reported(trips: Sequence[Trip]) -> int:
    """Return how many days each household reports, whatever date it starts on.

    A household that stays at home on its first or last day seems to report fewer. So the answer is
    the number of days within which nine households in ten make all their trips.
    """
    if _is_one_day(trips):
        return 1
    departures = defaultdict(list)
    for trip in trips:
        departures[trip.household_id].append(trip.earliest_departure)
    days = [(max(own) - min(own)) // DAY_S + 1 for own in departures.values()]
    return int(np.quantile(days, 0.9, method="higher"))


def one_day_shortfall(case: Case, zone: tzinfo | None, solve: Solve) -> Shortfall | None:
    """Size each cluster's ridesharing fleet on every day alone, and compare the days.

    Return None if the essential trips all fall on one day.
    """
    survey, plans = case.survey, case.outcomes[RIDESHARING.key].plans
    by_day = defaultdict(list)
    for trip in survey.trips:
        by_day[_day_of(trip.earliest_departure, zone)].append(trip)
    if len(by_day) == 1 or _is_one_day(survey.trips) or not any(p.fleet_size for p in plans):
        return None
    rules = replace(survey.settings.rules, ridesharing=True)
    clusters = [plan.cluster for plan in plans]
    problems = [
        problem
        for trips in by_day.values()
        for problem in cluster_problems(clusters, trips, rules, from_base=survey.from_base)
        if problem.trips
    ]
    # The solver tells problems apart by their clusters' ids.
    renamed = [replace(p, cluster=replace(p.cluster, id=str(n))) for n, p in enumerate(problems)]
    solved = solve("Each day alone", renamed, survey.travel)
    needs = defaultdict(list)
    for problem, (plan, _) in zip(problems, solved, strict=True):
        needs[problem.cluster.id].append(plan.fleet_size)
    # An on-time share can ask more of one hard day than of all the days together.
    fleets = [np.minimum(needs[p.cluster.id], p.fleet_size) for p in plans if p.fleet_size]
    days_short = [(own[:, None] < own).sum(axis=1) for own in fleets]
    other_days = len(by_day) - 1
    return Shortfall(
        all_days_vehicles=sum(plan.fleet_size for plan in plans),
        one_day_vehicles=round(sum(float(own.mean()) for own in fleets), 1),
        short_days_share=round(float(np.mean([own.mean() for own in days_short])) / other_days, 4),
        short_fleets_share=round(float(np.mean([(own > 0).mean() for own in days_short])), 4),
    )


def _is_one_day(trips: Sequence[Trip]) -> bool:
    """Return whether the trips span little over a day, and hardly any of them fall a day apart."""
    departures = np.sort([trip.earliest_departure for trip in trips])
    strays = len(departures) // 50
    return bool(
        departures[-1] - departures[0] < _LONGEST_DAY_S
        and departures[-1 - strays] - departures[strays] < DAY_S - HOUR_S
    )


def _day_of(at: int, zone: tzinfo | None) -> date:
    """Return the survey day of a time. The small hours belong to the day before."""
    return (to_datetime(at, zone) - DAY_STARTS).date()

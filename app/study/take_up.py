"""The ridesharing scenario again, if only some of the households join."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from random import Random
from typing import NamedTuple

from app.study.cases import Case
from app.study.scenarios import RIDESHARING, ScenarioResult, run_scenario
from app.study.survey import Solve, Survey

# A small draw says little, so further ones are made until they hold this many households.
_ENOUGH_HOUSEHOLDS = 300
_MOST_DRAWS = 10
_SEED = 0


class TakeUp(NamedTuple):
    """One share of the households, and for each draw of them, their survey and its outcome."""

    percent: int
    draws: Sequence[tuple[Survey, ScenarioResult]]


def take_up(case: Case, percents: Sequence[int], solve: Solve) -> Iterator[TakeUp]:
    """Draw each share of the households at random, cluster them afresh, and serve their trips.

    No household is in two draws of one share. A share of under two households is left out. The last
    result is that of all the households.
    """
    survey = case.survey
    households = sorted(survey.households, key=lambda each: each.id)
    Random(_SEED).shuffle(households)
    for percent in percents:
        size = round(len(households) * percent / 100)
        if not 2 <= size < len(households):
            continue
        count = min(len(households) // size, -(-_ENOUGH_HOUSEHOLDS // size), _MOST_DRAWS)
        scenario = RIDESHARING._replace(title=f"If {percent}% join")
        draws = []
        for number in range(count):
            joining = households[number * size : (number + 1) * size]
            ids = {each.id for each in joining}
            trips = [trip for trip in survey.trips if trip.household_id in ids]
            part = replace(survey, households=joining, trips=trips, drawn_from=households)
            draws.append((part, run_scenario(part, scenario, part.clusters(), solve)))
        yield TakeUp(percent, draws)
    yield TakeUp(100, [(survey, case.outcomes[RIDESHARING.key])])

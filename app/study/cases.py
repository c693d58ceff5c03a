"""The cases of a study, from the most hopeful to the one to plan on, which make it a range."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from app.domain.trips import Cluster
from app.study.assumptions import DEFAULT_ON_TIME
from app.study.scenarios import SCENARIOS, ScenarioResult, run_scenario
from app.study.survey import Solve, Survey

ASSUMED, FITTED, ON_TIME = "assumed", "fitted", "on_time"
TITLES = {
    ASSUMED: "Assumed drive times",
    FITTED: "Reported drive times",
    ON_TIME: "Room for delays",
}


class Case(NamedTuple):
    """A survey under one set of drive times and one on-time target, and each scenario's outcome."""

    survey: Survey
    # By the scenario's key.
    outcomes: Mapping[str, ScenarioResult]


def run_case(survey: Survey, clusters: Sequence[Cluster], solve: Solve) -> Case:
    """Run every scenario on a survey."""
    return Case(
        survey, {each.key: run_scenario(survey, each, clusters, solve) for each in SCENARIOS}
    )


def run_range(
    given: Case, fitted: Survey | None, clusters: Sequence[Cluster], solve: Solve
) -> dict[str, Case]:
    """Return the cases by their keys, ending with the one to plan on.

    `given` is the survey as the settings have it, and is not planned again. `fitted` is the same
    survey with the drive times that its diary reports. With no spread of drive times, nothing is
    ever delayed, so there is no on-time case.
    """
    settings = given.survey.settings
    surveys = {
        FITTED if given.survey.is_fitted else ASSUMED: given.survey.with_settings(on_time=None)
    }
    if fitted:
        surveys[FITTED] = fitted.with_settings(on_time=None)
    if settings.traffic_sigma:
        on_time = settings.on_time or DEFAULT_ON_TIME
        surveys[ON_TIME] = (fitted or given.survey).with_settings(on_time=on_time)

    def is_given(survey: Survey) -> bool:
        return survey.travel is given.survey.travel and survey.settings.on_time == settings.on_time

    return {
        key: given if is_given(survey) else run_case(survey, clusters, solve)
        for key, survey in surveys.items()
    }

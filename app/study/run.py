"""A whole study: its cases, its further questions, and the folder of results."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from app.files.export.atomic import write_json, write_text
from app.study import names
from app.study.assumptions import Assumptions
from app.study.cases import run_case, run_range
from app.study.days import one_day_shortfall
from app.study.report.page import report_html
from app.study.report.tables import write_tables
from app.study.study import Study
from app.study.summary import summary_json
from app.study.survey import Provenance, Solve, Survey
from app.study.sweep import sweep
from app.study.take_up import take_up


@dataclass(frozen=True)
class Questions:
    """What a study is asked, beyond the vehicles that each scenario needs."""

    assumptions: Assumptions = field(default_factory=Assumptions)
    take_up_percents: Sequence[int] = ()
    sweep_sizes: Sequence[int] = ()
    sweep_flex_min: Sequence[int] = ()


def run_study(
    survey: Survey,
    fitted: Survey | None,
    provenance: Provenance,
    questions: Questions,
    solve: Solve,
) -> Study:
    """Run every case of a survey, and answer the questions.

    `fitted` is the same survey with the drive times that its diary reports. Every case has the same
    clusters.
    """
    clusters = survey.clusters()
    given = run_case(survey, clusters, solve)
    points = list(sweep(survey, questions.sweep_sizes, questions.sweep_flex_min, solve))
    cases = run_range(given, fitted, clusters, solve)
    *_, advised = cases.values()
    return Study(
        given=given,
        cases=cases,
        provenance=provenance,
        assumptions=questions.assumptions,
        shortfall=one_day_shortfall(advised, provenance.zone, solve),
        take_up=list(take_up(advised, questions.take_up_percents, solve)),
        sweep=points,
    )


def write_study(study: Study, folder: Path) -> dict[str, Any]:
    """Write the report, tables and summary into the folder, and return the summary."""
    summary = summary_json(study)
    write_json(folder / names.SUMMARY, summary)
    write_tables(study, folder)
    write_text(folder / names.REPORT, report_html(study, summary))
    return summary

"""A whole study: the scenarios, the sweep, and the folder of results."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from app.files.export.atomic import write_json, write_text
from app.study import names
from app.study.report.page import report_html
from app.study.report.tables import write_tables
from app.study.scenarios import SCENARIOS, run_scenario
from app.study.summary import Study, summary_json
from app.study.survey import Provenance, Solve, Survey
from app.study.sweep import sweep


def run_study(
    survey: Survey,
    provenance: Provenance,
    solve: Solve,
    sweep_sizes: Sequence[int] = (),
    sweep_flex_min: Sequence[int] = (),
) -> Study:
    """Run the three scenarios on a survey, and the sweep if sizes and flexibilities are given."""
    clusters = survey.clusters()
    outcomes = {each.key: run_scenario(survey, each, clusters, solve) for each in SCENARIOS}
    points = list(sweep(survey, sweep_sizes, sweep_flex_min, solve))
    return Study(survey=survey, provenance=provenance, outcomes=outcomes, sweep=points)


def write_study(study: Study, folder: Path) -> dict[str, Any]:
    """Write the report, tables and summary into the folder, and return the summary."""
    summary = summary_json(study)
    write_json(folder / names.SUMMARY, summary)
    write_tables(study, folder)
    write_text(folder / names.REPORT, report_html(study, summary))
    return summary

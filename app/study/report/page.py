"""report.html: one file, with no script and nothing to fetch."""

from collections import Counter
from collections.abc import Iterator
from datetime import UTC
from importlib.metadata import version
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.axes import Axes

from app.study.cases import TITLES
from app.study.days import first_and_last_day
from app.study.report import figures
from app.study.report.cluster_map import close_up, cluster_map
from app.study.report.drawing import inline_svg, report_style
from app.study.report.timeline import timeline, typical_day
from app.study.scenarios import RIDESHARING, SCENARIOS
from app.study.study import Study
from app.study.survey import vehicles_owned


def report_html(study: Study, summary: dict[str, Any]) -> str:
    """Return the whole of report.html, from a study and the contents of its summary.json."""
    with report_style():
        charts = {name: inline_svg(axes, name) for name, axes in _charts(study)}
    example = typical_day(study)
    return (
        _environment()
        .get_template("report.html")
        .render(
            summary,
            version=version("cofleet"),
            titles={scenario.key: scenario.title for scenario in SCENARIOS},
            case_titles=TITLES,
            advised=summary["range"]["cases"][summary["range"]["plan_on"]],
            charts=charts,
            dates=first_and_last_day(study.given.survey.trips, study.provenance.zone),
            zone=study.provenance.zone or UTC,
            purposes=_purposes(study),
            unserved=study.advised.outcomes[RIDESHARING.key].unserved,
            example=example,
            example_owned=example and vehicles_owned(study.members(example[0].cluster)),
        )
    )


def _charts(study: Study) -> Iterator[tuple[str, Axes]]:
    yield "vehicles", figures.vehicles_needed(study)
    if example := typical_day(study):
        plan, day = example
        yield "map", cluster_map(study)
        if detail := close_up(study, plan.cluster):
            yield "close_up", detail
        yield "sizes", figures.cluster_sizes(study)
        yield "solve_times", figures.solve_times(study)
        yield "fleets", figures.vehicles_per_cluster(study)
        yield "timeline", timeline(study, plan, day)
    if study.sweep:
        yield "sweep", figures.sweep_lines(study)


def _purposes(study: Study) -> dict[str, list[tuple[str, int]]]:
    """Count the purposes of the essential trips and of the others, most common first."""
    counts = {"essential": Counter[str](), "other": Counter[str]()}
    for trip in study.advised.survey.trips:
        if trip.purpose:
            counts["essential" if trip.essential else "other"][trip.purpose] += 1
    return {kind: purposes.most_common() for kind, purposes in counts.items()}


def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("app.study.report"),
        autoescape=True,
        undefined=StrictUndefined,
    )
    environment.filters |= {
        "whole": "{:,.0f}".format,
        "short": "{:,.10g}".format,
        "rough": _rough,
        "percent": _percent,
        "count": lambda number, noun: f"{number:,} {noun}{'' if number == 1 else 's'}",
        "day": lambda day: f"{day.day} {day:%B %Y}",
    }
    return environment


def _rough(number: float | None) -> str:
    """Write an estimate to three significant figures, since further digits would mean nothing."""
    if number is None:
        return "not known"
    return f"{float(f'{number:.3g}'):,.15g}".replace("-", "\N{MINUS SIGN}")


def _percent(share: float) -> str:
    """Write a share as a percentage, never rounding it to 0% or 100%."""
    if 0 < share < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < share < 1 else f"{share:.0%}"

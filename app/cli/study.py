"""`cofleet study`: how many vehicles a town's trips need, as a report and tables."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli import options, planning
from app.cli.reading import read_options, reading_flags
from app.cli.study_input import demo_survey, read_survey, whole_numbers
from app.domain.errors import CofleetError
from app.files.export.atomic import prepare_folder
from app.files.inputs import ReadOptions
from app.files.source import printable
from app.study import names

_SWEEP = "Sweep"
_SIZES = "3,6,12"
_FLEX = "0,10,20"


@reading_flags()
def study(
    households: Annotated[Path | None, typer.Argument(help="The households and homes.")] = None,
    trips: Annotated[Path | None, typer.Argument(help="Their trips, or a diary.")] = None,
    out: Annotated[Path, typer.Option(help="The folder for the report and tables.")] = Path(
        "study"
    ),
    demo: Annotated[bool, typer.Option("--demo", help="Study a generated town.")] = False,
    jobs: options.Jobs = None,
    effort: planning.EffortFlag = "default",
    from_base: planning.FromBase = False,
    days: planning.Days = None,
    timezone: options.Timezone = None,
    sweep: Annotated[
        bool,
        typer.Option("--sweep", help="Try other sizes and flexibility.", rich_help_panel=_SWEEP),
    ] = False,
    sweep_sizes: Annotated[
        str | None,
        typer.Option(help="Cluster sizes.", show_default=_SIZES, rich_help_panel=_SWEEP),
    ] = None,
    sweep_flex: Annotated[
        str | None,
        typer.Option(
            help="Minutes added to each end of a window.",
            show_default=_FLEX,
            rich_help_panel=_SWEEP,
        ),
    ] = None,
    cluster_by: planning.ClusterByFlag = "home",
    cluster_size: options.ClusterSize = None,
    cluster_km: options.ClusterKm = None,
    seats: options.Seats = None,
    boarding_s: options.BoardingS = None,
    max_ride_factor: options.MaxRideFactor = None,
    speed_kmh: options.SpeedKmh = None,
    fit_speed: Annotated[
        bool,
        typer.Option(
            "--fit-speed", help="Fit the speed to a diary's times.", rich_help_panel="Drive times"
        ),
    ] = False,
    detour: options.Detour = None,
    leg_s: options.LegS = None,
    osrm_url: options.OsrmUrl = None,
    matrix_file: options.MatrixFile = None,
    rush_hours: options.RushHours = None,
    *,
    reading: ReadOptions,
) -> None:
    """Compare private, shared and ridesharing fleets on the same trips, and write a report."""
    settings = planning.settings_from(locals())
    sizes = whole_numbers("--sweep-sizes", sweep_sizes or _SIZES, range(1, 1001))
    extra_flex_min = whole_numbers("--sweep-flex", sweep_flex or _FLEX, range(241))
    if demo and not households:
        survey, provenance = demo_survey(settings, fit_speed)
    elif households and trips and not demo:
        reading = read_options(reading, settings)
        survey, provenance = read_survey(households, trips, reading, settings, days, fit_speed)
    else:
        raise CofleetError("give HOUSEHOLDS and TRIPS, or else --demo")
    survey = replace(survey, cluster_by=cluster_by, from_base=from_base)
    prepare_folder(out, names.ALL, inputs=(households, trips, reading.zones, matrix_file))

    with planning.solver_pool(survey.travel, jobs, cluster_by) as pool:
        # Imported late: it is slow to load, which neither --help nor bad input should wait for.
        from app.study.run import run_study, write_study

        grid = (sizes, extra_flex_min) if sweep or sweep_sizes or sweep_flex else ((), ())
        finished = run_study(survey, provenance, partial(planning.solve_all, pool, effort), *grid)
    summary = write_study(finished, out)
    for line in (*_summary(summary), f"Wrote {out / names.REPORT}, and the tables beside it"):
        typer.echo(printable(line))


def _summary(summary: dict[str, Any]) -> Iterator[str]:
    yield "Scenario     Essential  Idle served  Extra  Vehicles    Driven km"
    if (owned := summary["today"]["vehicles_owned"]) is not None:
        yield f"{'today':<42}{owned:>10,}{summary['today']['distance_km']:>13,.0f}"
    for key, each in summary["scenarios"].items():
        yield (
            f"{key:<12}{each['essential_vehicles']:>10,}{each['idle_served_share']:>13.1%}"
            f"{each['extra_vehicles']:>7,}{each['total_vehicles']:>10,}{each['distance_km']:>13,.0f}"
        )
    for key, each in summary["scenarios"].items():
        if each["unserved_trips"]:
            yield f"Trips not served in {key}: {each['unserved_trips']:,}; schedule.csv says why"
    if summary["sweep"]:
        yield "Cluster size  Minutes wider  Vehicles with ridesharing"
    for point in summary["sweep"]:
        yield "{cluster_size:>12,}{extra_flex_min:>15}{total_vehicles:>27,}".format(**point)
    if drive_times := summary["drive_times"]:
        assumed = summary["assumptions"]
        ratio = f"Reported times are a median {drive_times['median_ratio']:.2f} times the model's"
        if assumed["speed_fitted"]:
            yield f"{ratio}, at the fitted {assumed['speed_kmh']:g} km/h"
        else:
            yield ratio + ("; --fit-speed fits the model to them" if assumed["speed_kmh"] else "")

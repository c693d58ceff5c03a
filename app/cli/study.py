"""`cofleet study`: how many vehicles a town's trips need, as a report and tables."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from app.cli import options, planning
from app.cli.reading import read_options, reading_flags
from app.cli.study_input import demo_survey, read_survey, whole_numbers
from app.cli.study_solver import StudySolver
from app.domain.errors import CofleetError
from app.files.export.atomic import prepare_folder
from app.files.inputs import ReadOptions
from app.files.source import printable
from app.study import names
from app.study.assumptions import ASSUMPTIONS, DEFAULT_ON_TIME, parse_assumptions

_REPORT = "The report"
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
    on_time: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE",
            help="The share of each cluster's trips to be on time, in the fleet to plan on. "
            "Lateness that no vehicle could avoid is left aside.",
            show_default=str(DEFAULT_ON_TIME),
            rich_help_panel=_REPORT,
        ),
    ] = None,
    assume: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE",
            help=f"A figure of your own, for {', '.join(ASSUMPTIONS)} or currency. Repeatable.",
            rich_help_panel=_REPORT,
        ),
    ] = None,
    take_up: Annotated[
        str, typer.Option(help="Percentages of households that join.", rich_help_panel=_REPORT)
    ] = "10,25,50",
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
            "--fit-speed",
            help="Fit drive times to a diary's in every case, the first included.",
            rich_help_panel="Drive times",
        ),
    ] = False,
    no_fit: Annotated[
        bool,
        typer.Option(
            "--no-fit",
            help="Fit drive times to a diary's in no case.",
            rich_help_panel="Drive times",
        ),
    ] = False,
    detour: options.Detour = None,
    leg_s: options.LegS = None,
    traffic_sigma: options.TrafficSigma = None,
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
    percents = whole_numbers("--take-up", take_up, range(1, 101))
    assumptions = parse_assumptions(assume or ())
    if fit_speed and no_fit:
        raise CofleetError("give --fit-speed or --no-fit, but not both")
    if demo and not households:
        survey, fitted, provenance = demo_survey(settings, fit_speed)
    elif households and trips and not demo:
        reading = read_options(reading, settings)
        survey, fitted, provenance = read_survey(
            households, trips, reading, settings, days, False if no_fit else fit_speed or None
        )
    else:
        raise CofleetError("give HOUSEHOLDS and TRIPS, or else --demo")
    survey = replace(survey, cluster_by=cluster_by, from_base=from_base)
    fitted = fitted and replace(fitted, cluster_by=cluster_by, from_base=from_base)
    prepare_folder(out, names.ALL, inputs=(households, trips, reading.zones, matrix_file))

    with StudySolver(survey, jobs, effort) as solve:
        # Imported late: they are slow to load, which neither --help nor bad input should wait for.
        from app.cli.study_output import summary_lines
        from app.study.run import Questions, run_study, write_study

        grid = (sizes, extra_flex_min) if sweep or sweep_sizes or sweep_flex else ((), ())
        questions = Questions(assumptions, percents, *grid)
        finished = run_study(survey, fitted, provenance, questions, solve)
    summary = write_study(finished, out)
    for line in (*summary_lines(summary), f"Wrote {out / names.REPORT}, and the tables beside it"):
        typer.echo(printable(line))

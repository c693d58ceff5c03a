"""What `plan` and `study` share: reading a town's files, and solving with a progress bar."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from datetime import tzinfo
from pathlib import Path
from typing import Annotated, NamedTuple

import typer
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from app.cli import options
from app.cli.reading import show_reading
from app.clustering.clusters import ClusterBy
from app.domain.errors import CofleetError
from app.domain.plans import ClusterPlan, ClusterProblem, Effort
from app.domain.times import end_of_day
from app.domain.travel import Travel
from app.domain.trips import Household, Trip
from app.files.inputs import Read, ReadOptions, Source, read_households, read_trips
from app.files.source import printable
from app.settings import Settings
from app.solver_pool.messages import Status
from app.solver_pool.pool import SolverPool

WEEK_DAYS = 7
_MOST_DAYS = 366

ClusterByFlag = Annotated[
    ClusterBy,
    typer.Option(
        help="Group by nearest homes, or by trips that fit together.", rich_help_panel="Clusters"
    ),
]
EffortFlag = Annotated[
    Effort,
    typer.Option(
        help="How hard to try to prove that each fleet is the smallest.",
        rich_help_panel=options.SOLVING,
    ),
]
Seconds = Annotated[
    float | None,
    typer.Option(
        help="Search for about this long, for all clusters together, in place of --effort.",
        rich_help_panel=options.SOLVING,
    ),
]
FromBase = Annotated[
    bool, typer.Option("--from-base", help="Vehicles start and end at their cluster's base.")
]
OnTime = Annotated[
    float | None,
    typer.Option(
        metavar="SHARE",
        help="Add vehicles until this share of each cluster's trips, such as 0.99, is expected "
        "on time. Lateness that no vehicle could avoid is left aside. A cluster may fall short, "
        "and is then named.",
    ),
]
Days = Annotated[
    int | None,
    typer.Option(
        min=1,
        max=_MOST_DAYS,
        help="Days to repeat recurring trips for.",
        show_default="a week, or up to the last trip",
    ),
]


class TownFiles(NamedTuple):
    """The households file and the trips file, as they were read."""

    households: Read[Household]
    trips: Read[Trip]


def settings_from(arguments: Mapping[str, object]) -> Settings:
    """Build the settings from those of a command's arguments that have a setting's name."""
    return Settings.load(**{name: arguments.get(name) for name in Settings.model_fields})


def read_town(
    households_file: Path, trips_file: Source, options: ReadOptions, travel: Travel
) -> TownFiles:
    """Read the households and trips files, and print what was skipped or adjusted."""
    households = read_households(households_file, options)
    show_reading(households)
    homes = {household.id: household.home for household in households.items}
    trips = read_trips(trips_file, options, homes, travel, households.household_of)
    show_reading(trips)
    return TownFiles(households, trips)


def with_occurrences(trips: list[Trip], zone: tzinfo | None, days: int | None) -> list[Trip]:
    """Return the trips with each recurring one replaced by its occurrences.

    These cover `days` days from the day of the earliest trip. By default they cover a week, or up
    to the last trip if that is later, but at most 366 days.
    """
    recurring = [trip for trip in trips if trip.recurrence]
    if not recurring:
        return trips
    from app.domain.recurrence.occurrences import occurrences

    departures = [trip.earliest_departure for trip in trips]
    start = min(departures)
    end = end_of_day(start, zone, (days or WEEK_DAYS) - 1)
    if days is None:
        latest = end_of_day(start, zone, _MOST_DAYS - 1)
        end = min(max(end, end_of_day(max(departures), zone)), latest)
    repeats = [occurrences(trip, zone, start, end) for trip in recurring]
    if absent := repeats.count([]):
        typer.echo(f"note: recurring trips that fall on none of the days: {absent:,}", err=True)
    return [trip for trip in trips if not trip.recurrence] + [t for each in repeats for t in each]


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Show a progress bar on standard error, if that is a terminal."""
    console = Console(stderr=True)
    with Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=console,
        transient=True,
        refresh_per_second=4,
        disable=not console.is_terminal,
    ) as progress:
        yield progress


def solver_pool(
    travel: Travel, jobs: int | None, cluster_by: ClusterBy, is_timed: bool = False
) -> SolverPool:
    """Create the pool of solver processes, and start one early so that it is ready in time.

    It is not started early when clustering by trips, which is about to compile the same code here.
    """
    pool = SolverPool(travel, jobs, is_timed=is_timed)
    if cluster_by == "home":
        pool.start()
    return pool


def solve_all(
    pool: SolverPool,
    effort: Effort,
    label: str,
    problems: Sequence[ClusterProblem],
    seconds: float | None = None,
) -> list[tuple[ClusterPlan, float]]:
    """Plan every problem under a progress bar, and return each plan with its CPU seconds.

    They come in the order given. Raises CofleetError if a cluster gets no plan at all.
    """

    def show(problem: ClusterProblem, status: Status) -> None:
        line = (
            f"cluster {problem.cluster.id}: {status.fleet_size:,} vehicles so far; "
            f"no fewer than {status.lower_bound:,} can do"
        )
        progress.console.out(printable(line), highlight=False)

    answers = {}
    with (
        progress_bar() as progress,
        closing(pool.solve(problems, effort, seconds, show)) as solving,
    ):
        task = progress.add_task(label, total=len(problems))
        for problem, plan, error, cpu_s, _cause in solving:
            if error:
                message = printable(f"cluster {problem.cluster.id}: {error}")
                if plan is None:
                    raise CofleetError(message)
                progress.console.out(f"note: {message}; its best plan is used", highlight=False)
            if plan:
                answers[problem.cluster.id] = plan, cpu_s
            progress.advance(task)
    return [answers[problem.cluster.id] for problem in problems]

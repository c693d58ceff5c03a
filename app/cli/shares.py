"""`cofleet shares`: each household's fair share of its cluster's vehicles."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli import options, planning
from app.cli.reading import read_options, reading_flags
from app.clustering.clusters import cluster_problems, form_clusters
from app.files.export.atomic import prepare_file, write_json
from app.files.inputs import ReadOptions
from app.files.source import printable
from app.planning.shares import MOST_FOR_EXACT, USUAL_SAMPLES, shares_of
from app.travel.choose import travel_for


@reading_flags()
def shares(
    households: Annotated[Path, typer.Argument(help="The households and their homes.")],
    trips: Annotated[Path, typer.Argument(help="Their trips, with windows or as a diary.")],
    out: Annotated[Path, typer.Option(help="Where to write the shares.")] = Path("shares.json"),
    samples: Annotated[
        int,
        typer.Option(
            min=10,
            max=100_000,
            help=f"Orders of joining to try, for over {MOST_FOR_EXACT} households with trips.",
        ),
    ] = USUAL_SAMPLES,
    from_base: planning.FromBase = False,
    days: planning.Days = None,
    timezone: options.Timezone = None,
    cluster_by: planning.ClusterByFlag = "home",
    cluster_size: options.ClusterSize = None,
    cluster_km: options.ClusterKm = None,
    seats: options.Seats = None,
    boarding_s: options.BoardingS = None,
    ridesharing: options.Ridesharing = None,
    max_ride_factor: options.MaxRideFactor = None,
    speed_kmh: options.SpeedKmh = None,
    detour: options.Detour = None,
    leg_s: options.LegS = None,
    osrm_url: options.OsrmUrl = None,
    matrix_file: options.MatrixFile = None,
    rush_hours: options.RushHours = None,
    *,
    reading: ReadOptions,
) -> None:
    """Split each cluster's vehicles among its households, by what their trips add to the need."""
    settings = planning.settings_from(locals())
    travel = travel_for(settings, reading)
    read = planning.read_town(households, trips, read_options(reading, settings), travel)
    prepare_file(out, inputs=(households, trips, settings.matrix_file))
    all_trips = planning.with_occurrences(read.trips.items, settings.timezone, days)
    clusters = form_clusters(
        read.households.items,
        all_trips,
        travel,
        settings.rules,
        max_size=settings.cluster_size,
        max_km=settings.cluster_km,
        by=cluster_by,
    )
    problems = cluster_problems(clusters, all_trips, settings.rules, from_base=from_base)
    with planning.progress_bar() as progress:
        found = [
            (problem.cluster.id, share)
            for problem in progress.track(problems, description="Sharing")
            for share in shares_of(problem, travel, samples)
        ]
    write_json(out, {"households": [it._asdict() | {"cluster_id": name} for name, it in found]})
    typer.echo(f"Clusters   {len(clusters):,}, of {len(found):,} households")
    typer.echo(
        f"Vehicles   {sum(each.vehicles_share for _, each in found):,.0f} shared; "
        f"{sum(each.vehicles_alone for _, each in found):,} if each household were alone"
    )
    if sampled := {name for name, each in found if each.error}:
        error = max(each.error for _, each in found)
        typer.echo(f"Sampled    in {len(sampled):,} clusters, to within {error:.2f} of a vehicle")
    typer.echo(printable(f"Wrote {out}"))

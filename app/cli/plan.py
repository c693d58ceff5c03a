"""`cofleet plan`: size each cluster's fleet, with no server."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated

import typer

from app.cli import charging, options, planning
from app.cli.reading import read_options, reading_flags
from app.cli.vehicles import with_vehicles
from app.clustering.clusters import cluster_problems, form_clusters
from app.domain.plans import ClusterPlan, ClusterProblem
from app.domain.preferred_times import TOLERANCE_S, count_missed
from app.domain.punctuality import overall
from app.domain.times import HOUR_S, MINUTE_S
from app.domain.trips import Trip
from app.files.export.atomic import prepare_file, write_json
from app.files.export.plan_json import plan_json
from app.files.inputs import ReadOptions
from app.files.source import printable
from app.travel.choose import travel_for

_UNPLANNED_SHOWN = 5
_BELOW_TARGET_SHOWN = 5


@reading_flags()
def plan(
    households: Annotated[Path, typer.Argument(help="The households and their homes.")],
    trips: Annotated[Path, typer.Argument(help="Their trips, with windows or as a diary.")],
    out: Annotated[Path, typer.Option(help="Where to write the plan.")] = Path("plan.json"),
    jobs: options.Jobs = None,
    effort: planning.EffortFlag = "default",
    seconds: planning.Seconds = None,
    from_base: planning.FromBase = False,
    max_vehicles: Annotated[
        int | None,
        typer.Option(min=1, help="The most vehicles in a cluster; trips left over are listed."),
    ] = None,
    vehicles: Annotated[
        Path | None,
        typer.Option(help="The vehicles that each cluster has. The plan uses exactly these."),
    ] = None,
    on_time: planning.OnTime = None,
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
    traffic_sigma: options.TrafficSigma = None,
    osrm_url: options.OsrmUrl = None,
    matrix_file: options.MatrixFile = None,
    rush_hours: options.RushHours = None,
    chargers: options.Chargers = None,
    battery_kwh: options.BatteryKwh = None,
    kwh_per_km: options.KwhPerKm = None,
    charge_kw: options.ChargeKw = None,
    reserve: options.Reserve = None,
    consumption_factor: options.ConsumptionFactor = None,
    *,
    reading: ReadOptions,
) -> None:
    """Find the fewest vehicles that serve each cluster's essential trips."""
    settings = planning.settings_from(locals())
    if vehicles and max_vehicles:
        raise typer.BadParameter("give either --vehicles or --max-vehicles, not both")
    if seconds is not None and not 0 < seconds < math.inf:
        raise typer.BadParameter("--seconds must be a number above 0")
    if seconds and effort != "default":
        raise typer.BadParameter("give either --effort or --seconds, not both")
    travel = travel_for(settings, reading)
    with planning.solver_pool(travel, jobs, cluster_by, is_timed=bool(seconds)) as pool:
        read = planning.read_town(households, trips, read_options(reading, settings), travel)
        prepare_file(out, inputs=(households, trips, vehicles, chargers, settings.matrix_file))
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
        problems = cluster_problems(
            clusters, all_trips, settings.rules, from_base=from_base, max_vehicles=max_vehicles
        )
        if vehicles:
            problems = with_vehicles(
                problems, vehicles, read_options(reading, settings), settings.seats
            )
        period_s = charging.period_s(read.trips.items, all_trips, days)
        problems = charging.with_batteries(
            problems, settings, chargers, read_options(reading, settings), period_s
        )
        plans = charging.solve_sharing_plugs(pool, effort, problems, seconds)
    write_json(out, plan_json(plans, read.trips.zone, all_trips))
    below = _below_target(problems, plans, is_timed=bool(seconds))
    for line in (*_summary(plans, all_trips), *charging.summary(plans), *below, f"Wrote {out}"):
        typer.echo(printable(line))


def _summary(plans: Sequence[ClusterPlan], trips: Sequence[Trip]) -> Iterator[str]:
    essential = sum(trip.essential for trip in trips)
    unplanned = [each for plan in plans for each in plan.unplanned]
    households = sum(len(plan.cluster.household_ids) for plan in plans)
    yield f"Clusters   {len(plans):,}, of {households:,} households"
    yield (
        f"Trips      {essential - len(unplanned):,} of {essential:,} essential trips served; "
        f"{len(trips) - essential:,} others left out"
    )
    yield from _about_vehicles(plans)
    yield f"Driving    {sum(plan.drive_s for plan in plans) / HOUR_S:,.1f} h"
    yield from _about_lateness(plans)
    yield from _about_preferred_times(plans, trips)
    for each in unplanned[:_UNPLANNED_SHOWN]:
        yield f"Unplanned  {each.trip_id}: {each.reason}"
    if len(unplanned) > _UNPLANNED_SHOWN:
        yield f"Unplanned  {len(unplanned) - _UNPLANNED_SHOWN:,} more, listed in the plan"


def _about_vehicles(plans: Sequence[ClusterPlan]) -> Iterator[str]:
    name = "Vehicles"
    if any(plan.advice for plan in plans):
        idle = sum(not each.stops for plan in plans for each in plan.itineraries)
        yield f"Vehicles   {sum(plan.fleet_size for plan in plans):,} given; {idle:,} with no trip"
        name = "Advised"
    sized = [plan.advice or plan for plan in plans]
    proven = sum(each.lower_bound == each.fleet_size for each in sized)
    yield (
        f"{name:11}{sum(each.fleet_size for each in sized):,}; "
        f"no fewer than {sum(each.lower_bound for each in sized):,} can do; "
        f"proven fewest in {proven:,} of {len(plans):,} clusters"
    )


def _about_lateness(plans: Sequence[ClusterPlan]) -> Iterator[str]:
    known = [plan.punctuality for plan in plans if plan.punctuality]
    total = overall(known)
    if not (total.trips and known[0].traffic_sigma):
        return
    yield (
        f"Late       {total.late_share:.1%} of trips expected, in traffic of sigma "
        f"{known[0].traffic_sigma:g}; {total.unavoidable_late_share:.1%} with a vehicle each"
    )
    if target := known[0].on_time_target:
        yield (
            f"Target     {100 * target:.10g}% on time, met in {len(known) - total.below_target:,} "
            f"of {len(plans):,} clusters; vehicles added for it: {total.added_vehicles:,}"
        )


def _below_target(
    problems: Sequence[ClusterProblem], plans: Sequence[ClusterPlan], is_timed: bool
) -> Iterator[str]:
    """Name the clusters that miss the on-time target, with the share that they reach and why."""
    below = [
        (problem, plan, plan.punctuality)
        for problem, plan in zip(problems, plans, strict=True)
        if plan.punctuality and plan.punctuality.meets_target is False
    ]
    for problem, plan, expected in below[:_BELOW_TARGET_SHOWN]:
        if problem.vehicles is not None or plan.fleet_size == problem.max_vehicles:
            reason = "it may have no more vehicles"
        elif is_timed:
            reason = "the search found no better plan in the time given"
        else:
            reason = "the search found no better plan, even with more vehicles"
        share = expected.on_time_share + expected.unavoidable_late_share
        yield f"Missed     cluster {plan.cluster.id} reaches {share:.2%} of trips on time: {reason}"
    if (more := len(below) - _BELOW_TARGET_SHOWN) > 0:
        yield f"Missed     {more:,} more, whose meets_target is false in the plan"


def _about_preferred_times(plans: Sequence[ClusterPlan], trips: Sequence[Trip]) -> Iterator[str]:
    missed = count_missed((each for plan in plans for each in plan.itineraries), trips)
    if missed.departures_stated or missed.arrivals_stated:
        yield (
            f"Preferred  {missed.departures_missed:,} of {missed.departures_stated:,} departures "
            f"and {missed.arrivals_missed:,} of {missed.arrivals_stated:,} arrivals "
            f"missed by over {TOLERANCE_S // MINUTE_S} minutes"
        )

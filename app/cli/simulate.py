"""`cofleet simulate`: measure how late a plan or the live schedule runs in noisy traffic."""

from collections.abc import Iterator, Mapping
from datetime import tzinfo
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from app.cli import options, planning
from app.cli.reading import read_options, reading_flags, show_reading
from app.domain.errors import CofleetError, Fault, InputError
from app.domain.places import Place
from app.domain.times import DAY_S
from app.domain.travel import IMPOSSIBLE_S, Travel
from app.domain.trips import Trip
from app.files.export.atomic import prepare_file, write_json
from app.files.inputs import ReadOptions, read_households, read_trips
from app.files.plan_file import PlanFile, read_plan
from app.files.source import printable, quoted
from app.settings import Settings
from app.simulation import days
from app.simulation.routes import Route, plan_routes
from app.simulation.summary import summarise
from app.travel.choose import travel_for

_SHOWN = 5
_NO_BATTERIES = (
    "note: batteries are ignored: no drive to a charger is simulated, so more trips may be late"
)
# What a live schedule takes from its scheme, and so not from the command line.
_ONLY_FOR_PLANS = [
    "plan",
    "trips",
    "households",
    "boarding_s",
    "speed_kmh",
    "detour",
    "leg_s",
    "rush_hours",
]


class _Subject(NamedTuple):
    """The routes to simulate, their drive times, and the time zone in which to report on them."""

    routes: list[Route]
    travel: Travel
    zone: tzinfo | None
    # Trips and rentals that have no vehicle, and so are not simulated.
    left_out: int
    has_batteries: bool


class _AnyHousehold(dict[str, Place]):
    """Homes that admit every household, as a plan leaves out those with no essential trips."""

    def __contains__(self, household_id: object) -> bool:
        return True


@reading_flags()
def simulate(
    plan: Annotated[Path | None, typer.Argument(help="A plan from `cofleet plan`.")] = None,
    trips: Annotated[Path | None, typer.Argument(help="The trips that it was made for.")] = None,
    out: Annotated[Path, typer.Option(help="Where to write the result.")] = Path("result.json"),
    live: Annotated[
        bool, typer.Option("--live", help="Drive a service's schedule and rentals, not a plan.")
    ] = False,
    data_dir: Annotated[
        Path | None, typer.Option(help="With --live, the data folder that `serve` uses.")
    ] = None,
    households: Annotated[
        Path | None, typer.Option(help="The households file, to read a diary just as `plan` did.")
    ] = None,
    runs: Annotated[int, typer.Option(min=1, max=100_000, help="How many days to draw.")] = 200,
    seed: Annotated[int, typer.Option(min=0, help="The same seed draws the same days.")] = 0,
    bad_day: Annotated[
        float,
        typer.Option(min=1, max=10, metavar="FACTOR", help="Slow all drives together, as by 1.3."),
    ] = 1.0,
    timezone: options.Timezone = None,
    boarding_s: options.BoardingS = None,
    traffic_sigma: options.TrafficSigma = None,
    speed_kmh: options.SpeedKmh = None,
    detour: options.Detour = None,
    leg_s: options.LegS = None,
    osrm_url: options.OsrmUrl = None,
    matrix_file: options.MatrixFile = None,
    rush_hours: options.RushHours = None,
    *,
    reading: ReadOptions,
) -> None:
    """Drive a plan or the live schedule through noisy traffic, and report how late it runs."""
    arguments = dict(locals())
    settings = planning.settings_from(arguments)
    if not bad_day >= 1:
        raise InputError([Fault("must be a number from 1 to 10", field="--bad-day")])
    prepare_file(out, inputs=(plan, trips, households, settings.matrix_file))
    if live:
        subject = _live(arguments)
    elif plan and trips and not data_dir:
        travel, reading = travel_for(settings, reading), read_options(reading, settings)
        subject = _planned(plan, trips, households, reading, settings, travel)
    else:
        raise CofleetError("give a plan and its trips, or else --live with any --data-dir")
    if subject.has_batteries:
        typer.echo(_NO_BATTERIES, err=True)
    sigma = subject.travel.sigma if traffic_sigma is None else settings.traffic_sigma
    weather = days.Weather(sigma, runs, seed, bad_day)
    result = {
        "traffic_sigma": weather.sigma,
        "runs": runs,
        "seed": seed,
        "bad_day": bad_day,
        "left_out": subject.left_out,
        **summarise(days.simulate(subject.routes, subject.travel, weather), subject.zone),
    }
    write_json(out, result)
    for line in (*_summary(result), f"Wrote {out}"):
        typer.echo(printable(line))


def _live(arguments: Mapping[str, Any]) -> _Subject:
    # Imported here, since the service's libraries would slow the simulation of every plan.
    from app.bootstrap import open_context
    from app.cli.connections import require_database, with_servers
    from app.service.schedule.live_routes import live_routes
    from app.service.settings import ServiceSettings
    from app.store import migrate
    from app.store.postgres import database

    if given := [name for name in _ONLY_FOR_PLANS if arguments[name] is not None]:
        message = f"drives the scheme as it is, so leave out {given[0].replace('_', '-')}"
        raise InputError([Fault(message, field="--live")])
    names = "data_dir", "timezone", "osrm_url", "matrix_file"
    settings = ServiceSettings.load(**{name: arguments[name] for name in names})
    require_database(settings)
    with with_servers(settings) as settings:
        with database.connected(settings.database_url) as engine, engine.connect() as connection:
            migrate.require_current(connection)
        with open_context(settings) as context:
            routes, at_risk, has_batteries = live_routes(context)
            zone = context.settings.timezone
            return _Subject(routes, context.travel, zone, at_risk, has_batteries)


def _planned(
    plan_file: Path,
    trips_file: Path,
    households_file: Path | None,
    reading: ReadOptions,
    settings: Settings,
    travel: Travel,
) -> _Subject:
    plan = read_plan(plan_file)
    homes: dict[str, Place] = _AnyHousehold(plan.bases)
    if households_file:
        homes = {each.id: each.home for each in read_households(households_file, reading).items}
    read = read_trips(trips_file, reading, homes, travel)
    show_reading(read)
    stops = [stop for own in plan.itineraries.values() for each in own for stop in each.stops]
    first = min((trip.earliest_departure for trip in read.items), default=0)
    day_count = max((stop.at - first for stop in stops), default=0) // DAY_S + 2
    occurrences = planning.with_occurrences(read.items, settings.timezone, day_count)
    trips = {trip.id: trip for trip in occurrences}
    _require_same_trips(plan, trips, read.file)
    routes = plan_routes(plan.itineraries, trips, settings.boarding_s)
    _check_drives(routes, travel, plan.file)
    return _Subject(routes, travel, read.zone or plan.zone, plan.unplanned, plan.has_batteries)


def _require_same_trips(plan: PlanFile, trips: dict[str, Trip], trips_file: str) -> None:
    """Refuse a plan for other trips, or for the same trips on another day."""
    faults = []
    for stop in (stop for own in plan.itineraries.values() for each in own for stop in each.stops):
        trip = trips.get(stop.trip_id)
        if stop.kind == "dropoff":
            continue
        if trip is None:
            faults.append(f"has trip {quoted(stop.trip_id)}, which is not in {trips_file}")
        elif not trip.earliest_departure <= stop.at <= trip.latest_arrival:
            faults.append(
                f"picks up trip {quoted(trip.id)} outside its time window in {trips_file}: "
                "give the reading options that the plan was made with"
            )
    if len(faults) > _SHOWN:
        faults[_SHOWN:] = [f"and {len(faults) - _SHOWN:,} more"]
    if faults:
        raise InputError(Fault(message, plan.file) for message in faults)


def _check_drives(routes: list[Route], travel: Travel, plan_file: str) -> None:
    """Refuse a leg that has no road, and say if the plan was made for quicker drives."""
    links = [link for route in routes for link in pairwise(route)]
    travel.prefetch((before.place, call.place) for before, call in links)
    too_short = 0
    for before, call in links:
        if travel.drive_s(before.place, call.place) >= IMPOSSIBLE_S:
            message = f"has a leg that cannot be driven, to {call.place.lat}, {call.place.lon}"
            raise InputError([Fault(message, plan_file)])
        too_short += travel.arrival(before.place, call.place, before.at + before.stay_s) > call.at
    if too_short:
        note = "drives that take longer under these settings than the plan allows"
        typer.echo(f"note: {plan_file}: {note}: {too_short:,}", err=True)


def _summary(result: dict[str, Any]) -> Iterator[str]:
    def shares(figures: dict[str, Any]) -> str:
        return (
            f"{figures['late_share']:.1%} late, "
            f"{figures['late_over_5_min_share']:.1%} by over 5 minutes"
        )

    yield (
        f"Simulated  {result['trip_count']:,} trips, {result['runs']:,} times, "
        f"with sigma {result['traffic_sigma']:g}"
    )
    yield f"Arrivals   {shares(result)}"
    yield f"Floor      {shares(result['floor'])}, with a vehicle for every trip"
    yield f"Pick-ups   {shares(result['pickups'])}"
    if (rentals := result["rentals"])["count"]:
        yield f"Rentals    {rentals['count']:,}; pick-ups {shares(rentals['pickups'])}"
    if result["left_out"]:
        yield f"Left out   {result['left_out']:,} that have no vehicle"
    for trip in result["trips"][:_SHOWN]:
        if trip["late_share"]:
            yield f"Riskiest   {trip['id']}: late on {trip['late_share']:.0%} of days"

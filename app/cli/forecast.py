"""`cofleet forecast`: what each household would pay, before anyone buys a vehicle."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from pydantic import ValidationError

from app.api.schemas.money import TariffBody
from app.cli import options, planning
from app.cli.reading import read_options, reading_flags, show_reading
from app.domain.currencies import decimals_of, major
from app.domain.errors import CofleetError, Fault, InputError
from app.files.export.atomic import prepare_folder
from app.files.inputs import ReadOptions, middle_of, read_chargers, read_requests
from app.files.source import load, printable
from app.forecast.demand import calendar_of, requests_by_day, trips_during
from app.forecast.fleets import FLEETS, run_fleets
from app.forecast.report import FILES, Json, summary_of, write_report
from app.forecast.run import DAYS_A_YEAR, Outcome
from app.forecast.scheme import Scenario
from app.service.settings import ServiceSettings
from app.study.assumptions import Assumptions
from app.travel.choose import travel_for


@reading_flags()
def forecast(
    households: Annotated[Path, typer.Argument(help="The households and their homes.")],
    trips: Annotated[Path, typer.Argument(help="Their trips, with windows or as a diary.")],
    requests: Annotated[Path | None, typer.Option(help="Outsiders' requests to rent.")] = None,
    tariff: Annotated[Path | None, typer.Option(help="The JSON of PUT /v1/admin/tariff.")] = None,
    days: Annotated[int, typer.Option(min=1, max=366, help="How many days to simulate.")] = 28,
    out: Annotated[Path, typer.Option(help="The folder for the report.")] = Path("forecast"),
    seeds: Annotated[int, typer.Option(min=1, max=100, help="Runs for each fleet.")] = 3,
    garage_days: Annotated[
        float, typer.Option(min=0, max=DAYS_A_YEAR, help="Days a year that a vehicle is out.")
    ] = 6,
    car_cost: Annotated[
        float | None,
        typer.Option(
            min=0,
            max=1e12,
            help="What a car of one's own costs a year.",
            show_default="as a shared one",
        ),
    ] = None,
    chargers: options.Chargers = None,
    battery_kwh: options.BatteryKwh = None,
    timezone: options.Timezone = None,
    cluster_size: options.ClusterSize = None,
    cluster_km: options.ClusterKm = None,
    seats: options.Seats = None,
    boarding_s: options.BoardingS = None,
    speed_kmh: options.SpeedKmh = None,
    detour: options.Detour = None,
    osrm_url: options.OsrmUrl = None,
    matrix_file: options.MatrixFile = None,
    rush_hours: options.RushHours = None,
    *,
    reading: ReadOptions,
) -> None:
    """Run the service through simulated days, and say what each household would pay."""
    given = locals()
    settings = ServiceSettings.load(**{it: given.get(it) for it in ServiceSettings.model_fields})
    if chargers and not settings.battery_kwh:
        raise typer.BadParameter("--chargers needs batteries: give --battery-kwh")
    prices, car_cost_minor = _prices(tariff, car_cost)
    travel, reading = travel_for(settings, reading), read_options(reading, settings)
    town = planning.read_town(households, trips, reading, travel)
    if not (departures := [each.earliest_departure for each in town.trips.items if each.essential]):
        raise CofleetError("there are no essential trips, so there is nothing to forecast")
    centre = middle_of([each.home for each in town.households.items])
    wanted = read_requests(requests, reading, travel, centre) if requests else None
    plugs = read_chargers(chargers, reading, None, centre) if chargers else None
    if wanted:
        show_reading(wanted)
    if plugs:
        show_reading(plugs)
    prepare_folder(out, FILES, (households, trips, requests, tariff, chargers))
    zone = settings.timezone or town.trips.zone
    calendar = calendar_of(departures, zone)._replace(days=days)
    scenario = Scenario(
        settings=settings.model_copy(update={"timezone": zone}),
        travel=travel,
        calendar=calendar,
        households=town.households.items,
        trips=trips_during(town.trips.items, calendar),
        requests=requests_by_day(wanted.items if wanted else [], calendar),
        chargers=plugs.items if plugs else [],
        currency=prices.currency,
        tariff=prices.tariff(),
        vehicle_day_cost_minor=prices.vehicle_day_cost_minor,
        garage_days_a_year=garage_days,
    )
    summary = summary_of(scenario, _run_all(scenario, seeds), car_cost_minor)
    write_report(out, summary)
    _show(summary)
    typer.echo(printable(f"Wrote {out / 'report.html'}"))


def _prices(file: Path | None, car_cost: float | None) -> tuple[TariffBody, int]:
    """Return the tariff, and a private car's yearly cost. With no file they are the study's."""
    if file is None:
        usual = Assumptions()
        day_cost = round(100 * (usual["car_cost"] + usual["self_driving_cost"]) / DAYS_A_YEAR)
        prices = TariffBody(currency=usual.currency, vehicle_day_cost_minor=day_cost)
        car_cost = usual["car_cost"] if car_cost is None else car_cost
    else:
        name, content, _ = load(file)
        try:
            prices = TariffBody.model_validate_json(content.removeprefix(b"\xef\xbb\xbf"))
        except ValidationError as error:
            raise InputError(
                Fault(it["msg"], name, field=printable(".".join(map(str, it["loc"]))) or None)
                for it in error.errors()
            ) from None
    if car_cost is None:
        return prices, prices.vehicle_day_cost_minor * DAYS_A_YEAR
    return prices, round(car_cost * 10 ** decimals_of(prices.currency))


def _run_all(scenario: Scenario, seeds: int) -> dict[str, list[Outcome]]:
    with planning.progress_bar() as progress:
        task = progress.add_task("Simulating days", total=FLEETS * seeds * scenario.calendar.days)
        return run_fleets(scenario, seeds, partial(progress.advance, task))


def _show(summary: Json) -> None:
    currency = summary["currency"]
    for name, fleet in summary["fleets"].items():
        median = {key: it["median"] for key, it in fleet.items() if isinstance(it, dict)}
        typer.echo(
            f"{name.capitalize():<11}{fleet['vehicles']:,} vehicles; "
            f"{major(median['yearly_cost_minor'], currency):,.0f} {currency} a year, against "
            f"{major(fleet['yearly_owning_minor'], currency):,.0f} for owning; "
            f"{median['trips_lost']:,} of {summary['trips']:,} trips lost and "
            f"{median['trips_late']:,} late; {median['rentals_booked']:,} rentals"
        )

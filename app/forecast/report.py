"""A forecast's results, as ranges over its seeds: summary.json, households.csv and report.html."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from statistics import median_low
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from app.domain.currencies import major
from app.domain.times import HOUR_S, MINUTE_S
from app.files.export.atomic import write_csv, write_json, write_text
from app.forecast.run import DAYS_A_YEAR, LATE_S, NOTICE_S, Outcome
from app.forecast.scheme import Scenario

FILES = "summary.json", "households.csv", "report.html"
Json = dict[str, Any]
_FIGURES = "yearly_cost_minor", "yearly_income_minor", "trips_lost", "trips_late"
_ENDS = "low", "median", "high"


def summary_of(
    scenario: Scenario, outcomes: Mapping[str, Sequence[Outcome]], car_cost_minor: int
) -> Json:
    """Sum up the runs of each fleet. A yearly cost is what is left after the income."""
    calendar, advised = scenario.calendar, outcomes["advised"]
    return {
        "first_day": calendar.first_day.isoformat(),
        "days": calendar.days,
        "seeds": len(advised),
        "currency": scenario.currency,
        "trips": len(scenario.trips),
        "requests": sum(map(len, scenario.requests)),
        "rentals_booked": median_low(each.rentals_booked for each in advised),
        "fleets": {name: _fleet(scenario, it, car_cost_minor) for name, it in outcomes.items()},
        "assumptions": list(_assumptions(scenario, car_cost_minor)),
    }


def _fleet(scenario: Scenario, runs: Sequence[Outcome], car_cost_minor: int) -> Json:
    fleet, years = runs[0].fleet, scenario.calendar.days / DAYS_A_YEAR
    trips = Counter(each.household_id for each in scenario.trips)

    def figures(ids: Sequence[str]) -> Json:
        totals = [[sum(counter[key] for key in ids) for counter in each[1:5]] for each in runs]
        rows = [
            (round((cost - income) / years), round(income / years), lost, late)
            for cost, income, lost, late in totals
        ]
        return dict(zip(_FIGURES, map(_range, zip(*rows, strict=True)), strict=True))

    households: list[Json] = [
        {
            "household_id": it.id,
            "cluster_id": it.cluster_id,
            "trips": trips[it.id],
            "yearly_owning_minor": car_cost_minor
            * (1 if it.vehicles_owned is None else it.vehicles_owned),
            **figures([it.id]),
        }
        for it in fleet.households
    ]
    return {
        "vehicles": len(fleet.vehicles),
        "rentals_booked": _range(each.rentals_booked for each in runs),
        "yearly_owning_minor": sum(each["yearly_owning_minor"] for each in households),
        **figures([each.id for each in fleet.households]),
        "households": households,
    }


def _range(values: Iterable[int]) -> dict[str, int]:
    ordered = sorted(values)
    return dict(zip(_ENDS, (ordered[0], median_low(ordered), ordered[-1]), strict=True))


def _assumptions(scenario: Scenario, car_cost_minor: int) -> Iterator[str]:
    settings, currency = scenario.settings, scenario.currency
    yield "The days that a file covers repeat, and a year is like the days of this forecast."
    yield "Only essential trips are planned. What a household spends on its others is left out."
    yield (
        f"A shared vehicle costs {major(scenario.vehicle_day_cost_minor, currency):,} {currency} a "
        f"day, and a car of one's own {major(car_cost_minor, currency):,} a year. A household "
        "that does not say how many it owns has one. Fuel and electricity are in neither."
    )
    yield _rates(scenario)
    yield (
        f"Each day's requests are booked in the file's order, {NOTICE_S // HOUR_S} hours before "
        "the day starts. Nobody cancels, or keeps a vehicle longer."
    )
    yield (
        f"A vehicle spends {scenario.garage_days_a_year:g} random days a year in the garage. Each "
        "is announced just after that day's requests."
    )
    yield (
        f"Each drive takes its usual time times a lognormal factor, of sigma "
        f"{settings.traffic_sigma:g}. A trip is late if it arrives over {LATE_S // MINUTE_S} "
        "minutes after its latest arrival. Vehicles send no reports, so none takes over from a "
        "late one."
    )
    if settings.battery_kwh:
        where = "the chargers given" if scenario.chargers else "their bases, with plugs for all"
        yield f"Vehicles have {settings.battery_kwh:g} kWh, and charge at {where}."
    else:
        yield "Vehicles have no limit on their range."


def _rates(scenario: Scenario) -> str:
    tariff, currency = scenario.tariff, scenario.currency
    rates = {
        "each": tariff.base_minor,
        "an hour": tariff.per_hour_minor,
        "a km": tariff.per_km_minor,
    }
    parts = [f"{major(it, currency):,} {currency} {unit}" for unit, it in rates.items() if it]
    if not any(scenario.requests):
        return "Nobody from outside asks to rent, so there is no income."
    if not parts:
        return "Rentals are free, so there is no income. Give a tariff to see what they would earn."
    return f"Rentals pay {' + '.join(parts)}."


def write_report(folder: Path, summary: Json) -> None:
    """Write the three files."""
    write_json(folder / FILES[0], summary)
    plain = "household_id", "cluster_id", "trips", "yearly_owning_minor"
    ranges = [(figure, end) for figure in _FIGURES for end in _ENDS]
    write_csv(
        folder / FILES[1],
        ["fleet", *plain, *map("_".join, ranges)],
        (
            [name, *(each[it] for it in plain), *(each[it][end] for it, end in ranges)]
            for name, fleet in summary["fleets"].items()
            for each in fleet["households"]
        ),
    )
    loader = FileSystemLoader(Path(__file__).parent)
    page = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    html = page.get_template("report.html").render(
        summary, money=lambda minor: f"{major(minor, summary['currency']):,.0f}"
    )
    write_text(folder / FILES[2], html)

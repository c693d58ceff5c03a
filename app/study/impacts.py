"""What the case to plan on means for a town: money, parking, the peak hour and CO2."""

from statistics import fmean
from typing import Any

from app.study.budget import budget_of, budget_today
from app.study.costs import direct_km
from app.study.energy import energy_of
from app.study.peak import peak_of, peak_today
from app.study.study import Study
from app.study.take_up import TakeUp
from app.study.today import drives_today

_GRAMS_A_TONNE = 10**6


def impacts_json(study: Study) -> dict[str, Any]:
    """Return the impacts of today's cars, and of each scenario, by its key."""
    survey, assumed, zone = study.advised.survey, study.assumptions, study.provenance.zone
    owned = survey.cars_today()

    def of_cars(cars: int | None, km: float, co2_g_km: float) -> dict[str, Any]:
        places = assumed["parking_places"]
        freed = None if owned is None or cars is None else round((owned - cars) * places)
        return {
            "distance_km": km,
            "parking_places": None if cars is None else round(cars * places),
            "parking_places_freed": freed,
            "parking_m2_freed": None if freed is None else round(freed * assumed["parking_area"]),
            "yearly_co2_t": round(km * study.per_year * co2_g_km / _GRAMS_A_TONNE, 1),
        }

    driven_km = direct_km((drive.trip for drive in drives_today(survey)), survey.travel)
    impacts = {
        "today": {
            "yearly_cost": budget_today(survey, assumed, study.per_year)._asdict(),
            "peak_hour": peak_today(survey, zone)._asdict(),
            **of_cars(owned, driven_km, assumed["co2"]),
        }
    }
    for key, outcome in study.advised.outcomes.items():
        cars, km = len(outcome.vehicles), outcome.costs.distance_km
        impacts[key] = {
            "yearly_cost": budget_of(survey, outcome, assumed, study.per_year)._asdict(),
            "peak_hour": peak_of(survey, outcome.vehicles, zone)._asdict(),
            "energy": energy_of(survey, outcome)._asdict(),
            **of_cars(cars, km, assumed["self_driving_co2"]),
        }
    return impacts


def take_up_json(study: Study, level: TakeUp) -> dict[str, Any]:
    """Return the figures for one share of households that join, as means over its draws."""
    surveys, outcomes = zip(*level.draws, strict=True)
    sizes = [len(plan.cluster.household_ids) for each in outcomes for plan in each.plans]
    vehicles = round(fmean(len(each.vehicles) for each in outcomes))
    owned = _mean([each.cars_today() for each in surveys])
    in_town = study.advised.survey.cars_today()
    prices = study.assumptions, study.per_year
    return {
        "percent": level.percent,
        "draws": len(level.draws),
        "households": len(surveys[0].households),
        "mean_cluster_size": round(fmean(sizes or [0]), 1),
        "vehicles_owned": owned,
        "total_vehicles": vehicles,
        # The households that do not join keep their cars.
        "town_vehicles": None if in_town is None or owned is None else in_town - owned + vehicles,
        "net_cost_today": _mean([budget_today(each, *prices).net_cost for each in surveys]),
        "net_cost": _mean([budget_of(*draw, *prices).net_cost for draw in level.draws]),
    }


def _mean(values: list[int | None]) -> int | None:
    known = [value for value in values if value is not None]
    return round(fmean(known)) if known else None

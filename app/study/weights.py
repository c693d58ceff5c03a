"""Scaling the sample up to the population, by the survey's weights."""

from collections.abc import Mapping
from statistics import fmean

from app.study.scenarios import ScenarioResult
from app.study.survey import Survey


def weights_of(survey: Survey) -> dict[str, float] | None:
    """Return each household's weight, which is 0 if it has none; None if no household has one."""
    weights = {each.id: each.weight or 0 for each in survey.households}
    return weights if any(weights.values()) else None


def weighted_today(survey: Survey, weights: Mapping[str, float]) -> dict[str, int | None]:
    """Return the households, trips and cars that the sample stands for."""
    owned = sum((survey.cars_of(each) or 0) * weights[each.id] for each in survey.households)
    return {
        "households": round(sum(weights.values())),
        "trips": round(sum(weights[trip.household_id] for trip in survey.trips)),
        "vehicles_owned": None if survey.cars_today() is None else round(owned),
    }


def weighted_vehicles(survey: Survey, outcome: ScenarioResult, weights: Mapping[str, float]) -> int:
    """Return the vehicles that a scenario's stand for.

    A cluster's vehicle counts by the mean weight of the cluster's households, and an extra vehicle
    by that of the trips that it serves.
    """
    of_trip = {trip.id: weights[trip.household_id] for trip in survey.trips}
    owned = sum(
        plan.fleet_size * fmean(map(weights.__getitem__, plan.cluster.household_ids))
        for plan in outcome.plans
    )
    extra = outcome.vehicles[outcome.essential_vehicles :]
    return round(owned + sum(fmean(of_trip[stop.trip_id] for stop in each.stops) for each in extra))

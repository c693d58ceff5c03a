"""A study's summary.json. The report shows the same figures."""

from typing import Any

from app.domain.times import MINUTE_S, to_iso
from app.settings import Settings
from app.study.cases import Case
from app.study.costs import direct_km
from app.study.drive_times import Comparison
from app.study.impacts import impacts_json, take_up_json
from app.study.lateness import lateness_of
from app.study.scenarios import RIDESHARING, ScenarioResult
from app.study.study import Study
from app.study.survey import Provenance, vehicles_owned
from app.study.weights import weighted_today, weighted_vehicles, weights_of


def summary_json(study: Study) -> dict[str, Any]:
    """Return the contents of summary.json."""
    survey = study.given.survey
    stated = [h.vehicles_owned for h in survey.households if h.vehicles_owned is not None]
    return {
        "range": _range_json(study),
        "scenarios": _scenarios_json(study.given),
        "today": {
            "vehicles_owned": vehicles_owned(survey.households),
            "vehicles_estimated": survey.cars_today(),
            "households_stating": len(stated),
            "vehicles_stated": sum(stated),
            "vehicles_without_essential_trips": vehicles_owned(
                each for each in survey.households if each.id not in survey.owners
            ),
            "distance_km": direct_km(survey.trips, survey.travel),
        },
        "impacts": impacts_json(study),
        "days": {
            "reported": study.days,
            "shortfall": study.shortfall and study.shortfall._asdict(),
        },
        "take_up": [take_up_json(study, level) for level in study.take_up],
        "weighted": _weighted_json(study),
        "input": _input_json(study),
        "assumptions": _assumptions_json(study),
        "drive_times": _drive_times_json(study.provenance),
        "sweep": [point._asdict() for point in study.sweep],
    }


def scenario_json(outcome: ScenarioResult) -> dict[str, Any]:
    """Return one scenario's figures, as summary.json and scenarios.csv give them."""
    return {
        "essential_vehicles": outcome.essential_vehicles,
        "idle_served_share": outcome.idle_served_share,
        "extra_vehicles": outcome.extra_vehicles,
        "total_vehicles": len(outcome.vehicles),
        "essential_lower_bound": sum(plan.lower_bound for plan in outcome.plans),
        "clusters": len(outcome.plans),
        "clusters_proven": sum(plan.lower_bound == plan.fleet_size for plan in outcome.plans),
        "idle_served_trips": outcome.idle_served,
        "unserved_trips": len(outcome.unserved),
        **outcome.costs._asdict(),
    }


def _scenarios_json(case: Case) -> dict[str, Any]:
    return {key: scenario_json(outcome) for key, outcome in case.outcomes.items()}


def _range_json(study: Study) -> dict[str, Any]:
    """Return the vehicles that ridesharing needs, from the fewest to the number to plan on."""
    outcomes = {key: case.outcomes[RIDESHARING.key] for key, case in study.cases.items()}
    totals = [len(outcome.vehicles) for outcome in outcomes.values()]
    return {
        "low": min(totals),
        "high": totals[-1],
        "plan_on": [*outcomes][-1],
        "cases": {
            key: {
                "on_time": case.survey.settings.on_time,
                **lateness_of(outcomes[key], study.advised.survey)._asdict(),
                "scenarios": _scenarios_json(case),
            }
            for key, case in study.cases.items()
        },
    }


def _weighted_json(study: Study) -> dict[str, Any] | None:
    weights = weights_of(study.given.survey)
    if weights is None:
        return None
    vehicles = {
        name: {key: weighted_vehicles(survey, each, weights) for key, each in outcomes.items()}
        for name, (survey, outcomes) in study.cases.items()
    }
    return {**weighted_today(study.given.survey, weights), "total_vehicles": vehicles}


def _input_json(study: Study) -> dict[str, Any]:
    survey, provenance = study.given.survey, study.provenance
    trips = survey.trips
    essential = [trip for trip in trips if trip.essential]
    return {
        "files": list(provenance.files),
        "households": len(survey.households),
        "households_with_essential_trips": len(survey.owners),
        "trips": len(trips),
        "essential_trips": len(essential),
        "other_trips": len(trips) - len(essential),
        "first_departure": to_iso(min(t.earliest_departure for t in trips), provenance.zone),
        "last_arrival": to_iso(max(t.latest_arrival for t in trips), provenance.zone),
        "adjustments": dict(provenance.notes),
        "skipped": list(provenance.skipped),
        "warnings": list(provenance.warnings),
    }


def _assumptions_json(study: Study) -> dict[str, Any]:
    survey, flex_s = study.given.survey, study.provenance.flex_s
    settings = survey.settings
    is_straight = settings.has_straight_drives
    rules = {"seats", "boarding_s", "max_ride_factor", "cluster_size", "cluster_km"}
    return {
        **settings.model_dump(include=rules | {"traffic_sigma", "on_time"}),
        "cluster_by": survey.cluster_by,
        "given_clusters": len({each.cluster_id for each in survey.households} - {None}),
        "from_base": survey.from_base,
        "flex_min": None if flex_s is None else flex_s / MINUTE_S,
        "drive_times": "straight" if is_straight else "osrm" if settings.osrm_url else "matrix",
        **_model_json(settings),
        "speed_fitted": survey.is_fitted,
        "currency": study.assumptions.currency,
        "figures": list(study.assumptions.described()),
    }


def _model_json(settings: Settings) -> dict[str, Any]:
    """Return the settings for drive times. Most apply only to straight lines."""
    straight = settings.model_dump(include={"speed_kmh", "detour", "leg_s"})
    return {
        **(straight if settings.has_straight_drives else dict.fromkeys(straight)),
        "rush_hours": settings.rush_hours,
    }


def _drive_times_json(provenance: Provenance) -> dict[str, Any] | None:
    if provenance.drive_times is None:
        return None
    fitted = None
    if provenance.fit and provenance.fitted_drive_times:
        settings, slowdown, calibration = provenance.fit
        fitted = {
            **_model_json(settings),
            "slowdown": slowdown,
            "held_out": calibration and calibration.held_out._asdict(),
            **_comparison_json(provenance.fitted_drive_times),
        }
    return {**_comparison_json(provenance.drive_times), "fitted": fitted}


def _comparison_json(comparison: Comparison) -> dict[str, Any]:
    return {
        "trips": comparison.overall.trips,
        "median_ratio": comparison.overall.ratio,
        "by_length": [band._asdict() for band in comparison.by_length],
    }

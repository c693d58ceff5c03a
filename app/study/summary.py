"""A finished study, and its summary.json. The report shows the same figures."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from app.domain.times import MINUTE_S, to_iso
from app.domain.trips import Cluster, Household
from app.study.costs import direct_km
from app.study.scenarios import Outcome
from app.study.survey import Provenance, Survey
from app.study.sweep import SweepPoint


@dataclass(frozen=True)
class Study:
    """A finished study: what it was given, each scenario's outcome, and the sweep."""

    survey: Survey
    provenance: Provenance
    # By the scenario's key.
    outcomes: Mapping[str, Outcome]
    sweep: Sequence[SweepPoint] = ()

    @cached_property
    def _households(self) -> dict[str, Household]:
        return {household.id: household for household in self.survey.households}

    def members(self, cluster: Cluster) -> list[Household]:
        """Return the households of a cluster."""
        return [self._households[each] for each in cluster.household_ids]


def vehicles_owned(households: Iterable[Household]) -> int | None:
    """Return how many vehicles the households own today, or None unless all of them say.

    A partial sum would make today's fleet look smaller than it is.
    """
    counts = [household.vehicles_owned for household in households]
    return None if None in counts else sum(filter(None, counts))


def summary_json(study: Study) -> dict[str, Any]:
    """Return the contents of summary.json."""
    survey, drive_times = study.survey, study.provenance.drive_times
    stated = [h.vehicles_owned for h in survey.households if h.vehicles_owned is not None]
    return {
        "scenarios": {key: scenario_json(outcome) for key, outcome in study.outcomes.items()},
        "today": {
            "vehicles_owned": vehicles_owned(survey.households),
            "households_stating": len(stated),
            "vehicles_stated": sum(stated),
            "distance_km": direct_km(survey),
        },
        "input": _input_json(study),
        "assumptions": _assumptions_json(study),
        "drive_times": drive_times
        and {
            "trips": drive_times.overall.trips,
            "median_ratio": drive_times.overall.ratio,
            "by_length": [band._asdict() for band in drive_times.by_length],
        },
        "sweep": [point._asdict() for point in study.sweep],
    }


def scenario_json(outcome: Outcome) -> dict[str, Any]:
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


def _input_json(study: Study) -> dict[str, Any]:
    trips, provenance = study.survey.trips, study.provenance
    essential = [trip for trip in trips if trip.essential]
    return {
        "files": list(provenance.files),
        "households": len(study.survey.households),
        "households_with_essential_trips": len({trip.household_id for trip in essential}),
        "trips": len(trips),
        "essential_trips": len(essential),
        "other_trips": len(trips) - len(essential),
        "first_departure": to_iso(min(t.earliest_departure for t in trips), provenance.zone),
        "last_arrival": to_iso(max(t.latest_arrival for t in trips), provenance.zone),
        "adjustments": dict(provenance.notes),
        "skipped": list(provenance.skipped),
    }


def _assumptions_json(study: Study) -> dict[str, Any]:
    survey, settings, flex_s = study.survey, study.survey.settings, study.provenance.flex_s
    is_straight = not (settings.osrm_url or settings.matrix_file)
    rules = {"seats", "boarding_s", "max_ride_factor", "cluster_size", "cluster_km", "rush_hours"}
    return {
        **settings.model_dump(include=rules),
        "cluster_by": survey.cluster_by,
        "given_clusters": len({each.cluster_id for each in survey.households} - {None}),
        "from_base": survey.from_base,
        "flex_min": None if flex_s is None else flex_s / MINUTE_S,
        "drive_times": "straight" if is_straight else "osrm" if settings.osrm_url else "matrix",
        "speed_kmh": settings.speed_kmh if is_straight else None,
        "detour": settings.detour if is_straight else None,
        "speed_fitted": study.provenance.is_speed_fitted,
    }

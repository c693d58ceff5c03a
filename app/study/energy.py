"""What a scenario's vehicles would need if they were electric: energy, plugs and power."""

from collections.abc import Sequence
from typing import NamedTuple

from app.clustering.clusters import base_of
from app.domain.energy.batteries import BatteryRules
from app.domain.energy.plugs import Session, peak_kw
from app.domain.plans import ClusterProblem, Energy, Itinerary
from app.domain.trips import Cluster
from app.planning.charging.fleet import ElectricFleet
from app.planning.charging.terms import on_the_best_terms
from app.study.scenarios import ScenarioResult
from app.study.survey import Survey

# The median of the models in Chargeprice's open-ev-data.
_USUAL_BATTERY_KWH = 52


class EnergyNeeds(NamedTuple):
    """A scenario's needs over the survey's days, and the battery that they assume."""

    kwh: float
    plugs: int
    peak_kw: float
    # Vehicles that cannot charge enough at their base between their trips.
    short_vehicles: int
    battery_kwh: float
    charge_kw: float


def energy_of(survey: Survey, outcome: ScenarioResult) -> EnergyNeeds:
    """Fit charging at each base into a scenario's itineraries, without changing them."""
    rules = survey.settings.battery_rules
    battery_kwh = rules.battery_kwh or _USUAL_BATTERY_KWH
    clusters = {plan.cluster.id: plan.cluster for plan in outcome.plans}
    fleets: dict[str, list[Itinerary]] = {}
    for vehicle in outcome.vehicles:
        fleets.setdefault(vehicle.cluster_id, []).append(vehicle.itinerary)
    plugs, sessions, short = 0, list[Session](), 0
    for name, fleet in fleets.items():
        cluster = clusters.get(name) or Cluster(
            name, (), base_of([it.stops[0].place for it in fleet])
        )
        count, charged = _charged(survey, rules._replace(battery_kwh=battery_kwh), cluster, fleet)
        plugs, short = plugs + count, short + len(fleet) - len(charged)
        sessions += (session for each in charged for session in each.charging)
    kwh = outcome.costs.distance_km * rules.kwh_per_km * rules.consumption_factor
    peak = round(peak_kw(sessions), 1)
    return EnergyNeeds(round(kwh, 1), plugs, peak, short, battery_kwh, rules.charge_kw)


def _charged(
    survey: Survey, rules: BatteryRules, cluster: Cluster, itineraries: Sequence[Itinerary]
) -> tuple[int, Sequence[Itinerary]]:
    """Return the plugs that a cluster needs, and those of its itineraries that can be charged."""
    problem = ClusterProblem(cluster, (), survey.settings.rules, survey.from_base)
    fleet = ElectricFleet(problem, Energy(rules), survey.travel, None, keeps_margins=False)
    able = [each for each in itineraries if fleet.charged([each])]
    if able and (found := on_the_best_terms(fleet, able)) and found[0].assumed:
        return found[0].assumed.plugs, found[1].itineraries
    return 0, ()

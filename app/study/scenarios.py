"""The paper's three ways to own autonomous vehicles, each on the same trips."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

import numpy as np

from app.clustering.clusters import base_of, cluster_problems
from app.domain.checks.plan import check_plan
from app.domain.errors import CofleetError
from app.domain.plans import ClusterPlan, ClusterProblem, Explanation, Rules, Unplanned
from app.domain.trips import Cluster, Trip
from app.planning.network import in_order
from app.study.costs import Costs, costs_of, legs_of
from app.study.idle_time import PlannedVehicle, rent_idle_time
from app.study.people import other_trips_around
from app.study.survey import Solve, Survey

# The most trips that extra vehicles are planned for at once. Their idle time goes to the rest.
_EXTRA_TRIPS = 1000
_CROWDED_OUT = "the person's other trips leave no time for it"


class Scenario(NamedTuple):
    """A way to own and use vehicles: alone or in clusters, and with or without shared rides."""

    key: str
    title: str
    is_co_owned: bool
    ridesharing: bool


PRIVATE = Scenario("private", "Private self-driving cars", is_co_owned=False, ridesharing=True)
SHARED = Scenario("shared", "Shared cars", is_co_owned=True, ridesharing=False)
RIDESHARING = Scenario("ridesharing", "Shared cars and rides", is_co_owned=True, ridesharing=True)
SCENARIOS = (PRIVATE, SHARED, RIDESHARING)


@dataclass(frozen=True)
class ScenarioResult:
    """The result of one scenario: its plans, its vehicles and its costs.

    `vehicles` has the clusters' own vehicles first and then the extra ones, each with all of its
    stops. `other_trips` counts the non-essential trips, and `idle_served` those of them that the
    clusters' vehicles serve in their idle time.
    """

    scenario: Scenario
    plans: Sequence[ClusterPlan]
    solve_s: Sequence[float]
    vehicles: Sequence[PlannedVehicle]
    other_trips: int
    idle_served: int
    unserved: Sequence[Unplanned]
    costs: Costs

    @property
    def essential_vehicles(self) -> int:
        """The number of vehicles that the essential trips need."""
        return sum(plan.fleet_size for plan in self.plans)

    @property
    def extra_vehicles(self) -> int:
        """The number of vehicles added for the trips that did not fit into idle time."""
        return len(self.vehicles) - self.essential_vehicles

    @property
    def idle_served_share(self) -> float:
        """The share of non-essential trips served in idle time, or 1 if there are none."""
        return self.idle_served / self.other_trips if self.other_trips else 1.0


def run_scenario(
    survey: Survey, scenario: Scenario, clusters: Sequence[Cluster], solve: Solve
) -> ScenarioResult:
    """Serve all of a survey's trips under one scenario.

    Fleets are planned for the essential trips, their idle time is rented to the other trips, and
    extra vehicles are planned for what is left. Raises CofleetError unless the whole schedule
    passes the independent checks.
    """
    rules = replace(survey.settings.rules, ridesharing=scenario.ridesharing)
    owners = clusters if scenario.is_co_owned else _each_alone(survey)
    problems = cluster_problems(owners, survey.trips, rules, from_base=survey.from_base)
    solved = solve(scenario.title, problems, survey.travel)
    plans = [plan for plan, _ in solved]

    owned = _vehicles(survey, plans)
    survey.travel.prefetch((trip.origin, trip.destination) for trip in survey.trips)
    others, crowded_out = other_trips_around(
        survey.trips, (each.itinerary for each in owned), survey.travel, rules.boarding_s
    )
    owned, left = rent_idle_time(survey, owned, others)
    extra, unserved = _extra_vehicles(survey, left, {each.id for each in owners}, solve)
    unserved += [Unplanned(trip.id, _CROWDED_OUT) for trip in crowded_out]
    unserved += [each for plan in plans for each in plan.unplanned]

    vehicles = owned + extra
    check_schedule(survey, rules, vehicles, unserved)
    return ScenarioResult(
        scenario=scenario,
        plans=plans,
        solve_s=[cpu_s for _, cpu_s in solved],
        vehicles=vehicles,
        other_trips=len(others) + len(crowded_out),
        idle_served=len(others) - len(left),
        unserved=unserved,
        costs=costs_of(survey, vehicles),
    )


def check_schedule(
    survey: Survey, rules: Rules, vehicles: Sequence[PlannedVehicle], unserved: Sequence[Unplanned]
) -> None:
    """Check the whole schedule against the survey's own trips, or raise CofleetError.

    The town is checked as one cluster, since a person may ride in any fleet.
    """
    town = Cluster(id="town", household_ids=(), base=survey.households[0].home)
    legs = [leg for vehicle in vehicles for leg in legs_of(vehicle._replace(base=None))]
    survey.travel.prefetch(legs)
    drive_s = sum(survey.travel.drive_s(*leg) for leg in legs)
    itineraries = tuple(vehicle.itinerary for vehicle in vehicles)
    plan = ClusterPlan(
        cluster=town,
        itineraries=itineraries,
        lower_bound=0,
        drive_s=drive_s,
        explanation=Explanation(""),
        unplanned=tuple(unserved),
    )
    if violations := check_plan(
        ClusterProblem(cluster=town, trips=tuple(survey.trips), rules=rules), plan, survey.travel
    ):
        raise CofleetError(f"the schedule failed its check: {violations[0]}")


def _each_alone(survey: Survey) -> list[Cluster]:
    return [
        Cluster(id=h.id, household_ids=(h.id,), base=h.home)
        for h in survey.households
        if h.id in survey.owners
    ]


def _vehicles(survey: Survey, plans: Iterable[ClusterPlan]) -> list[PlannedVehicle]:
    return [
        PlannedVehicle(
            id=itinerary.vehicle_id,
            cluster_id=plan.cluster.id,
            base=plan.cluster.base if survey.from_base else None,
            stops=itinerary.stops,
        )
        for plan in plans
        for itinerary in plan.itineraries
    ]


def _extra_vehicles(
    survey: Survey, trips: list[Trip], taken_ids: set[str], solve: Solve
) -> tuple[list[PlannedVehicle], list[Unplanned]]:
    """Plan vehicles for the trips that are left, and return them with any trips unserved.

    Like rentals, these vehicles carry one party at a time.
    """
    rules = replace(survey.settings.rules, ridesharing=False)
    ids = (f"extra{number}" for number in count(1) if f"extra{number}" not in taken_ids)
    vehicles: list[PlannedVehicle] = []
    unserved: list[Unplanned] = []
    while trips:
        busiest, trips = _split_at_peak(trips)
        fleet = Cluster(
            id=next(ids), household_ids=(), base=base_of([trip.origin for trip in busiest])
        )
        problem = ClusterProblem(
            cluster=fleet, trips=tuple(busiest), rules=rules, from_base=survey.from_base
        )
        ((plan, _),) = solve("Extra vehicles", [problem], survey.travel)
        added, trips = rent_idle_time(survey, _vehicles(survey, [plan]), trips)
        vehicles += added
        unserved += plan.unplanned
    return vehicles, unserved


def _split_at_peak(trips: Sequence[Trip]) -> tuple[list[Trip], list[Trip]]:
    """Split off the trips that start closest together, since they decide the fleet's size."""
    ordered = in_order(trips)
    if len(ordered) <= _EXTRA_TRIPS:
        return ordered, []
    starts = np.array([trip.earliest_departure for trip in ordered])
    first = int(np.argmin(starts[_EXTRA_TRIPS - 1 :] - starts[: 1 - _EXTRA_TRIPS]))
    return ordered[first : first + _EXTRA_TRIPS], ordered[:first] + ordered[first + _EXTRA_TRIPS :]

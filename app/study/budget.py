"""What a household pays in a year, today and in a scenario."""

from collections.abc import Sequence, Set
from typing import NamedTuple

from app.domain.trips import Trip
from app.study.assumptions import Assumptions
from app.study.costs import direct_km, legs_of
from app.study.scenarios import ScenarioResult
from app.study.survey import Survey
from app.study.today import drives_today


class Budget(NamedTuple):
    """A mean household's yearly amounts. One is None if it cannot be known, or has no household.

    The first five are those of an *owner*, which is a household with essential trips.
    """

    owning: int | None
    driving: int | None
    rent_paid: int | None
    rental_income: int | None
    net_cost: int | None
    # For a household that has no essential trips.
    non_owner_cost: int | None


def budget_today(survey: Survey, assumed: Assumptions, per_year: float) -> Budget:
    """Price the cars that the households own, and the drives that they make.

    `per_year` is how many times the survey's days fit into a year.
    """
    owners = survey.owners
    others = {each.id for each in survey.households} - owners
    driven = [drive.trip for drive in drives_today(survey)]
    owning, driving = _own_cars(survey, driven, owners, assumed, per_year)
    others_owning, others_driving = _own_cars(survey, driven, others, assumed, per_year)
    amounts = (owning, driving, 0, 0, None if owning is None else owning + driving)
    others_cost = None if others_owning is None else others_owning + others_driving
    return Budget._make([*(_each(total, owners) for total in amounts), _each(others_cost, others)])


def budget_of(
    survey: Survey, outcome: ScenarioResult, assumed: Assumptions, per_year: float
) -> Budget:
    """Price a scenario. Owners share the cost of their fleets, and the rent that those earn.

    Every other trip pays rent for its distance. Extra vehicles belong to someone else, who keeps
    the rent for them.
    """
    owners, travel = survey.owners, survey.travel
    others = {each.id for each in survey.households} - owners
    fleet = outcome.vehicles[: outcome.essential_vehicles]
    owning = len(fleet) * (assumed["car_cost"] + assumed["self_driving_cost"])
    fleet_km = sum(travel.distance_m(*leg) for each in fleet for leg in legs_of(each)) / 1000
    driving = fleet_km * assumed["km_cost"] * per_year

    in_fleet = {stop.trip_id for each in fleet for stop in each.stops}
    unserved = {each.trip_id for each in outcome.unserved}
    paid, income = dict.fromkeys((True, False), 0.0), 0.0
    for trip in survey.trips:
        if not trip.essential and trip.id not in unserved:
            km = travel.distance_m(trip.origin, trip.destination) / 1000
            rent = km * assumed["rental_price"] * per_year
            paid[trip.household_id in owners] += rent
            income += rent if trip.id in in_fleet else 0
    amounts = (owning, driving, paid[True], income, owning + driving + paid[True] - income)
    return Budget._make([*(_each(total, owners) for total in amounts), _each(paid[False], others)])


def _own_cars(
    survey: Survey, driven: Sequence[Trip], ids: Set[str], assumed: Assumptions, per_year: float
) -> tuple[float | None, float]:
    """Return what these households pay in all to own their cars, and to drive them."""
    cars = survey.cars_today(each for each in survey.households if each.id in ids)
    km = direct_km((trip for trip in driven if trip.household_id in ids), survey.travel)
    return None if cars is None else cars * assumed["car_cost"], km * assumed["km_cost"] * per_year


def _each(total: float | None, households: Set[str]) -> int | None:
    return round(total / len(households)) if households and total is not None else None

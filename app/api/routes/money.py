"""The tariff, and statements."""

from dataclasses import asdict
from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import ConfigDict, Field
from typing_extensions import TypedDict

from app.api.auth import caller_of
from app.api.responses import json_response, may_refuse
from app.api.routing import StrictRoute
from app.api.runtime import context_of, runtime_of
from app.api.schemas.fields import Body, Whole
from app.domain.money import Tariff
from app.domain.statements import Prices
from app.domain.times import to_iso
from app.service import money
from app.service.errors import RefusedError, not_found

router = APIRouter(prefix="/v1", tags=["Money"], responses=may_refuse(), route_class=StrictRoute)

Minor = Annotated[int, Field(ge=0, le=10**10), Whole]
Day = Annotated[date, Query(ge=date(1970, 1, 2), le=date(8999, 1, 1))]

_EXAMPLE: dict[str, Any] = {
    "currency": "EUR",
    "base_minor": 100,
    "per_hour_minor": 600,
    "per_km_minor": 25,
    "vehicle_day_cost_minor": 2000,
}


class TariffBody(Body):
    """The prices of rentals and the cost of a vehicle, in whole minor units such as cents."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    currency: str = Field(pattern="^[A-Z]{3}$", description="An ISO 4217 code.")
    base_minor: Minor = 0
    per_hour_minor: Minor = 0
    per_km_minor: Minor = 0
    vehicle_day_cost_minor: Minor = Field(0, description="What one vehicle costs to own for a day.")


class Amounts(TypedDict):
    """Income, cost and their difference, in minor units such as cents."""

    income_minor: int
    cost_minor: int
    net_minor: int


class ShareOut(Amounts):
    """One household's share of its cluster's income and cost, in minor units."""

    household_id: str


class EarningOut(TypedDict):
    """What one rental earned, in minor units."""

    rental_id: str
    vehicle_id: str
    start: str
    price_minor: int


class StatementOut(Amounts):
    """A cluster's income and cost, in minor units. It is `final` once its period is over."""

    cluster_id: str
    first_day: date
    last_day: date
    final: bool
    currency: str
    households: list[ShareOut]
    rentals: list[EarningOut]


@router.get("/admin/tariff", response_model=TariffBody)
def read_tariff(request: Request) -> Response:
    """Returns the tariff. Until one is set, rentals are free, in the currency XXX."""
    return _tariff_response(money.current_prices(context_of(request)))


@router.put("/admin/tariff", response_model=TariffBody)
def set_tariff(request: Request, body: TariffBody) -> Response:
    """Sets the tariff from now on. Existing rentals keep the price that they were booked at."""
    tariff = Tariff(body.base_minor, body.per_hour_minor, body.per_km_minor)
    cost_minor = body.vehicle_day_cost_minor
    return _tariff_response(
        money.set_prices(context_of(request), body.currency, tariff, cost_minor)
    )


def _tariff_response(prices: Prices) -> Response:
    cost = {"vehicle_day_cost_minor": prices.vehicle_day_cost_minor}
    return json_response({"currency": prices.currency, **asdict(prices.tariff), **cost})


@router.get("/clusters/{id:path}/statement", response_model=StatementOut)
def read_statement(request: Request, id: str, first_day: Day, last_day: Day) -> Response:
    """Returns a cluster's income and cost, and each household's share.

    It is for admins, and for the households that have a share.
    """
    caller, zone = caller_of(request), runtime_of(request).zone
    if caller.role == "renter":
        raise RefusedError("forbidden", "This needs a household's or an admin key.")
    found = money.statement(context_of(request), id, first_day, last_day)
    if caller.role != "admin" and all(it.household_id != caller.subject for it in found.shares):
        raise not_found("planned cluster")
    income_minor = sum(each.income_minor for each in found.shares)
    statement: StatementOut = {
        "cluster_id": id,
        "first_day": first_day,
        "last_day": last_day,
        "final": found.is_final,
        "currency": found.currency,
        **_amounts(income_minor, sum(each.cost_minor for each in found.shares)),
        "households": [
            {"household_id": each.household_id, **_amounts(each.income_minor, each.cost_minor)}
            for each in found.shares
        ],
        "rentals": [
            {
                "rental_id": each.rental_id,
                "vehicle_id": each.vehicle_id,
                "start": to_iso(each.start, zone),
                "price_minor": each.price_minor,
            }
            for each in found.earnings
        ],
    }
    return json_response(statement)


def _amounts(income_minor: int, cost_minor: int) -> Amounts:
    net_minor = income_minor - cost_minor
    return {"income_minor": income_minor, "cost_minor": cost_minor, "net_minor": net_minor}

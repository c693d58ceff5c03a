"""The endpoints for the tariff, adjustments and statements."""

from dataclasses import asdict
from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from app.api.auth import caller_of
from app.api.commands import commit, write
from app.api.responses import json_response, may_refuse
from app.api.routing import StrictRoute
from app.api.runtime import context_of, runtime_of
from app.api.schemas.money import NewAdjustment, RentalTerms, TariffBody
from app.api.schemas.statements import (
    CsvRows,
    SchemeStatementOut,
    StatementOut,
    scheme_statement_out,
    statement_csv,
    statement_out,
)
from app.domain.statements import Prices
from app.service.errors import forbidden
from app.service.rentals.adjustments import AdjustRental
from app.service.statements import Statement, statement
from app.service.tariff import set_prices
from app.service.views import RentalOut

router = APIRouter(prefix="/v1", tags=["Money"], responses=may_refuse(), route_class=StrictRoute)

Day = Annotated[date, Query(ge=date(1970, 1, 2), le=date(8999, 1, 1))]
Rows = Annotated[CsvRows, Query(description="A row for each household, or for each charge.")]
CSV: dict[str, Any] = {
    "response_class": Response,
    "responses": {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
}


@router.get("/admin/tariff", response_model=TariffBody)
def read_tariff(request: Request) -> Response:
    """Returns the tariff. Until one is set, rentals are free, in the currency XXX."""
    return json_response(_tariff_out(_current_prices(request)))


@router.get("/tariff", response_model=RentalTerms)
def read_rental_terms(request: Request) -> Response:
    """Returns the part of the tariff that concerns renters."""
    whole = _tariff_out(_current_prices(request))
    return json_response({name: whole[name] for name in RentalTerms.model_fields})


@router.put("/admin/tariff", response_model=TariffBody)
async def set_tariff(request: Request, body: TariffBody) -> Response:
    """Sets the whole tariff from now on. Existing rentals keep their prices and their terms."""
    tariff, cost_minor = body.tariff(), body.vehicle_day_cost_minor
    return await write(
        request, lambda uow: _tariff_out(set_prices(uow, body.currency, tariff, cost_minor))
    )


def _current_prices(request: Request) -> Prices:
    with context_of(request).reading(is_brief=True) as snapshot:
        return snapshot.scheme.prices


def _tariff_out(prices: Prices) -> dict[str, Any]:
    cost = {"vehicle_day_cost_minor": prices.vehicle_day_cost_minor}
    return {"currency": prices.currency, **asdict(prices.tariff), **cost}


@router.post(
    "/admin/rentals/{id}/adjustments",
    status_code=201,
    response_model=RentalOut,
    responses=may_refuse("idempotency_key_reused"),
)
async def adjust_rental(request: Request, id: str, body: NewAdjustment) -> Response:
    """Refunds part of what a rental costs, or adds to it. It counts in today's statement."""
    return await commit(request, AdjustRental(id, body.amount_minor, body.reason))


@router.get("/clusters/{id:path}/statement", response_model=StatementOut)
def read_statement(request: Request, id: str, first_day: Day, last_day: Day) -> Response:
    """Returns a cluster's income and cost, and each household's share.

    It is for admins, and for the households that have a share.
    """
    found = _cluster_statement(request, id, first_day, last_day)
    return json_response(statement_out(found, runtime_of(request).zone))


@router.get("/clusters/{id:path}/statement.csv", **CSV)
def export_statement(
    request: Request, id: str, first_day: Day, last_day: Day, rows: Rows = "households"
) -> Response:
    """Returns a cluster's statement as a CSV file."""
    return _statement_file(request, _cluster_statement(request, id, first_day, last_day), rows)


@router.get("/admin/statement", response_model=SchemeStatementOut)
def read_scheme_statement(request: Request, first_day: Day, last_day: Day) -> Response:
    """Returns the income and cost of the whole scheme, and of each cluster."""
    found = statement(context_of(request), None, first_day, last_day)
    return json_response(scheme_statement_out(found))


@router.get("/admin/statement.csv", **CSV)
def export_scheme_statement(
    request: Request, first_day: Day, last_day: Day, rows: Rows = "households"
) -> Response:
    """Returns every cluster's statement as one CSV file."""
    return _statement_file(request, statement(context_of(request), None, first_day, last_day), rows)


def _cluster_statement(
    request: Request, cluster_id: str, first_day: date, last_day: date
) -> Statement:
    caller = caller_of(request)
    if not (caller.is_admin or caller.household_id):
        raise forbidden("a household's or an admin")
    return statement(context_of(request), cluster_id, first_day, last_day, caller.household_id)


def _statement_file(request: Request, found: Statement, rows: CsvRows) -> Response:
    name = f"{rows}-{found.first_day}-to-{found.last_day}.csv"
    return csv_response(name, statement_csv(found, rows, runtime_of(request).zone))


def csv_response(name: str, content: bytes) -> Response:
    """Answer with a CSV file to be saved under this name."""
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, headers=headers, media_type="text/csv")

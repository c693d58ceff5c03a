"""The endpoints for invoices, payments, costs and the journal."""

from dataclasses import asdict
from datetime import date
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import HTMLResponse

from app.api.auth import renter_of
from app.api.commands import commit, commit_alone, write
from app.api.invoice_page import invoice_html, invoices_csv
from app.api.responses import json_response, may_refuse
from app.api.routes.imports import Reading, taking
from app.api.routes.money import CSV, Day, csv_response
from app.api.routing import StrictRoute
from app.api.runtime import context_of
from app.api.schemas.billing import (
    AccountList,
    DayCost,
    DayCostList,
    DayCostOut,
    InvoicePage,
    IssuerBody,
    PaymentList,
    PeriodIn,
)
from app.api.schemas.fields import Cursor, DryRun, Name, PageSize, page
from app.api.uploads import load_upload
from app.domain.currencies import major
from app.domain.invoices import Invoice, Issuer
from app.files.export.spreadsheet import csv_bytes
from app.service.billing.accounts import accounts
from app.service.billing.closing import ClosePeriod
from app.service.billing.entries import ImportExpenses, ImportPayments, PaymentsOut, SetDayCost
from app.service.billing.journal import journal
from app.service.billing.views import ClosedOut, InvoiceOut, invoice_out, payment_out
from app.service.errors import not_found
from app.service.transaction.unit_of_work import UnitOfWork

router = APIRouter(prefix="/v1", tags=["Money"], responses=may_refuse(), route_class=StrictRoute)
upload_router = APIRouter(prefix="/v1/admin", tags=["Money"])

Account = Annotated[Name | None, Query(description="For admins. A household's is household:ID.")]
_PAGE_POLICY = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'"}
_PAYMENT = {"date": "2030-05-06", "amount_minor": 1100, "reference": "RF7400000001"}
_EXPENSE = {"date": "2030-04-12", "amount_minor": 8400, "cluster_id": "c1", "description": "Tyres"}


@router.get("/admin/issuer", response_model=IssuerBody)
def read_issuer(request: Request) -> Response:
    """Returns what the next invoices will say of the operator and of tax."""
    with context_of(request).reading(is_brief=True) as snapshot:
        return json_response(asdict(snapshot.billing.issuer()))


@router.put("/admin/issuer", response_model=IssuerBody)
async def set_issuer(request: Request, body: IssuerBody) -> Response:
    """Sets what the next invoices say of the operator and of tax. Those issued stay as they are."""

    def store(uow: UnitOfWork) -> object:
        uow.billing.set_issuer(Issuer(**body.model_dump()))
        return body.model_dump()

    return await write(request, store)


@router.post(
    "/admin/invoices",
    status_code=201,
    response_model=ClosedOut,
    responses=may_refuse("period_closed", "idempotency_key_reused"),
)
async def close_period(request: Request, body: PeriodIn, dry_run: DryRun = False) -> Response:
    """Gives every account that has an amount in these days an invoice or a credit note.

    Closing the same days again issues nothing, and returns the same invoices.
    """
    return await commit_alone(request, ClosePeriod(body.first_day, body.last_day), dry_run)


@router.get("/invoices", response_model=InvoicePage)
def list_invoices(
    request: Request, renter_id: Account = None, after: Cursor = "", limit: PageSize = 1000
) -> Response:
    """Lists the caller's invoices and credit notes by number, or everyone's for an admin."""
    account = renter_of(request).renter_id or renter_id
    with context_of(request).reading(is_brief=True) as snapshot:
        found = snapshot.billing.invoices(renter_id=account, after=after, limit=limit + 1)
    shown, cursor = page(found, limit, lambda each: each.id)
    return json_response({"invoices": list(map(invoice_out, shown)), "next": cursor})


@router.get("/invoices/{id}", response_model=InvoiceOut)
def read_invoice(request: Request, id: Name) -> Response:
    """Returns one invoice."""
    return json_response(invoice_out(_own_invoice(request, id)))


@router.get("/invoices/{id}/invoice.html", response_class=HTMLResponse)
def print_invoice(request: Request, id: Name) -> Response:
    """Returns an invoice as a page to print or to send."""
    return HTMLResponse(invoice_html(_own_invoice(request, id)), headers=_PAGE_POLICY)


@router.get("/invoices/{id}/invoice.csv", **CSV)
def export_invoice(request: Request, id: Name) -> Response:
    """Returns an invoice's lines as a CSV file."""
    invoice = _own_invoice(request, id)
    return csv_response(f"invoice-{invoice.id}.csv", invoices_csv([invoice]))


def _own_invoice(request: Request, invoice_id: str) -> Invoice:
    account = renter_of(request).renter_id
    with context_of(request).reading(is_brief=True) as snapshot:
        if found := snapshot.billing.invoices(renter_id=account, ids=[invoice_id]):
            return found[0]
    raise not_found("invoice")


@upload_router.post("/payments", **taking(_PAYMENT, PaymentsOut))
async def record_payments(request: Request, reading: Annotated[Reading, Query()]) -> Response:
    """Records payments, from JSON or a bank's file. The same rows twice pay nothing twice.

    A row is matched by the invoice's `reference`, or else by `renter_id` or `household_id`.
    """
    return await load_upload(request, partial(ImportPayments, options=reading.options()))


@router.get("/payments", response_model=PaymentList)
def list_payments(
    request: Request,
    renter_id: Account = None,
    first_day: Day | None = None,
    last_day: Day | None = None,
) -> Response:
    """Lists the caller's payments, or everyone's for an admin."""
    account = renter_of(request).renter_id or renter_id
    with context_of(request).reading() as snapshot:
        found = snapshot.billing.payments(account, first_day or date.min, last_day or date.max)
        currency = snapshot.scheme.prices.currency
    return json_response({"currency": currency, "payments": list(map(payment_out, found))})


@router.get("/accounts", response_model=AccountList)
def list_accounts(request: Request, renter_id: Account = None) -> Response:
    """Returns the caller's balance, or for an admin who owes what."""
    account = renter_of(request).renter_id or renter_id
    with context_of(request).reading() as snapshot:
        currency = snapshot.scheme.prices.currency
        return json_response({"currency": currency, "accounts": accounts(snapshot, account)})


@upload_router.post("/expenses", **taking(_EXPENSE))
async def record_expenses(request: Request, reading: Annotated[Reading, Query()]) -> Response:
    """Records expenses of vehicles or clusters, from JSON or a file. They count from today on."""
    return await load_upload(request, partial(ImportExpenses, options=reading.options()))


@router.get("/admin/day-costs", response_model=DayCostList)
def list_day_costs(request: Request) -> Response:
    """Lists the vehicles, each with its own daily cost if it has one."""
    with context_of(request).reading() as snapshot:
        latest = {it.vehicle_id: it.day_cost_minor for it in snapshot.costs.vehicle_costs()}
        states = snapshot.vehicles.states(retired=False)
    vehicles = [
        DayCostOut(
            vehicle_id=it.id,
            label=it.label,
            cluster_id=it.cluster_id,
            day_cost_minor=latest.get(it.id),
        )
        for it in states
    ]
    return json_response(DayCostList(vehicles=vehicles))


@router.put("/admin/day-costs/{id:path}", response_model=DayCost)
async def set_day_cost(request: Request, id: str, body: DayCost) -> Response:
    """Gives a vehicle a daily cost of its own from now on, in place of the tariff's."""
    return await commit(request, SetDayCost(id, body.day_cost_minor))


@router.get("/admin/journal.csv", **CSV)
def export_journal(request: Request, first_day: Day, last_day: Day) -> Response:
    """Returns the invoices and payments of these days as a double-entry journal."""
    with context_of(request).reading() as snapshot:
        lines, currency = journal(snapshot, first_day, last_day), snapshot.scheme.prices.currency
    header = ["date", "entry", "account", "renter_id", "debit", "credit", "currency"]
    rows = (
        (*it[:4], *(major(max(sign * it.amount_minor, 0), currency) for sign in (1, -1)), currency)
        for it in lines
    )
    return csv_response(f"journal-{first_day}-to-{last_day}.csv", csv_bytes(header, rows))

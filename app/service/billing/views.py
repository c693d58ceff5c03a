"""Invoices, payments and accounts as JSON. Amounts are in minor units, such as cents."""

from datetime import date, timedelta
from typing import Literal

from typing_extensions import TypedDict

from app.domain.invoices import Invoice, LineKind, Payment, taxes
from app.domain.rentals import household_of_renter


class Whose(TypedDict):
    """An account. A household's has the renter id `household:ID`, and also its `household_id`."""

    renter_id: str
    household_id: str | None


class LineOut(TypedDict):
    """One amount of an invoice, with its tax included. A negative one is owed to the account."""

    kind: LineKind
    day: date
    cluster_id: str
    amount_minor: int
    tax_percent: float
    rental_id: str | None
    reason: str | None


class IssuerOut(TypedDict):
    """The operator's details when the invoice was issued."""

    name: str
    address: str
    tax_id: str
    payment_details: str


class InvoiceOut(Whose):
    """An invoice or a credit note. A payment quotes its `reference`.

    Its `name` is that of the account's people when it was issued, and is empty if there were none.
    """

    name: str
    id: str
    number: int
    kind: Literal["invoice", "credit_note"]
    reference: str
    first_day: date
    last_day: date
    issued_on: date
    due_on: date
    currency: str
    issuer: IssuerOut
    lines: list[LineOut]
    tax_minor: int
    total_minor: int


class ClosedOut(TypedDict):
    """A closed period's invoices, and how many of them this request `issued`.

    `open_days` counts the days between closed periods, which are on no invoice.
    """

    first_day: date
    last_day: date
    issued: int
    open_days: int
    invoices: list[InvoiceOut]


class PaymentOut(Whose):
    """Money that an account has paid, or that was paid out to it if negative."""

    id: str
    invoice_id: str | None
    day: date
    amount_minor: int


class AccountOut(Whose):
    """What an account has been invoiced and has paid. It owes its balance."""

    name: str
    invoiced_minor: int
    paid_minor: int
    balance_minor: int


def whose(renter_id: str) -> Whose:
    """Name an account."""
    return {"renter_id": renter_id, "household_id": household_of_renter(renter_id)}


def invoice_out(invoice: Invoice) -> InvoiceOut:
    """Convert an invoice to JSON."""
    issuer = invoice.issuer
    return {
        "id": invoice.id,
        "number": invoice.number,
        "kind": "credit_note" if invoice.total_minor < 0 else "invoice",
        "reference": invoice.reference,
        **whose(invoice.renter_id),
        "name": invoice.name,
        "first_day": invoice.first_day,
        "last_day": invoice.last_day,
        "issued_on": invoice.issued_on,
        "due_on": invoice.issued_on + timedelta(days=issuer.due_days),
        "currency": invoice.currency,
        "issuer": {
            "name": issuer.name,
            "address": issuer.address,
            "tax_id": issuer.tax_id,
            "payment_details": issuer.payment_details,
        },
        "lines": [LineOut(**each._asdict()) for each in invoice.lines],  # type: ignore[typeddict-item]
        "tax_minor": sum(taxes(invoice.lines).values()),
        "total_minor": invoice.total_minor,
    }


def payment_out(payment: Payment) -> PaymentOut:
    """Convert a payment to JSON."""
    return {
        "id": payment.id,
        **whose(payment.renter_id),
        "invoice_id": payment.invoice_id,
        "day": payment.day,
        "amount_minor": payment.amount_minor,
    }

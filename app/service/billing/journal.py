"""The double-entry journal of invoices and payments, for an accountant."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from app.domain.invoices import Invoice, heading_of, taxes
from app.repositories.snapshot import Snapshot


class JournalLine(NamedTuple):
    """A debit to an account, or a credit if negative. The lines of one entry add up to zero."""

    day: date
    entry: str
    account: str
    renter_id: str | None
    amount_minor: int


def journal(snapshot: Snapshot, first_day: date, last_day: date) -> list[JournalLine]:
    """Return the entries of these days. An invoice is booked on the last day of its period."""
    lines: list[JournalLine] = []
    for period in snapshot.billing.periods():
        if first_day <= (day := period.last_day) <= last_day:
            for invoice in snapshot.billing.invoices(first_day=period.first_day):
                lines += _of_invoice(invoice)
            lines += [
                JournalLine(day, f"unbilled {day}", account, None, sign * period.unbilled_minor)
                for account, sign in (("unbilled", 1), ("rentals", -1))
            ]
    for it in snapshot.billing.payments(None, first_day, last_day):
        lines += [
            JournalLine(it.day, f"payment {it.id}", account, it.renter_id, sign * it.amount_minor)
            for account, sign in (("bank", 1), ("receivable", -1))
        ]
    return sorted((each for each in lines if each.amount_minor), key=lambda each: each.day)


def _of_invoice(invoice: Invoice) -> Iterator[JournalLine]:
    amounts = Counter({"receivable": invoice.total_minor})
    for line in invoice.lines:
        amounts[heading_of(line)] -= line.amount_minor
    for (heading, _), tax_minor in taxes(invoice.lines).items():
        amounts[heading] += tax_minor
        amounts["tax"] -= tax_minor
    for account, amount_minor in amounts.items():
        entry = f"invoice {invoice.id}"
        yield JournalLine(invoice.last_day, entry, account, invoice.renter_id, amount_minor)

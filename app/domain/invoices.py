"""Invoices, credit notes and payments. An account is known by the id under which it rents."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple

from app.domain.money import ChargeKind, fraction_of

LineKind = ChargeKind | Literal["cost_share", "income_share"]
_DIGITS = 8
_REFERENCE = re.compile(rf"RF\d\d(\d{{{_DIGITS}}})")
# ISO 11649 counts the letters of "RF" as 27 and 15.
_RF = "2715"


@dataclass(frozen=True)
class Issuer:
    """What every invoice says of the operator, and the rates of the tax that amounts include."""

    name: str = ""
    address: str = ""
    tax_id: str = ""
    payment_details: str = ""
    due_days: int = 14
    rental_tax_percent: float = 0
    share_tax_percent: float = 0


class Line(NamedTuple):
    """One amount that the account owes, with its tax included. A negative one is owed to it."""

    kind: LineKind
    day: date
    cluster_id: str
    amount_minor: int
    tax_percent: float
    rental_id: str | None = None
    reason: str | None = None


class Invoice(NamedTuple):
    """What one account owes for a period. If that is negative, it is a credit note."""

    number: int
    renter_id: str
    first_day: date
    last_day: date
    issued_on: date
    currency: str
    issuer: Issuer
    lines: tuple[Line, ...]
    # The people whom it is for. It is empty if the account has none.
    name: str = ""

    @property
    def id(self) -> str:
        """Its number as text that sorts."""
        return id_of(self.number)

    @property
    def total_minor(self) -> int:
        """All that it asks for, with tax."""
        return sum(each.amount_minor for each in self.lines)

    @property
    def reference(self) -> str:
        """What a payment quotes: an ISO 11649 creditor reference, which has check digits."""
        return _reference_of(self.id)


class Payment(NamedTuple):
    """Money that an account has paid, or that was paid out to it if negative."""

    id: str
    renter_id: str
    invoice_id: str | None
    day: date
    amount_minor: int


def id_of(number: int) -> str:
    """Return the id of the invoice with this number."""
    return f"{number:0{_DIGITS}}"


def _reference_of(invoice_id: str) -> str:
    return f"RF{98 - int(f'{invoice_id}{_RF}00') % 97:02}{invoice_id}"


def quoted_ids(text: str) -> set[str]:
    """Return the ids of the invoices whose references a text quotes, however it is spaced."""
    found = _REFERENCE.finditer(re.sub(r"[\s-]", "", text).upper())
    return {each[1] for each in found if each[0] == _reference_of(each[1])}


def taxes(lines: Iterable[Line]) -> dict[tuple[str, float], int]:
    """Return the tax that the lines include, for each heading and rate. Each is rounded once."""
    gross = Counter[tuple[str, float]]()
    for each in lines:
        gross[heading_of(each), each.tax_percent] += each.amount_minor
    return {key: _tax_in(amount_minor, key[1]) for key, amount_minor in gross.items()}


def heading_of(line: Line) -> str:
    """Return what a line is booked under: `rentals`, `cost_share` or `income_share`."""
    return "rentals" if line.rental_id else line.kind


def _tax_in(gross_minor: int, percent: float) -> int:
    """A credit has the same tax as the charge that it undoes."""
    thousandths = round(percent * 1000)
    tax_minor = fraction_of(abs(gross_minor), thousandths, 100_000 + thousandths)
    return tax_minor if gross_minor >= 0 else -tax_minor

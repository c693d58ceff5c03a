"""Closed periods, invoices and payments."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any, NamedTuple

import msgspec

from app.domain.invoices import Invoice, Issuer, Line, Payment
from app.repositories.tables import Repository, Row, above, among, between, if_given


class ClosedPeriod(NamedTuple):
    """Days that have been invoiced."""

    first_day: date
    last_day: date
    closed_on: date
    # The charges of the rentals that name no renter, and so are on no invoice.
    unbilled_minor: int


class Billing(Repository):
    """Days are stored as ISO 8601 text. Nothing here is ever changed, but for whose it is."""

    def issuer(self) -> Issuer:
        """Return what the next invoices will say of the operator."""
        row = self._first("issuer")
        return msgspec.convert(row.details, Issuer) if row else Issuer()

    def set_issuer(self, issuer: Issuer) -> None:
        """Store the operator's details."""
        self._writes.upsert("issuer", [{"id": "", "details": msgspec.to_builtins(issuer)}])

    def periods(self) -> list[ClosedPeriod]:
        """Return the closed periods in order."""
        rows = self._find("closed_periods", " ".join(ClosedPeriod._fields), "first_day")
        return [msgspec.convert(tuple(row), ClosedPeriod) for row in rows]

    def close(self, period: ClosedPeriod, invoices: Sequence[Invoice]) -> None:
        """Store a period with its invoices."""
        self._writes.insert("closed_periods", [msgspec.to_builtins(period._asdict())])
        self._writes.insert("invoices", list(map(_invoice_row, invoices)))

    def last_number(self) -> int:
        """Return the number of the latest invoice, or 0."""
        return int(self._greatest("invoices", "id"))

    def invoices(
        self,
        *,
        renter_id: str | None = None,
        ids: Iterable[str] | None = None,
        first_day: date | None = None,
        after: str = "",
        limit: int | None = None,
    ) -> list[Invoice]:
        """Return the invoices of an account, of the period that starts on a day, or by id."""
        where = {
            "id": above(after) if ids is None else among(ids),
            "renter_id": if_given(renter_id),
            "first_day": if_given(first_day and first_day.isoformat()),
        }
        return list(map(_invoice, self._find("invoices", "", "id", limit, **where)))

    def last_names(self, renter_ids: Iterable[str]) -> dict[str, str]:
        """Return the latest name that each of these accounts' invoices has had, if any."""
        chosen = {"renter_id": among(renter_ids), "name": above("")}
        return dict(self._find("invoices", "renter_id name", "id", **chosen))

    def payments(
        self, renter_id: str | None = None, first_day: date = date.min, last_day: date = date.max
    ) -> list[Payment]:
        """Return one account's payments or everyone's, in order of day."""
        days = between(first_day.isoformat(), last_day.isoformat())
        only = " ".join(Payment._fields)
        rows = self._find("payments", only, "day id", renter_id=if_given(renter_id), day=days)
        return [msgspec.convert(tuple(row), Payment) for row in rows]

    def known_payments(self, ids: Iterable[str]) -> dict[str, tuple[int, str]]:
        """Return the amount and day of those of these payments that have been recorded."""
        rows = self._find("payments", "id amount_minor day", id=among(ids))
        return {row.id: (row.amount_minor, row.day) for row in rows}

    def add_payments(self, payments: Iterable[Payment]) -> None:
        """Record payments. It is a conflict if one has been recorded meanwhile."""
        self._writes.insert("payments", [msgspec.to_builtins(it._asdict()) for it in payments])

    def invoiced_and_paid(self, renter_id: str | None) -> tuple[Counter[str], Counter[str]]:
        """Return the sums of the invoices and of the payments, of one account or of each."""
        whose = if_given(renter_id)
        return (
            self._sums("invoices", "total_minor", "renter_id", renter_id=whose),
            self._sums("payments", "amount_minor", "renter_id", renter_id=whose),
        )

    def has_amounts(self) -> bool:
        """Say whether any invoice, payment or cost has been stored in the scheme's currency."""
        tables = "invoices", "payments", "expenses", "vehicle_costs"
        return any(self._first(each) for each in tables)

    def rename_account(self, old_id: str, new_id: str) -> None:
        """Give an account's invoices and payments another renter id."""
        for table in ("invoices", "payments"):
            self._writes.update_all(table, {"renter_id": new_id}, is_ordered=True, renter_id=old_id)

    def _sums(self, table: str, of: str, by: str, **where: Any) -> Counter[str]:
        found = self._tables.totals(table, of=of, by=by, **where)
        return Counter({key: int(total) for (key,), total in found.items()})


def _invoice_row(invoice: Invoice) -> dict[str, Any]:
    row = invoice._asdict() | {"id": invoice.id, "total_minor": invoice.total_minor}
    row["lines"] = [each._asdict() for each in invoice.lines]
    del row["number"]
    stored: dict[str, Any] = msgspec.to_builtins(row)
    return stored


def _invoice(row: Row) -> Invoice:
    lines = [[each[name] for name in Line._fields] for each in row.lines]
    fields = row._asdict() | {"number": int(row.id), "lines": lines}
    return msgspec.convert([fields[name] for name in Invoice._fields], Invoice)

"""Closing a period, which gives every account that has an amount in it an invoice."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from http import HTTPStatus
from itertools import pairwise

from app.domain.invoices import Invoice, Issuer, Line
from app.domain.rentals import former_member_renter_id, member_renter_id
from app.domain.times import end_of_day, start_of_day, to_datetime
from app.repositories.billing import ClosedPeriod
from app.service.billing.accounts import names_of
from app.service.billing.views import ClosedOut, invoice_out
from app.service.commands import Command
from app.service.context import AppContext
from app.service.errors import RefusedError, invalid
from app.service.statements import Statement, statement
from app.service.transaction.attempts import BACKGROUND_PATIENCE_S
from app.service.transaction.names import ACCOUNTS
from app.service.transaction.unit_of_work import UnitOfWork


@dataclass
class ClosePeriod(Command):
    """Issue the invoices of days that are over. Closing the same days again returns the same."""

    first_day: date
    last_day: date
    status, uses_fleet, patience_s = HTTPStatus.CREATED, False, BACKGROUND_PATIENCE_S

    def prepare(self, context: AppContext) -> None:
        """Draw up the statement, of which the invoices are another view."""
        self._statement = statement(context, None, self.first_day, self.last_day)
        if not self._statement.is_final:
            raise invalid("last_day", "must be a day that is over")

    def run(self, uow: UnitOfWork) -> ClosedOut:
        """Number and store the invoices."""
        uow.mark_changed(ACCOUNTS)
        days = self.first_day, self.last_day
        periods = uow.billing.periods()
        overlapping = [it for it in periods if it.first_day <= days[1] and days[0] <= it.last_day]
        if not overlapping:
            invoices = _issue(uow, self._statement)
        elif overlapping[0][:2] == days:
            invoices = uow.billing.invoices(first_day=self.first_day)
        else:
            first, last = overlapping[0][:2]
            raise RefusedError("period_closed", f"{first} to {last} has been invoiced already.")
        return {
            "first_day": self.first_day,
            "last_day": self.last_day,
            "issued": 0 if overlapping else len(invoices),
            "open_days": _days_between({days, *(it[:2] for it in periods)}),
            "invoices": list(map(invoice_out, invoices)),
        }


def _days_between(periods: Iterable[tuple[date, date]]) -> int:
    return sum((later[0] - one[1]).days - 1 for one, later in pairwise(sorted(periods)))


def _issue(uow: UnitOfWork, found: Statement) -> list[Invoice]:
    issuer, today = uow.billing.issuer(), to_datetime(uow.now, uow.zone).date()
    lines, days = _lines_by_account(uow, found, issuer), (found.first_day, found.last_day)
    unbilled_minor = sum(each.amount_minor for each in lines.pop("", ()))
    names = names_of(uow, lines)
    invoices = [
        Invoice(
            number,
            account,
            *days,
            today,
            found.currency,
            issuer,
            tuple(lines[account]),
            names[account],
        )
        for number, account in enumerate(sorted(lines), start=uow.billing.last_number() + 1)
    ]
    uow.billing.close(ClosedPeriod(*days, today, unbilled_minor), invoices)
    for each in invoices:
        data = {"invoice_id": each.id, "total_minor": each.total_minor, "currency": each.currency}
        uow.emit("invoice.issued", data, renter_id=each.renter_id)
    return invoices


def _lines_by_account(uow: UnitOfWork, found: Statement, issuer: Issuer) -> dict[str, list[Line]]:
    """Rentals that name no renter are under the empty id."""
    lines: dict[str, list[Line]] = defaultdict(list)
    period_end = end_of_day(start_of_day(found.last_day, uow.zone), uow.zone)
    members = uow.households.ids_added_before(period_end)
    for cluster in found.clusters:
        key, rate = cluster.cluster_id, issuer.share_tax_percent
        for household_id, income_minor, cost_minor in cluster.shares:
            account_of = member_renter_id if household_id in members else former_member_renter_id
            lines[account_of(household_id)] += [
                Line("cost_share", found.last_day, key, cost_minor, rate),
                Line("income_share", found.last_day, key, -income_minor, rate),
            ]
    charges = [each for cluster in found.clusters for each in cluster.charges]
    renters, rate = uow.rentals.renters({key for key, _ in charges}), issuer.rental_tax_percent
    for rental_id, it in sorted(charges, key=lambda each: (each[1].at, each[0])):
        day = to_datetime(it.at, uow.zone).date()
        line = Line(it.kind, day, it.cluster_id, it.amount_minor, rate, rental_id, it.reason)
        lines[renters[rental_id] or ""].append(line)
    kept = {key: [each for each in own if each.amount_minor] for key, own in lines.items()}
    return {key: own for key, own in kept.items() if own}

"""Recording payments and expenses. A row that has been recorded before is passed over."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import ClassVar, TypeVar

from app.domain.errors import Fault, InputError
from app.domain.invoices import Invoice, Payment, id_of, quoted_ids
from app.domain.rentals import member_renter_id
from app.domain.statements import VehicleCost
from app.domain.times import start_of_day, to_datetime
from app.domain.vehicles import VehicleState
from app.files.amounts import Entry, read_expenses, read_payments
from app.files.inputs import Read, ReadOptions, Upload
from app.repositories.costs import Expense
from app.repositories.rentals import RentalFilter
from app.service.commands import Command
from app.service.context import AppContext
from app.service.errors import not_found
from app.service.households.imports import Import, ImportOut
from app.service.problems import FieldError, field_error
from app.service.transaction.names import ACCOUNTS
from app.service.transaction.unit_of_work import UnitOfWork

T = TypeVar("T")


class PaymentsOut(ImportOut):
    """`changed` counts the new payments. A row that is `unmatched` has not been recorded."""

    unmatched: list[FieldError]


class _UnmatchedError(Exception):
    """A row cannot be recorded. It holds the column, and the message."""


class _ImportAmounts(Import):
    id_column: ClassVar[str]

    def prepare(self, context: AppContext) -> None:
        """Read the file. One JSON object stands for a list of one."""
        content = self.upload.content.strip()
        if content.startswith(b"{") and content.endswith(b"}") and content.count(b"{") == 1:
            self.upload = Upload(self.upload.name, b"[%b]" % content, self.upload.media_type)
        with context.reading(is_brief=True) as snapshot:
            self.currency = snapshot.scheme.prices.currency
        super().prepare(context)

    def each_new(
        self, known: Mapping[str, tuple[int, str]], record: Callable[[Entry], T]
    ) -> tuple[list[T], list[Fault]]:
        """Return the records of the rows that are new, and the faults of those that have none."""
        records, faults = [], []
        for entry, row in zip(self.read.items, self.read.rows, strict=True):
            try:
                if entry.id not in known:
                    records.append(record(entry))
                elif not _is_repeat(entry, *known[entry.id]):
                    # Some programs number the rows of every file from 1.
                    message = "was recorded before, with another amount or date"
                    raise _UnmatchedError(self.id_column, message)
            except _UnmatchedError as error:
                faults.append(Fault(error.args[1], self.read.file, row, error.args[0]))
        return records, faults


def _is_repeat(entry: Entry, amount_minor: int, day: str) -> bool:
    return entry.amount_minor == amount_minor and str(entry.day or day) == day


class ImportPayments(_ImportAmounts):
    """Record the payments in a file. A bank's has other rows too, which are only listed."""

    id_column = "payment_id"

    def read_file(self, context: AppContext, options: ReadOptions) -> Read[Entry]:
        """Read the payments."""
        return read_payments(self.upload, options, self.currency)

    def run(self, uow: UnitOfWork) -> PaymentsOut:
        """Match each new row to an account, and store it."""
        uow.require_unchanged(ACCOUNTS)
        entries: list[Entry] = self.read.items
        quoted = {key for each in entries for key in _invoice_ids(each)}
        invoices = {each.id: each for each in uow.billing.invoices(ids=quoted)}
        known = uow.billing.known_payments(each.id for each in entries)
        payments, unmatched = self.each_new(known, lambda it: _payment(uow, it, invoices))
        uow.billing.add_payments(payments)
        for each in payments:
            data = {"invoice_id": each.invoice_id, "amount_minor": each.amount_minor}
            uow.emit("payment.recorded", data, renter_id=each.renter_id)
        return {**self.summary(len(payments)), "unmatched": list(map(field_error, unmatched))}


def _invoice_ids(entry: Entry) -> set[str]:
    if given := entry.cells["invoice_id"]:
        return {id_of(int(given))} if given.isdecimal() else quoted_ids(given)
    return quoted_ids(entry.cells["reference"]) or quoted_ids(entry.cells["description"])


def _payment(uow: UnitOfWork, entry: Entry, invoices: Mapping[str, Invoice]) -> Payment:
    quoted = [invoices[key] for key in sorted(_invoice_ids(entry)) if key in invoices]
    payers = {each.renter_id for each in quoted} or _named_accounts(uow, entry)
    if len(payers) != 1:
        message = "quotes the invoices of several accounts" if payers else "quotes no invoice"
        raise _UnmatchedError("reference", message)
    invoice_id = quoted[0].id if len(quoted) == 1 else None
    return Payment(entry.id, payers.pop(), invoice_id, entry.day or _today(uow), entry.amount_minor)


def _named_accounts(uow: UnitOfWork, entry: Entry) -> set[str]:
    if household_id := entry.cells["household_id"]:
        if uow.households.get(household_id) is None:
            raise _UnmatchedError("household_id", "is not a household")
        return {member_renter_id(household_id)}
    if renter_id := entry.cells["renter_id"]:
        has_rented = uow.rentals.find(RentalFilter(renter_id=renter_id), "", 1)
        if not (has_rented or uow.billing.invoices(renter_id=renter_id, limit=1)):
            raise _UnmatchedError("renter_id", "has no rental and no invoice")
        return {renter_id}
    return set()


class ImportExpenses(_ImportAmounts):
    """Record the expenses in a file, all or nothing."""

    id_column = "expense_id"

    def read_file(self, context: AppContext, options: ReadOptions) -> Read[Entry]:
        """Read the expenses."""
        return read_expenses(self.upload, options, self.currency)

    def run(self, uow: UnitOfWork) -> ImportOut:
        """Store the new ones. Each counts today, or on its own day if that is to come."""
        states = uow.vehicles.states()
        labels = Counter(each.label for each in states)
        # A garage's bill names a plate, not an id.
        vehicles = {it.label: it for it in states if it.label and labels[it.label] == 1}
        vehicles |= {each.id: each for each in states}
        histories = uow.statements.ownerships(None).items()
        owned = {key for key, history in histories if any(it.household_ids for it in history)}
        known = uow.costs.known_expenses(each.id for each in self.read.items)
        expenses, faults = self.each_new(known, lambda it: _expense(uow, it, vehicles, owned))
        if faults and not self.options.skip_bad_rows:
            raise InputError(faults[:50])
        uow.costs.add_expenses(expenses)
        if expenses:
            uow.emit("expense.recorded", {})
        summary = self.summary(len(expenses))
        return {**summary, "skipped": [*summary["skipped"], *map(field_error, faults)]}


def _expense(
    uow: UnitOfWork, entry: Entry, vehicles: Mapping[str, VehicleState], owned: set[str]
) -> Expense:
    vehicle, day = vehicles.get(entry.cells["vehicle_id"]), entry.day or _today(uow)
    if entry.cells["vehicle_id"] and not vehicle:
        raise _UnmatchedError("vehicle_id", "is not a vehicle's id or label")
    vehicle_id, home_id = (vehicle.id, vehicle.cluster_id) if vehicle else (None, "")
    if (cluster_id := entry.cells["cluster_id"] or home_id) not in owned:
        raise _UnmatchedError("cluster_id", "must be a planned cluster, unless a vehicle is named")
    at, text = max(uow.now, start_of_day(day, uow.zone)), entry.cells["description"]
    return Expense(entry.id, cluster_id, vehicle_id, at, str(day), entry.amount_minor, text)


@dataclass(frozen=True)
class SetDayCost(Command):
    """Give a vehicle a daily cost of its own from now on, or with None the tariff's again."""

    vehicle_id: str
    day_cost_minor: int | None

    def run(self, uow: UnitOfWork) -> dict[str, int | None]:
        """Store it."""
        key = self.vehicle_id
        if (vehicle := uow.fleet.get(key)) is None or vehicle.state.retired:
            raise not_found("vehicle")
        uow.require_vehicle_unchanged(key)
        cost = VehicleCost(key, uow.now, vehicle.state.cluster_id, self.day_cost_minor)
        uow.costs.set_vehicle_cost(cost)
        return {"day_cost_minor": self.day_cost_minor}


def _today(uow: UnitOfWork) -> date:
    return to_datetime(uow.now, uow.zone).date()

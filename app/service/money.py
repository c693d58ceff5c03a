"""Setting the tariff, and drawing up statements."""

from datetime import date, timedelta
from typing import NamedTuple

from app.domain.money import Tariff
from app.domain.statements import Earning, Prices, Share, shares
from app.domain.times import start_of_day
from app.service.context import AppContext
from app.service.errors import invalid, not_found
from app.service.transaction.manager import REQUEST_PATIENCE_S
from app.service.transaction.transaction import SCHEME, Transaction
from app.store import money, scheme

MAX_STATEMENT_DAYS = 400

_FREE = Prices(since=0, currency=scheme.NO_CURRENCY, tariff=Tariff(), vehicle_day_cost_minor=0)


class Statement(NamedTuple):
    """A cluster's earnings over a period, and each household's share."""

    currency: str
    # False until the period is over, since rentals and fleets may yet change.
    is_final: bool
    earnings: list[Earning]
    shares: list[Share]


def current_prices(context: AppContext) -> Prices:
    """Return the prices in force. Rentals are free until some are set."""
    with context.reading() as connection:
        return [_FREE, *money.prices(connection)][-1]


def set_prices(context: AppContext, currency: str, tariff: Tariff, day_cost_minor: int) -> Prices:
    """Set the prices from now on. Existing rentals keep the price that they were booked at."""

    def decide(transaction: Transaction) -> Prices:
        connection, now = transaction.connection, transaction.now
        old = [_FREE, *money.prices(connection)][-1]
        if currency != old.currency and money.has_priced_rental(connection):
            raise invalid(
                "currency", f"must stay {old.currency}, in which rentals have been priced"
            )
        new = Prices(
            since=max(now, old.since),
            currency=currency,
            tariff=tariff,
            vehicle_day_cost_minor=day_cost_minor,
        )
        if currency != old.currency:
            money.require_no_priced_rental(transaction.writes)
        money.add_prices(transaction.writes, new)
        transaction.require_unchanged(SCHEME)
        transaction.mark_changed(SCHEME)
        transaction.emit("tariff.changed", {})
        return new

    return context.transactions.write_rows(decide, REQUEST_PATIENCE_S)


def statement(context: AppContext, cluster_id: str, first_day: date, last_day: date) -> Statement:
    """Work out a cluster's statement for these days, both included."""
    if not 0 <= (last_day - first_day).days < MAX_STATEMENT_DAYS:
        raise invalid("last_day", f"must end a period of 1 to {MAX_STATEMENT_DAYS} days")
    zone = context.settings.timezone
    period = start_of_day(first_day, zone), start_of_day(last_day + timedelta(days=1), zone)
    with context.reading() as connection:
        ownerships, prices = money.ownerships(connection, cluster_id), money.prices(connection)
        earnings = money.earnings(connection, cluster_id, *period)
    if not any(each.household_ids for each in ownerships):
        raise not_found("planned cluster")
    return Statement(
        [_FREE, *prices][-1].currency,
        period[1] <= context.clock(),
        earnings,
        shares(period, ownerships, prices, earnings, zone),
    )

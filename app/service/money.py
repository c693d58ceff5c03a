"""Reading and setting the tariff."""

from app.domain.money import Tariff
from app.domain.statements import Prices
from app.service.context import AppContext
from app.service.errors import invalid
from app.service.transaction.manager import REQUEST_PATIENCE_S
from app.service.transaction.transaction import SCHEME, Transaction
from app.store import money, scheme

_FREE = Prices(since=0, currency=scheme.NO_CURRENCY, tariff=Tariff(), vehicle_day_cost_minor=0)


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

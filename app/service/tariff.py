"""Setting the tariff."""

from app.domain.money import Tariff
from app.domain.statements import Prices
from app.repositories.scheme import NO_CURRENCY
from app.service.errors import invalid
from app.service.transaction.names import SCHEME
from app.service.transaction.unit_of_work import UnitOfWork


def set_prices(uow: UnitOfWork, currency: str, tariff: Tariff, day_cost_minor: int) -> Prices:
    """Set the prices from now on. Existing rentals keep the price that they were booked at."""
    old = uow.scheme.prices
    if currency != old.currency:
        if uow.rentals.has_priced() or (old.currency != NO_CURRENCY and uow.billing.has_amounts()):
            raise invalid(
                "currency", f"must stay {old.currency}, in which rentals have been priced"
            )
        uow.schemes.require_no_commit_since(uow.scheme)
    new = Prices(max(uow.now, old.since), currency, tariff, day_cost_minor)
    uow.schemes.add_tariff(new)
    uow.mark_changed(SCHEME)
    uow.emit("tariff.changed", {})
    return new

"""Refunds and other changes that an admin makes to what a renter owes."""

from dataclasses import dataclass
from http import HTTPStatus

from app.domain.charges import charged_minor, with_charge
from app.domain.principals import OPERATOR
from app.service.commands import Command
from app.service.errors import invalid, worded
from app.service.rentals.changes import own_rental
from app.service.transaction.unit_of_work import UnitOfWork
from app.service.views import RentalOut, rental_out

_MAX_CHARGES = 100


@dataclass(frozen=True)
class AdjustRental(Command):
    """Add an amount to what is owed for a rental, or with a negative one refund it."""

    status = HTTPStatus.CREATED

    rental_id: str
    amount_minor: int
    reason: str

    def run(self, uow: UnitOfWork) -> RentalOut:
        """Add the adjustment, which counts in today's statement."""
        rental = own_rental(uow, self.rental_id, OPERATOR)
        if not self.amount_minor:
            raise invalid("amount_minor", "must not be 0")
        if -self.amount_minor > (charged := charged_minor(rental)):
            template = "would refund more than the {charged_minor} that is charged"
            raise invalid("amount_minor", worded(template, charged_minor=charged))
        if len(rental.charges) >= _MAX_CHARGES:
            raise invalid("amount_minor", f"would be one more than {_MAX_CHARGES} charges")
        adjusted = with_charge(rental, "adjustment", self.amount_minor, uow.now, self.reason)
        # A rental that was booked for nothing may predate the scheme's currency.
        adjusted = adjusted._replace(currency=uow.scheme.prices.currency)
        return rental_out(uow.save_rental(adjusted, "rental.adjusted"), uow.zone)

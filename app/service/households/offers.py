"""Offering a rental to a household whose own vehicles cannot serve it."""

from app.domain.errors import InputError
from app.domain.principals import Principal
from app.service.errors import RefusedError
from app.service.problems import RentalOffer
from app.service.rentals.booking import QuoteRental
from app.service.rentals.validation import RentalInput
from app.service.transaction.unit_of_work import UnitOfWork


def add_offer(
    uow: UnitOfWork, refusal: RefusedError, household_id: str, wanted: RentalInput
) -> None:
    """Add a quote at the members' rate to a refusal, if any vehicle of the scheme is free."""
    try:
        quote = QuoteRental(wanted, Principal("household", household_id)).run(uow)
    except (RefusedError, InputError):
        return
    refusal.members["offer"] = RentalOffer(
        request={name: value for name, value in quote.items() if name in RentalInput._fields},
        start=quote["start"],
        end=quote["end"],
        price_minor=quote["price_minor"],
        currency=quote["currency"],
    )

"""A rental's price, and its fees for cancelling and for coming back late."""

from app.domain.charges import with_charge
from app.domain.money import Tariff, fraction_of
from app.domain.rentals import Rental, household_of_renter
from app.domain.statements import prices_at
from app.domain.windows import Booking, RentalRequest
from app.service.errors import RefusedError
from app.service.transaction.unit_of_work import UnitOfWork


def price_of(uow: UnitOfWork, request: RentalRequest, renter_id: str | None) -> int:
    """Return what this renter pays for the request under the current tariff, in minor units."""
    if request.own_cluster_id:
        return 0
    distance_m = uow.travel.distance_m(request.origin, request.destination)
    is_member = household_of_renter(renter_id) is not None
    return uow.scheme.prices.tariff.price(request.duration_s, distance_m, is_member=is_member)


def cut_short(rental: Rental, now: int) -> Rental:
    """Lower the price of a rental that ends now, through no fault of its renter's."""
    return rental._replace(price_minor=_price_of_time_used(rental, now))


def require_price(price_minor: int, expected_minor: int | None) -> None:
    """Refuse a price that is higher than the renter has said that they expect."""
    if expected_minor is not None and price_minor > expected_minor:
        detail = "The price has risen since it was quoted. Ask for a new quote."
        raise RefusedError("price_changed", detail, price_minor=price_minor)


def with_cancellation_charge(
    uow: UnitOfWork, rental: Rental, amended: Booking | None = None
) -> Rental:
    """Charge for giving up a rental now: the fee or the time used, whichever is more.

    If it is only being amended, the fee is for the booked time that the new booking does not cover.
    """
    if not _is_binding(rental):
        return rental
    duration_s = rental.request.duration_s
    given_up_s = duration_s - (_covered_s(rental, amended) if amended else 0)
    own = rental.request.own_cluster_id
    worth_minor = uow.membership.fair_use(own).cancellation_fee_minor if own else rental.price_minor
    given_up_minor = fraction_of(worth_minor, given_up_s, duration_s)
    fee = _terms_of(uow, rental).cancellation_fee(given_up_minor, rental.start - uow.now)
    used_minor = _price_of_time_used(rental, uow.now)
    if fee > used_minor:
        return with_charge(rental, "cancellation", fee, uow.now)
    return with_charge(rental, "time_used", used_minor, uow.now)


def with_late_fee(uow: UnitOfWork, rental: Rental, back_at: int) -> Rental:
    """Charge for a return that was made at this time, if it is late."""
    due = rental.end + rental.excused_s
    if back_at <= due:
        return rental
    fee = _terms_of(uow, rental).late_fee(back_at - due)
    return with_charge(rental, "late_return", fee, uow.now)


def _is_binding(rental: Rental) -> bool:
    """A hold costs nothing to give up, and nor does a rental whose vehicle cannot come."""
    return rental.status == "confirmed" and not rental.at_risk


def _covered_s(rental: Rental, amended: Booking) -> int:
    return max(min(rental.end, amended.end) - max(rental.start, amended.start), 0)


def _price_of_time_used(rental: Rental, now: int) -> int:
    duration_s = rental.request.duration_s
    used_s = min(max(now - max(rental.start, rental.picked_up_at or 0), 0), duration_s)
    return fraction_of(rental.price_minor, used_s, duration_s)


def _terms_of(uow: UnitOfWork, rental: Rental) -> Tariff:
    """A rental keeps the terms under which it was booked. A reservation follows its cluster's."""
    if rental.request.own_cluster_id:
        return uow.membership.fair_use(rental.request.own_cluster_id).terms
    return prices_at(uow.schemes.tariffs(), rental.created_at).tariff

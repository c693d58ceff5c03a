"""A rental's price, and its fees for cancelling and for coming back late."""

from dataclasses import replace

from app.domain.charges import with_charge
from app.domain.money import Tariff, fraction_of
from app.domain.rentals import Rental, distance_km_of, household_of_renter
from app.domain.statements import prices_at
from app.domain.windows import Booking, RentalRequest
from app.service.errors import RefusedError
from app.service.transaction.unit_of_work import UnitOfWork


def price_of(
    uow: UnitOfWork, request: RentalRequest, renter_id: str | None, booked: Tariff | None = None
) -> int:
    """Return what it costs this renter to rent under the current tariff, in minor units.

    A changed rental keeps the rule for kilometres of the tariff under which it was `booked`. If
    they are those driven it keeps their rate too, since its odometer is settled at that rate.
    """
    tariff = uow.scheme.prices.tariff
    booked = booked or tariff
    if booked.km_rule == "driven":
        tariff = replace(tariff, per_km_minor=booked.per_km_minor)
        distance_m = distance_km_of(request, uow.travel) * 1000
    else:
        distance_m = uow.travel.distance_m(request.origin, request.destination)
    is_member = household_of_renter(renter_id) is not None
    return tariff.price(request.duration_s, distance_m, is_member=is_member)


def with_price(rental: Rental, price_minor: int) -> Rental:
    """Give a rental its price. A reservation is free, and keeps that as the most it can cost."""
    if rental.request.own_cluster_id:
        return rental._replace(rent_minor=price_minor)
    return rental._replace(price_minor=price_minor)


def priced_again(uow: UnitOfWork, rental: Rental, old: RentalRequest) -> Rental:
    """Price an amended rental at the current tariff, if what it is priced on has changed."""
    booked = _tariff_of(uow, rental)
    names = "origin", "destination", "duration_s", *["distance_km"] * (booked.km_rule == "driven")
    if all(getattr(rental.request, each) == getattr(old, each) for each in names):
        return rental
    rental = rental._replace(currency=uow.scheme.prices.currency)
    return with_price(rental, price_of(uow, rental.request, rental.renter_id, booked))


def with_added_price(uow: UnitOfWork, rental: Rental, old: RentalRequest) -> Rental:
    """Add the current price of what an extension adds, and leave the rest as it was booked."""
    booked = _tariff_of(uow, rental)
    was, now = (price_of(uow, it, rental.renter_id, booked) for it in (old, rental.request))
    booked_minor = rental.price_minor if rental.rent_minor is None else rental.rent_minor
    is_unpriced = old.own_cluster_id and rental.rent_minor is None
    return with_price(rental, now if is_unpriced else booked_minor + now - was)


def with_distance_driven(uow: UnitOfWork, rental: Rental, driven_m: int | None) -> Rental:
    """Note what the odometer shows, and charge or refund the difference from what was booked."""
    rental, tariff = rental._replace(driven_m=driven_m), _tariff_of(uow, rental)
    if driven_m is None or tariff.km_rule != "driven":
        return rental
    booked_km = distance_km_of(rental.request, uow.travel)
    is_member = household_of_renter(rental.renter_id) is not None
    extra_minor = tariff.distance_price(driven_m - round(booked_km * 1000), is_member=is_member)
    if rental.rent_minor is not None:
        return with_price(rental, max(rental.rent_minor + extra_minor, 0))
    reason = f"{driven_m / 1000:,.1f} km were driven, and {booked_km:,.1f} km booked."
    return with_charge(rental, "distance", extra_minor, uow.now, reason)


def cut_short(rental: Rental, now: int) -> Rental:
    """Lower the price of a rental that ends now, through no fault of its renter's."""
    rent_minor = rental.rent_minor and _for_time_used(rental.rent_minor, rental, now)
    price_minor = _for_time_used(rental.price_minor, rental, now)
    return rental._replace(price_minor=price_minor, rent_minor=rent_minor)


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
    used_minor = _for_time_used(rental.price_minor, rental, uow.now)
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


def _for_time_used(amount_minor: int, rental: Rental, now: int) -> int:
    duration_s = rental.request.duration_s
    used_s = min(max(now - max(rental.start, rental.picked_up_at or 0), 0), duration_s)
    return fraction_of(amount_minor, used_s, duration_s)


def _terms_of(uow: UnitOfWork, rental: Rental) -> Tariff:
    """A rental keeps the terms under which it was booked. A reservation follows its cluster's."""
    if rental.request.own_cluster_id:
        return uow.membership.fair_use(rental.request.own_cluster_id).terms
    return _tariff_of(uow, rental)


def _tariff_of(uow: UnitOfWork, rental: Rental) -> Tariff:
    latest = uow.scheme.prices
    history = [latest] if latest.since <= rental.created_at else uow.schemes.tariffs()
    return prices_at(history, rental.created_at).tariff

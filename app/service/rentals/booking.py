"""Booking and quoting rentals."""

from dataclasses import dataclass
from http import HTTPStatus

from app.allocation.allocator import Placement
from app.domain.principals import OPERATOR, Principal
from app.domain.rentals import Rental
from app.domain.windows import RentalRequest
from app.schedule.schedule import Schedule
from app.service.commands import Command
from app.service.errors import RefusedError
from app.service.rentals.pricing import price_of, require_price, with_price
from app.service.rentals.quota import require_credit, require_quota
from app.service.rentals.room import last_start_of, place_for
from app.service.rentals.validation import RentalInput, checked_request
from app.service.transaction.unit_of_work import UnitOfWork
from app.service.views import QuoteOut, RentalOut, quote_out, rental_out


@dataclass(frozen=True)
class BookRental(Command):
    """Book a rental, or with `hold` keep a vehicle for it until it is confirmed."""

    status = HTTPStatus.CREATED

    input: RentalInput
    caller: Principal = OPERATOR
    hold: bool = False
    expected_price_minor: int | None = None

    def run(self, uow: UnitOfWork) -> RentalOut:
        """Check the input, choose a vehicle, and save the rental."""
        request = checked_request(uow, uow.new_id(), self.input)
        booked = _book(uow, request, self.caller, self.hold)
        require_price(booked.price_minor, self.expected_price_minor)
        return rental_out(booked, uow.zone)


@dataclass(frozen=True)
class QuoteRental(Command):
    """Say when a rental would start and what it would cost, without booking it."""

    input: RentalInput
    caller: Principal = OPERATOR

    def run(self, uow: UnitOfWork) -> QuoteOut:
        """Decide as a booking would, and save nothing."""
        request = checked_request(uow, "", self.input)
        with uow.savepoint(is_kept=False):
            start = choose_vehicle(uow, request).start
        price_minor = price_of(uow, request, self.caller.renter_id)
        return quote_out(request, start, price_minor, uow.scheme.prices.currency, uow.zone)


def _book(uow: UnitOfWork, request: RentalRequest, caller: Principal, hold: bool) -> Rental:
    require_within_limits(uow, request, caller, hold)
    placement, hold_s = choose_vehicle(uow, request), uow.settings.hold_s if hold else None
    return book_placed(uow, request, placement, caller.renter_id, hold_s)


def require_within_limits(
    uow: UnitOfWork, request: RentalRequest, caller: Principal, hold: bool
) -> None:
    """Refuse if the renter has too many holds, too much debt or too much time booked."""
    limit = uow.settings.max_open_holds
    if hold and caller.renter_id and _open_holds(uow, caller.renter_id) >= limit:
        raise RefusedError("too_many_holds", f"A renter may have {limit} holds open at once.")
    if not request.own_cluster_id:
        require_credit(uow, caller.renter_id)
    require_quota(uow, caller, request.id, request.duration_s)


def _open_holds(uow: UnitOfWork, renter_id: str) -> int:
    """Count the renter's holds, including those not yet committed, in order to add one."""
    uow.mark_changed(f"holds:{renter_id}")
    unsaved = uow.unsaved_rentals(renter_id)
    stored = uow.rentals.held_ids(renter_id) - unsaved.keys()
    return len(stored) + sum(each.status == "held" for each in unsaved.values())


def book_placed(
    uow: UnitOfWork,
    request: RentalRequest,
    placement: Placement,
    renter_id: str | None,
    hold_s: int | None,
) -> Rental:
    """Save a rental where the allocator has placed it, as a hold if `hold_s` is given."""
    uow.change(Schedule.book, placement, request.id)
    rental = Rental(
        request=request,
        status="held" if hold_s else "confirmed",
        vehicle_id=placement.vehicle_id,
        cluster_id=uow.fleet[placement.vehicle_id].state.cluster_id,
        start=placement.start,
        price_minor=0,
        currency=uow.scheme.prices.currency,
        created_at=uow.now,
        renter_id=renter_id,
    )
    rental = with_price(rental, price_of(uow, request, renter_id))
    if hold_s:
        return uow.save_rental(with_expiry(rental, uow.now + hold_s), "rental.held")
    return uow.save_rental(rental, "rental.confirmed")


def with_expiry(rental: Rental, at_latest: int) -> Rental:
    """Set a hold to expire at this time, or at the rental's end if that is sooner."""
    return rental._replace(due_at=min(at_latest, rental.end))


def choose_vehicle(uow: UnitOfWork, request: RentalRequest, is_promised: bool = False) -> Placement:
    """Find a vehicle and a start, or refuse with the nearest alternatives. It may move rides."""
    decision = place_for(uow, request, is_promised)
    if isinstance(decision, Placement):
        return decision
    (code, reason), last_start = decision, last_start_of(uow, request)
    alternatives = [
        {
            "earliest_departure": uow.iso(start),
            "latest_arrival": uow.iso(start + request.duration_s),
        }
        for start in uow.change(Schedule.nearest_starts, request)
        if not request.own_cluster_id and start <= last_start
    ]
    raise RefusedError("no_vehicle", reason, reason=code, alternatives=alternatives)

"""Confirming, amending and cancelling a rental that has been booked."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from app.domain.charges import charged_minor
from app.domain.errors import InputError
from app.domain.principals import Principal
from app.domain.rentals import LIVE, Rental, household_of_renter
from app.domain.windows import Booking, RentalRequest
from app.schedule.rentals import place_as_before, release
from app.schedule.schedule import Schedule
from app.service.commands import Command
from app.service.errors import RefusedError, not_found
from app.service.rentals.booking import choose_vehicle, with_expiry
from app.service.rentals.extension import extend, is_extension
from app.service.rentals.fair_use import require_fair_use
from app.service.rentals.pricing import priced_again, require_price, with_cancellation_charge
from app.service.rentals.quota import require_quota
from app.service.rentals.validation import RentalInput, checked_request, require_owner, stated_km
from app.service.transaction.unit_of_work import UnitOfWork
from app.service.views import RentalOut, rental_out


@dataclass(frozen=True)
class ConfirmRental(Command):
    """Turn a hold into a confirmed rental."""

    rental_id: str
    caller: Principal

    def run(self, uow: UnitOfWork) -> RentalOut:
        """Confirm it. A rental that is already confirmed stays as it is."""
        return rental_out(_confirm(uow, self.rental_id, self.caller), uow.zone)


@dataclass(frozen=True)
class AmendRental(Command):
    """Change some fields of a rental's `RentalInput` and book it again, or extend a running one."""

    rental_id: str
    caller: Principal
    changes: Mapping[str, Any]
    expected_charged_minor: int | None = None

    def run(self, uow: UnitOfWork) -> RentalOut:
        """Amend it. If the result cannot be booked, the old rental stands."""
        before = uow.find_rental(self.rental_id)
        amended = _amend(uow, self.rental_id, self.caller, self.changes)
        require_fair_use(uow, amended, before)
        require_price(charged_minor(amended), self.expected_charged_minor)
        return rental_out(amended, uow.zone)


@dataclass(frozen=True)
class CancelRental(Command):
    """Cancel a rental, and free its vehicle's time."""

    rental_id: str
    caller: Principal
    expected_charged_minor: int | None = None

    def run(self, uow: UnitOfWork) -> RentalOut:
        """Cancel it. A rental that is already off the schedule stays as it is."""
        cancelled = cancel(uow, self.rental_id, self.caller)
        require_price(charged_minor(cancelled), self.expected_charged_minor)
        return rental_out(cancelled, uow.zone)


def _confirm(uow: UnitOfWork, rental_id: str, caller: Principal) -> Rental:
    rental = own_rental(uow, rental_id, caller)
    if rental.status == "confirmed":
        return rental
    _require_live(uow, rental)
    return uow.save_rental(rental._replace(status="confirmed", due_at=None), "rental.confirmed")


def _amend(
    uow: UnitOfWork, rental_id: str, caller: Principal, changes: Mapping[str, Any]
) -> Rental:
    rental = own_rental(uow, rental_id, caller)
    if rental.request.own_cluster_id:
        require_owner(uow, household_of_renter(rental.renter_id), rental.request.own_cluster_id)
    if not is_extension(rental, changes, uow.now):
        return _book_again(uow, rental, changes)
    try:
        with uow.savepoint():
            return extend(uow, rental, changes)
    except RefusedError:
        if rental.picked_up_at is None:
            # The renter may not have the vehicle yet, so another one may do.
            with suppress(InputError):
                return _book_again(uow, rental, changes)
        raise


def _book_again(uow: UnitOfWork, rental: Rental, changes: Mapping[str, Any]) -> Rental:
    _require_unused(uow, rental)
    request = checked_request(uow, rental.id, _input_of(uow, rental)._replace(**changes))
    if request == rental.request:
        return rental
    if request.duration_s > rental.left_s(uow.now):
        require_quota(uow, Principal.renting_as(rental.renter_id), rental.id, request.duration_s)
    uow.change(release, rental)
    # What was booked with less margin than is asked today may still be changed in other ways.
    is_promised = _takes_no_more(request, rental.request)
    as_before = uow.change(place_as_before, rental, request, is_promised)
    placement = as_before or choose_vehicle(uow, request, is_promised)
    uow.change(Schedule.book, placement, request.id)
    amended = with_cancellation_charge(uow, rental, Booking(request, placement.start))
    amended = amended._replace(
        request=request,
        vehicle_id=placement.vehicle_id,
        cluster_id=uow.fleet[placement.vehicle_id].state.cluster_id,
        start=placement.start,
        standing="kept",
    )
    amended = priced_again(uow, amended, rental.request)
    if amended.due_at:
        amended = with_expiry(amended, amended.due_at)
    return uow.save_rental(amended, "rental.amended")


def _input_of(uow: UnitOfWork, rental: Rental) -> RentalInput:
    """Recover what the renter asked for, so that fields left to their defaults stay so."""
    request = rental.request
    rental_input = RentalInput(**{name: getattr(request, name) for name in RentalInput._fields})
    rental_input = rental_input._replace(distance_km=stated_km(uow, request))
    free_flow_s = uow.travel.drive_s(request.origin, request.destination)
    window = max(request.earliest_departure, rental.created_at), request.latest_arrival
    if request.duration_s == uow.travel.traffic.longest_drive_s(free_flow_s, *window):
        return rental_input._replace(duration_s=None)
    return (
        rental_input._replace(destination=None)
        if request.destination == request.origin
        else rental_input
    )


def cancel(uow: UnitOfWork, rental_id: str, caller: Principal) -> Rental:
    """Cancel a rental, with any charge for that, and free its vehicle's time."""
    rental = own_rental(uow, rental_id, caller)
    if rental.status in ("cancelled", "expired", "displaced"):
        return rental
    if rental.status == "confirmed" and not rental.at_risk:
        _require_unused(uow, rental)
    elif rental.picked_up_at is not None:
        raise RefusedError("too_late", "The vehicle has been picked up.")
    uow.change(release, rental)
    # A household is not fined for a reservation that the operator calls off.
    is_excused = caller.is_admin and rental.request.own_cluster_id
    charged = rental if is_excused else with_cancellation_charge(uow, rental)
    cancelled = charged._replace(status="cancelled", due_at=None, standing="kept")
    return uow.save_rental(cancelled, "rental.cancelled")


def own_rental(uow: UnitOfWork, rental_id: str, caller: Principal) -> Rental:
    """Load a rental that this renter may see, or refuse."""
    return visible_to(uow.find_rental(rental_id), caller)


def visible_to(rental: Rental | None, caller: Principal) -> Rental:
    """Return the rental if the caller may see it, or refuse as if it did not exist."""
    if rental is None or not caller.owns(rental.renter_id):
        raise not_found("rental")
    return rental


def has_lapsed(rental: Rental, now: int) -> bool:
    """Return whether the rental is a hold whose time has run out."""
    return rental.status == "held" and rental.due_at is not None and rental.due_at <= now


def _require_live(uow: UnitOfWork, rental: Rental) -> None:
    if rental.status == "expired" or has_lapsed(rental, uow.now):
        raise RefusedError("hold_expired", "The hold has expired. Book again.")
    if rental.status not in LIVE:
        raise RefusedError("wrong_status", f"The rental is {rental.status}.")


def _require_unused(uow: UnitOfWork, rental: Rental) -> None:
    _require_live(uow, rental)
    if rental.picked_up_at is not None:
        raise RefusedError("too_late", "The vehicle has been picked up. Report its return instead.")
    if rental.end <= uow.now:
        raise RefusedError("too_late", "The rental has ended.")


def _takes_no_more(new: RentalRequest, old: RentalRequest) -> bool:
    return (
        (new.origin, new.destination) == (old.origin, old.destination)
        and new.earliest_departure == old.earliest_departure
        and new.duration_s <= old.duration_s
    )

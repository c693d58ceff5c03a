"""Taking a vehicle out of service at once, perhaps with a renter or its owners aboard."""

from contextlib import suppress
from dataclasses import dataclass
from http import HTTPStatus

from app.domain.commitments import Commitment
from app.domain.errors import InputError
from app.domain.principals import OPERATOR, Principal
from app.domain.rentals import Rental
from app.domain.times import DAY_S, HOUR_S
from app.domain.vehicles import Vehicle
from app.schedule.delays import set_down_owners
from app.schedule.rentals import interrupt
from app.service.commands import Command
from app.service.dispatch.delays import follow_up
from app.service.errors import RefusedError
from app.service.rentals.booking import BookRental
from app.service.rentals.pickup_return import ReportPickup
from app.service.rentals.pricing import cut_short
from app.service.rentals.validation import RentalInput
from app.service.schedule.forecasts import Forecasts
from app.service.schedule.withdrawals import take_out, vehicle_named
from app.service.transaction.unit_of_work import UnitOfWork
from app.service.views import WithdrawalOut, withdrawal_out

# A vehicle that breaks down is withdrawn for this long, unless the operator restores it sooner.
_REPAIR_S = DAY_S
# The longest that a stranded renter is asked to wait for another vehicle.
_LONGEST_WAIT_S = HOUR_S


@dataclass(frozen=True)
class WithdrawVehicle(Command):
    """Take a vehicle out of service from `start`, or now if that is later, until `end`."""

    status = HTTPStatus.CREATED

    vehicle_id: str
    start: int
    end: int

    def run(self, uow: UnitOfWork) -> WithdrawalOut:
        """Add the withdrawal, and move or flag the rides and rentals in its way."""
        if self.start > uow.now:
            return withdrawal_out(take_out(uow, self.vehicle_id, self.start, self.end), uow.zone)
        return withdrawal_out(_stop(Forecasts(uow), self.vehicle_id, self.end), uow.zone)


@dataclass(frozen=True)
class RecordBreakdown(Command):
    """Record on the operator's word that a vehicle has broken down."""

    status = HTTPStatus.CREATED

    vehicle_id: str

    def run(self, uow: UnitOfWork) -> WithdrawalOut:
        """Do as if the vehicle had reported it, and return its withdrawal."""
        withdrawal = break_down(Forecasts(uow), self.vehicle_id)
        if withdrawal is None:
            raise RefusedError("already_withdrawn", "The vehicle is out of service already.")
        return withdrawal_out(withdrawal, uow.zone)


def break_down(forecasts: Forecasts, vehicle_id: str) -> Commitment | None:
    """Withdraw a vehicle for a day, or until a withdrawal that it has already.

    Return the new withdrawal, or None if the vehicle is out of service now.
    """
    uow, now = forecasts.uow, forecasts.uow.now
    fixed = vehicle_named(uow, vehicle_id).fixed
    end = min(
        [now + _REPAIR_S, *(it.start for it in fixed if it.kind == "withdrawal" and it.end > now)]
    )
    if end <= now:
        return None
    withdrawal = _stop(forecasts, vehicle_id, end, is_breakdown=True)
    uow.emit("vehicle.broken_down", {"vehicle_id": vehicle_id, "withdrawal_id": withdrawal.id})
    return withdrawal


def _stop(
    forecasts: Forecasts, vehicle_id: str, end: int, is_breakdown: bool = False
) -> Commitment:
    """Withdraw a vehicle from now, and find others for whoever was aboard or waiting."""
    uow = forecasts.uow
    before = vehicle_named(uow, vehicle_id)
    _set_down_owners(forecasts, before)
    _record_unreported_pickup(forecasts, uow.fleet[vehicle_id])
    ended = _end_rental_under_way(uow, uow.fleet[vehicle_id])
    withdrawal = take_out(uow, vehicle_id, uow.now, end, is_breakdown)
    follow_up(forecasts, before)
    if ended:
        _offer_another(forecasts, ended)
    return withdrawal


def _set_down_owners(forecasts: Forecasts, vehicle: Vehicle) -> None:
    """Bring rides into line with the vehicle's reports: some are over, and one may be under way."""
    uow, progress = forecasts.uow, forecasts.progress(vehicle.id)
    if progress is None or not progress.is_recent(uow.now):
        return
    begun = {it.commitment.id: it for it in forecasts.outlook(vehicle).pending if it.is_begun}

    uow.change(set_down_owners, vehicle.id, progress, begun)


def _record_unreported_pickup(forecasts: Forecasts, vehicle: Vehicle) -> None:
    """Record as picked up a rental that the vehicle's positions show to be under way."""
    uow = forecasts.uow
    for each in forecasts.under_way(vehicle):
        if each.request and not each.handover:
            with suppress(RefusedError), uow.savepoint():
                ReportPickup(each.id, OPERATOR).run(uow)
                # It came late if it was flagged, so no time is known to have been used.
                since = uow.now if each.at_risk else min(each.start, uow.now)
                uow.save_rental(uow.rental(each.id)._replace(picked_up_at=since), None)


def _end_rental_under_way(uow: UnitOfWork, vehicle: Vehicle) -> Rental | None:
    """End the rental that the vehicle is out with, if any, at the price of the time used."""
    if (rental_id := uow.change(interrupt, vehicle.id)) is None:
        return None
    rental = cut_short(uow.rental(rental_id), uow.now)
    return uow.save_rental(
        rental._replace(status="returned", returned_at=uow.now, due_at=None), None
    )


def _offer_another(forecasts: Forecasts, rental: Rental) -> None:
    """Hold another vehicle for the rest of a rental, if one can come, and tell the renter.

    It is sent to where the first last reported, or else to where the rental began.
    """
    uow, request = forecasts.uow, rental.request
    progress, place = forecasts.progress(rental.vehicle_id), request.origin
    if progress and progress.at >= (rental.picked_up_at or 0):
        place = request.origin if uow.travel.place_fault(progress.place) else progress.place
    window = uow.now, uow.now + DAY_S
    drive_s = uow.travel.drive_s(place, request.destination)
    duration_s = max(
        rental.end - max(uow.now, rental.start),
        uow.travel.traffic.longest_drive_s(drive_s, *window),
    )
    rest = RentalInput(
        origin=place,
        earliest_departure=uow.now,
        latest_arrival=uow.now + _LONGEST_WAIT_S + duration_s,
        destination=request.destination,
        duration_s=duration_s,
        passengers=request.passengers,
        needs=request.needs,
        own_cluster_id=request.own_cluster_id,
    )
    replacement_id, renter = None, Principal.renting_as(rental.renter_id)
    if duration_s > 0:
        with suppress(RefusedError, InputError), uow.savepoint():
            replacement_id = BookRental(rest, renter, hold=True).run(uow)["id"]
    uow.save_rental(
        uow.rental(rental.id),
        "rental.interrupted",
        cause="vehicle_withdrawn",
        replacement_id=replacement_id,
    )

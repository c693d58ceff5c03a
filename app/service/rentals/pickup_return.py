"""Pick-ups, returns and delays, and what happens when a deadline passes without a report."""

import logging
from dataclasses import dataclass
from functools import partial

from app.domain.dispatch.odometers import Reading, driven_m
from app.domain.dispatch.outlook import too_late_from
from app.domain.dispatch.tasks import tasks_of
from app.domain.errors import StoreError
from app.domain.events import EventType
from app.domain.principals import OPERATOR, Principal
from app.domain.rentals import Rental
from app.domain.times import DAY_S, MINUTE_S
from app.domain.vehicles import RECOVERY_S
from app.logs import log_failure
from app.schedule.rentals import hand_over, release
from app.service.commands import Command
from app.service.errors import RefusedError, invalid, worded
from app.service.rentals.changes import has_lapsed, own_rental
from app.service.rentals.pricing import with_distance_driven, with_late_fee
from app.service.schedule.forecasts import Forecasts
from app.service.transaction.known_legs import LegsMissingError, Missing
from app.service.transaction.unit_of_work import UnitOfWork
from app.service.views import RentalOut, rental_out

log = logging.getLogger(__name__)

# Clocks differ, and a vehicle may arrive a little early.
_EARLY_PICKUP_S = 5 * MINUTE_S
# An overdue vehicle is expected this much later, again and again.
_OVERDUE_STEP_S = MINUTE_S
_DUE_AT_ONCE = 200
# An odometer's latest reading stands for the present for this long.
_READING_HOLDS_S = 2 * MINUTE_S


@dataclass(frozen=True)
class ReportPickup(Command):
    """Record that the renter has taken the vehicle."""

    rental_id: str
    caller: Principal
    # Whether the vehicle itself says so, and so has only now got there.
    is_by_vehicle: bool = False
    odometer: Reading | None = None

    def run(self, uow: UnitOfWork) -> RentalOut:
        """Mark the vehicle as out until its return is reported."""
        picked_up = _report_pickup(
            uow, self.rental_id, self.caller, self.is_by_vehicle, self.odometer
        )
        return rental_out(picked_up, uow.zone)


@dataclass(frozen=True)
class ReportReturn(Command):
    """Record that the vehicle is back now, at the rental's destination."""

    rental_id: str
    caller: Principal
    # When it really came back, if the vehicle itself says so. No late fee is charged after that.
    back_at: int | None = None
    odometer: Reading | None = None

    def run(self, uow: UnitOfWork) -> RentalOut:
        """End the rental, whether or not its pick-up was reported."""
        returned = _report_return(
            uow, self.rental_id, self.caller, self.back_at or uow.now, self.odometer
        )
        return rental_out(returned, uow.zone)


@dataclass(frozen=True)
class ReportDelay(Command):
    """Record that a vehicle will be back late."""

    rental_id: str
    expected_return: int

    def run(self, uow: UnitOfWork) -> RentalOut:
        """Keep the vehicle until then, and move or flag what was to follow."""
        return rental_out(_report_delay(uow, self.rental_id, self.expected_return), uow.zone)


def _report_pickup(
    uow: UnitOfWork,
    rental_id: str,
    caller: Principal,
    is_by_vehicle: bool = False,
    odometer: Reading | None = None,
) -> Rental:
    rental = own_rental(uow, rental_id, caller)
    _require_confirmed(rental)
    if rental.picked_up_at is not None:
        return rental
    if uow.now < rental.start - _EARLY_PICKUP_S:
        detail = worded("The rental starts at {start_at}.", start_at=uow.iso(rental.start))
        raise RefusedError("too_early", detail)
    due_at = rental.end
    if rental.standing == "late" and due_at <= uow.now < too_late_from(rental.request, due_at):
        # The vehicle missed all of it, but the renter's time window still has room.
        due_at = uow.now + rental.request.duration_s
    if uow.now >= due_at:
        raise RefusedError("too_late", "The rental has ended.")
    _require_vehicle_at_hand(uow, rental, due_at)
    late_s = max(uow.now - rental.start, 0)
    excused_s = late_s if is_by_vehicle else min(late_s, _vehicles_delay_s(uow, rental))
    rental = rental._replace(picked_up_at=uow.now, due_at=due_at, excused_s=excused_s)
    # After a pick-up that is reported late, the vehicle may have been driven already.
    is_prompt = is_by_vehicle or late_s <= _EARLY_PICKUP_S
    if is_prompt and (odometer := odometer or _odometer(uow, rental)):
        rental = rental._replace(odometer_m=odometer.metres)
    return _hold_vehicle_until(uow, uow.save_rental(rental, "rental.picked_up"), due_at)


def _odometer(uow: UnitOfWork, rental: Rental) -> Reading | None:
    """Return what the odometer of a rental's vehicle shows now, if that is known."""
    latest = Forecasts(uow).tracked(rental.vehicle_id).odometer
    return latest if latest and uow.now - latest.at <= _READING_HOLDS_S else None


def _vehicles_delay_s(uow: UnitOfWork, rental: Rental) -> int:
    """Return the most by which the vehicle is known to have come late. A renter's word is none."""
    if rental.at_risk:
        return RECOVERY_S if rental.standing == "late" else rental.request.duration_s
    told = Forecasts(uow).tracked(rental.vehicle_id).told
    own = (each for each in uow.fleet[rental.vehicle_id].commitments() if each.id == rental.id)
    return max([0, *(told.get(task.id, 0) for each in own for task in tasks_of(each))])


def _require_vehicle_at_hand(uow: UnitOfWork, rental: Rental, until: int) -> None:
    """Refuse if the vehicle is out, or is needed for something else before the rental ends."""
    vehicle = uow.fleet[rental.vehicle_id]
    in_the_way = [
        each
        for each in vehicle.commitments()
        if each.will_be_driven
        if each.handover == "out" or (uow.now < each.end and each.start < until)
    ]
    # Whatever the schedule says, someone may still be aboard a vehicle that runs late.
    in_the_way += Forecasts(uow).under_way(vehicle)
    if any(each.id != rental.id and each.kind != "reposition" for each in in_the_way):
        raise RefusedError("vehicle_unavailable", "The vehicle is not free yet.")


def _report_return(
    uow: UnitOfWork, rental_id: str, caller: Principal, back_at: int, odometer: Reading | None
) -> Rental:
    rental = own_rental(uow, rental_id, caller)
    if rental.status == "returned":
        return rental
    if rental.picked_up_at is None:
        rental = _report_pickup(uow, rental_id, caller)
    elif rental.odometer_m is not None:
        at_pickup = Reading(min(rental.start, rental.picked_up_at), rental.odometer_m)
        driven = driven_m(at_pickup, odometer or _odometer(uow, rental))
        rental = with_distance_driven(uow, rental, driven)
    rental = with_late_fee(uow, rental, back_at)._replace(
        status="returned", returned_at=uow.now, due_at=None
    )
    return _hold_vehicle_until(uow, uow.save_rental(rental, "rental.returned"), uow.now)


def _report_delay(uow: UnitOfWork, rental_id: str, expected_return: int) -> Rental:
    rental = own_rental(uow, rental_id, OPERATOR)
    _require_confirmed(rental)
    if rental.picked_up_at is None:
        raise RefusedError("wrong_status", "The vehicle has not been picked up.")
    if not max(rental.end, uow.now) < expected_return <= max(rental.end, uow.now) + DAY_S:
        raise invalid(
            "expected_return", "must be after both now and the rental's end, by a day at most"
        )
    rental = uow.save_rental(rental._replace(due_at=expected_return), "rental.late")
    return _hold_vehicle_until(uow, rental, expected_return)


def settle_deadlines(uow: UnitOfWork) -> LegsMissingError | None:
    """Expire holds, and make room for vehicles that are overdue.

    Any that need drive times from the routing server are left, and what they lack is returned.
    """
    missing = Missing()
    is_any_due = uow.scheme.next_due_at is not None and uow.scheme.next_due_at <= uow.now
    # An overdue vehicle is held at once. What that leaves at risk, the backlog plans again.
    uow.planner.may_wait = False
    for rental_id in uow.rentals.due_ids(uow.now, _DUE_AT_ONCE) if is_any_due else ():
        try:
            uow.run(partial(_settle, rental_id=rental_id))
        except LegsMissingError as error:
            missing.add(error.missing)
        except StoreError:
            raise
        except Exception as error:
            # Every transaction begins here, so one bad rental must not stop them all.
            log_failure(log, f"settling the deadline of rental {rental_id}", error)
    uow.planner.may_wait = True
    return LegsMissingError(missing) if missing else None


def _settle(uow: UnitOfWork, rental_id: str) -> None:
    rental = uow.rental(rental_id)
    if has_lapsed(rental, uow.now):
        uow.change(release, rental)
        uow.save_rental(
            rental._replace(status="expired", due_at=None, standing="kept"), "rental.expired"
        )
    elif rental.due_at is not None and rental.due_at <= uow.now:
        expect_back(uow, rental, uow.now + _OVERDUE_STEP_S)


def expect_back(uow: UnitOfWork, rental: Rental, expected: int) -> None:
    """Keep an overdue rental's vehicle until then. Only the first time is there an event."""
    event: EventType | None = "rental.late" if rental.due_at == rental.end else None
    _hold_vehicle_until(uow, uow.save_rental(rental._replace(due_at=expected), event), expected)


def _require_confirmed(rental: Rental) -> None:
    if rental.status != "confirmed":
        raise RefusedError("wrong_status", f"The rental is {rental.status}.")


def _hold_vehicle_until(uow: UnitOfWork, rental: Rental, until: int) -> Rental:
    """Keep the vehicle with this rental until then, and refit everything that was to follow."""
    uow.change(hand_over, rental, "out" if rental.returned_at is None else "back", until)
    return uow.rental(rental.id)

"""Pick-ups and returns, and what happens when a deadline passes with no word."""

import logging

from sqlalchemy.exc import SQLAlchemyError

from app.domain.errors import RouterError
from app.domain.refit import split_settled
from app.domain.rentals import Rental
from app.domain.times import DAY_S, MINUTE_S
from app.service.draft import Draft
from app.service.errors import RefusedError, invalid
from app.service.placing import stored_rental
from app.service.rentals import has_lapsed, own_rental, release
from app.service.repair import repair

log = logging.getLogger(__name__)

# Clocks differ, and a vehicle may arrive a little early.
_EARLY_PICKUP_S = 5 * MINUTE_S
# An overdue vehicle is expected this much later, again and again.
_OVERDUE_STEP_S = MINUTE_S


def report_pickup(draft: Draft, rental_id: str, renter_id: str | None) -> Rental:
    rental = own_rental(draft, rental_id, renter_id)
    _require_confirmed(rental)
    if rental.picked_up_at is not None:
        return rental
    if draft.now < rental.start - _EARLY_PICKUP_S:
        raise RefusedError("too_early", f"The rental starts at {draft.iso(rental.start)}.")
    if draft.now >= rental.end:
        raise RefusedError("too_late", "The rental has ended.")
    _require_vehicle_at_hand(draft, rental)
    rental = rental._replace(picked_up_at=draft.now, due_at=rental.end)
    return _hold_vehicle_until(draft, draft.record(rental, "rental.picked_up"), rental.end)


def _require_vehicle_at_hand(draft: Draft, rental: Rental) -> None:
    """A flagged rental has lost its time, so it may not take any of what holds that time now."""
    for other in draft.vehicles[rental.vehicle_id].commitments():
        if other.id == rental.id or other.kind == "reposition" or not other.is_followed:
            continue
        if other.handover == "out" or (draft.now < other.end and other.start < rental.end):
            raise RefusedError("vehicle_unavailable", "The vehicle is not free yet.")


def report_return(draft: Draft, rental_id: str, renter_id: str | None) -> Rental:
    """The vehicle is back now, at the rental's destination. The pick-up need not be reported."""
    rental = own_rental(draft, rental_id, renter_id)
    if rental.status == "returned":
        return rental
    if rental.picked_up_at is None:
        rental = report_pickup(draft, rental_id, renter_id)
    rental = rental._replace(status="returned", returned_at=draft.now, due_at=None)
    return _hold_vehicle_until(draft, draft.record(rental, "rental.returned"), draft.now)


def report_delay(draft: Draft, rental_id: str, expected_return: int) -> Rental:
    rental = own_rental(draft, rental_id, None)
    _require_confirmed(rental)
    if rental.picked_up_at is None:
        raise RefusedError("wrong_status", "The vehicle has not been picked up.")
    if not max(rental.end, draft.now) < expected_return <= max(rental.end, draft.now) + DAY_S:
        raise invalid(
            "expected_return", "must be after both now and the rental's end, by a day at most"
        )
    rental = draft.record(rental._replace(due_at=expected_return), "rental.late")
    return _hold_vehicle_until(draft, rental, expected_return)


def settle_deadlines(draft: Draft) -> None:
    """Expire holds, and make room for vehicles that are overdue."""
    for rental_id in draft.scheme.due_rental_ids:
        try:
            with draft.savepoint():
                _settle(draft, stored_rental(draft, rental_id))
        except RouterError:
            log.warning("a deadline waits for the router", extra={"rental_id": rental_id})
        except SQLAlchemyError:
            raise
        except Exception:
            # Every transaction begins here, so one bad rental must not stop them all.
            log.exception("a deadline could not be settled", extra={"rental_id": rental_id})


def _settle(draft: Draft, rental: Rental) -> None:
    if has_lapsed(rental, draft.now):
        release(draft, rental)
        draft.record(
            rental._replace(status="expired", due_at=None, at_risk=False), "rental.expired"
        )
    elif rental.due_at is not None and rental.due_at <= draft.now:
        expected = draft.now + _OVERDUE_STEP_S
        is_news = rental.due_at == rental.end
        rental = draft.record(rental._replace(due_at=expected), "rental.late" if is_news else None)
        _hold_vehicle_until(draft, rental, expected)


def _require_confirmed(rental: Rental) -> None:
    if rental.status != "confirmed":
        raise RefusedError("wrong_status", f"The rental is {rental.status}.")


def _hold_vehicle_until(draft: Draft, rental: Rental, until: int) -> Rental:
    """Whatever was to follow has not begun, so all of it is fitted again."""
    vehicle = draft.vehicles[rental.vehicle_id]
    settled, later = split_settled(vehicle, draft.now, draft.travel)
    in_hand = next(each for each in (*settled, *later) if each.id == rental.id)
    # Until its pick-up, a flagged rental's time was another's.
    is_taken_late = in_hand.at_risk and not in_hand.handover
    start = max(in_hand.start, draft.now) if is_taken_late else in_hand.start
    in_hand = in_hand._replace(
        start=start, end=max(until, start), handover="out" if rental.returned_at is None else "back"
    )
    before = [
        each
        for each in settled
        if each.id != rental.id and (each.is_fact or each.start <= in_hand.start)
    ]
    ids_before = {in_hand.id, *(each.id for each in before)}
    after = [each for each in (*settled, *later) if each.id not in ids_before]
    repair(draft, vehicle.terms, [*before, in_hand], after)
    return stored_rental(draft, rental.id)

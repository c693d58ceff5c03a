"""Keeping a vehicle for longer, once its rental has begun."""

from collections.abc import Mapping
from typing import Any

from app.allocation.allocator import Placement
from app.domain.commitments import Commitment
from app.domain.rentals import LIVE, Rental
from app.domain.vehicles import Vehicle
from app.domain.windows import RentalRequest
from app.service.errors import RefusedError, invalid
from app.service.rentals.pricing import price_of
from app.service.rentals.quota import require_quota
from app.service.rentals.validation import check_duration_limit
from app.service.schedule.placement import apply_placement, stored_rental
from app.service.schedule.repair import reassign, reschedule
from app.service.transaction.unit_of_work import UnitOfWork


def is_extension(rental: Rental, changes: Mapping[str, Any], now: int) -> bool:
    """Return whether these changes to a rental's input only lengthen a rental that is running."""
    request = rental.request
    is_running = rental.picked_up_at is not None or rental.start <= now < rental.end
    changed = {name for name, value in changes.items() if value != getattr(request, name)}
    duration_s = changes.get("duration_s") or 0
    is_repeat = duration_s > 0 and not changed
    return (
        rental.status == "confirmed"
        and is_running
        and not rental.at_risk
        and changed <= {"duration_s", "latest_arrival"}
        and (duration_s > request.duration_s or is_repeat)
    )


def extend(uow: UnitOfWork, rental: Rental, duration_s: int, latest_arrival: int | None) -> Rental:
    """Lengthen a running rental in its own vehicle, and add the price of the added time."""
    old, end = rental.request, rental.start + duration_s
    if duration_s == old.duration_s:
        return rental
    check_duration_limit(uow, duration_s)
    if latest_arrival is not None and latest_arrival < end:
        raise invalid("latest_arrival", f"is before the rental's new end, {uow.iso(end)}")
    if end <= uow.now:
        raise invalid("duration_s", "would end the rental in the past")
    require_quota(uow, rental.renter_id, rental.id, end - uow.now)
    request = old._replace(
        duration_s=duration_s, latest_arrival=latest_arrival or max(old.latest_arrival, end)
    )
    added_minor = price_of(uow, request, rental.renter_id) - price_of(uow, old, rental.renter_id)
    extended = rental._replace(request=request, price_minor=rental.price_minor + added_minor)
    kept_until = _keep_vehicle(uow, extended)
    if rental.picked_up_at is not None:
        extended = extended._replace(due_at=kept_until)
    return uow.save_rental(extended, "rental.amended")


def _keep_vehicle(uow: UnitOfWork, rental: Rental) -> int:
    """Lengthen the rental's commitment, and return its end.

    The added time is placed as a rental of its own, so that it obeys every rule that a booking
    does, and is then joined to the running one.
    """
    request, vehicle_id = rental.request, rental.vehicle_id
    running = next(it for it in uow.vehicles[vehicle_id].commitments() if it.id == rental.id)
    # An overdue vehicle may be kept beyond the new end already.
    longer = running._replace(end=max(running.end, rental.end), request=request)
    added = request._replace(
        id=f"{rental.id}+",
        origin=request.destination,
        earliest_departure=running.end,
        latest_arrival=longer.end,
        duration_s=longer.end - running.end,
        flexible=False,
    )
    if added.duration_s and not _place(uow, vehicle_id, added):
        _move_rentals_aside(uow, vehicle_id, running, longer)
        if not _place(uow, vehicle_id, added):
            raise _needed_sooner()
    _replace(uow, vehicle_id, longer, also_drop=added.id)
    return longer.end


def _place(uow: UnitOfWork, vehicle_id: str, request: RentalRequest) -> bool:
    decision = uow.allocator.decide(request, uow.now, [vehicle_id])
    if isinstance(decision, Placement):
        apply_placement(uow, decision, request.id)
    return isinstance(decision, Placement)


def _move_rentals_aside(
    uow: UnitOfWork, vehicle_id: str, running: Commitment, longer: Commitment
) -> None:
    """Give other vehicles the rentals that are in the longer commitment's way, or refuse."""
    vehicle = uow.vehicles[vehicle_id]
    others = [each for each in vehicle.commitments() if each.id != running.id]
    settled = [longer, *(each for each in others if each.end <= running.start)]
    later = [each for each in others if each.end > running.start]
    if any(each.kind == "withdrawal" and each.overlaps(longer) for each in later):
        raise _needed_sooner()
    unassigned = reschedule(uow, vehicle.state, settled, later)
    in_the_way = [each.commitment for each in unassigned if not each.commitment.at_risk]
    may_move_from = uow.now + uow.settings.notice_s
    if len(in_the_way) > uow.settings.max_moves or any(
        each.ride or each.start <= may_move_from for each in in_the_way
    ):
        raise _needed_sooner()
    reassign(uow, unassigned)
    for rental in (stored_rental(uow, each.id) for each in in_the_way):
        if rental.at_risk or rental.status not in LIVE:
            raise _needed_sooner()
    _replace(uow, vehicle_id, running)


def _replace(uow: UnitOfWork, vehicle_id: str, commitment: Commitment, also_drop: str = "") -> None:
    vehicle = uow.vehicles[vehicle_id]
    others = [each for each in vehicle.commitments() if each.id not in (commitment.id, also_drop)]
    uow.put(Vehicle.of(vehicle.state, [*others, commitment]))


def _needed_sooner() -> RefusedError:
    detail = "The vehicle is needed before then, so the rental cannot be extended that far."
    return RefusedError("no_vehicle", detail, reason="none_free", alternatives=[])

"""Keeping a vehicle for longer, once its rental has begun."""

from collections.abc import Mapping
from typing import Any

from app.domain.principals import Principal
from app.domain.rentals import Rental
from app.schedule.placing import NOT_ENOUGH_CHARGE
from app.schedule.rentals import lengthen
from app.service.errors import RefusedError, invalid, worded
from app.service.rentals.pricing import with_added_price, with_late_fee
from app.service.rentals.quota import require_quota
from app.service.rentals.validation import check_duration_limit, stated_km, with_distance
from app.service.transaction.unit_of_work import UnitOfWork


def is_extension(rental: Rental, changes: Mapping[str, Any], now: int) -> bool:
    """Return whether these changes to a rental's input only lengthen a rental that is running."""
    request = rental.request
    is_running = rental.picked_up_at is not None or rental.start <= now < rental.end
    changed = {name for name, value in changes.items() if value != getattr(request, name)}
    duration_s = changes.get("duration_s") or 0
    is_repeat = duration_s > 0 and not changed
    goes_further = changed == {"distance_km"} and (changes["distance_km"] or 0) > (
        request.distance_km or 0
    )
    return (
        rental.status == "confirmed"
        and is_running
        and not rental.at_risk
        and changed <= {"duration_s", "latest_arrival", "distance_km"}
        and (duration_s > request.duration_s or is_repeat or goes_further)
    )


def extend(uow: UnitOfWork, rental: Rental, changes: Mapping[str, Any]) -> Rental:
    """Lengthen a running rental in its own vehicle, and add the price of the added time."""
    old, latest_arrival = rental.request, changes.get("latest_arrival")
    duration_s = changes.get("duration_s") or old.duration_s
    end, km = rental.start + duration_s, changes.get("distance_km", stated_km(uow, old))
    if duration_s == old.duration_s and km in (None, old.distance_km):
        return rental
    check_duration_limit(uow, duration_s)
    if latest_arrival is not None and latest_arrival < end:
        message = worded("is before the rental's new end, {end_at}", end_at=uow.iso(end))
        raise invalid("latest_arrival", message)
    if end <= uow.now:
        raise invalid("duration_s", "would end the rental in the past")
    require_quota(uow, Principal.renting_as(rental.renter_id), rental.id, end - uow.now)
    request = old._replace(
        duration_s=duration_s, latest_arrival=latest_arrival or max(old.latest_arrival, end)
    )
    request = with_distance(uow, request, km)
    # The renter may have driven the old distance already.
    request = request._replace(distance_km=max(request.distance_km or 0, old.distance_km or 0))
    if rental.picked_up_at is not None:
        rental = with_late_fee(uow, rental, uow.now)
    extended = with_added_price(uow, rental._replace(request=request), old)
    with uow.savepoint(is_kept=False):
        no_further = extended._replace(request=request._replace(distance_km=old.distance_km))
        has_time = rental.vehicle_id in uow.fleet.electric_ids and uow.change(lengthen, no_further)
    if (kept_until := uow.change(lengthen, extended)) is None:
        detail = "The vehicle is needed before then, so the rental cannot be extended that far."
        if has_time:
            detail = f"The vehicle does not have the charge for {request.distance_km:g} km."
        reason = NOT_ENOUGH_CHARGE if has_time else "none_free"
        raise RefusedError("no_vehicle", detail, reason=reason, alternatives=[])
    if rental.picked_up_at is not None:
        extended = extended._replace(due_at=kept_until)
    return uow.save_rental(extended, "rental.amended")

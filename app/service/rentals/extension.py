"""Keeping a vehicle for longer, once its rental has begun."""

from collections.abc import Mapping
from typing import Any

from app.domain.principals import Principal
from app.domain.rentals import Rental
from app.schedule.rentals import lengthen
from app.service.errors import RefusedError, invalid
from app.service.rentals.pricing import price_of
from app.service.rentals.quota import require_quota
from app.service.rentals.validation import check_duration_limit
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
    require_quota(uow, Principal.renting_as(rental.renter_id), rental.id, end - uow.now)
    request = old._replace(
        duration_s=duration_s, latest_arrival=latest_arrival or max(old.latest_arrival, end)
    )
    added_minor = price_of(uow, request, rental.renter_id) - price_of(uow, old, rental.renter_id)
    extended = rental._replace(request=request, price_minor=rental.price_minor + added_minor)
    if (kept_until := uow.change(lengthen, extended)) is None:
        detail = "The vehicle is needed before then, so the rental cannot be extended that far."
        raise RefusedError("no_vehicle", detail, reason="none_free", alternatives=[])
    if rental.picked_up_at is not None:
        extended = extended._replace(due_at=kept_until)
    return uow.save_rental(extended, "rental.amended")

"""Quoting, booking, confirming, amending and cancelling a rental."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from app.allocation.allocator import Placement
from app.domain.commitments import Commitment
from app.domain.errors import InputError
from app.domain.refit import split_settled
from app.domain.rentals import LIVE, Rental
from app.domain.windows import RentalRequest
from app.service.errors import RefusedError, not_found
from app.service.rentals.validation import RentalInput, checked_request
from app.service.schedule.placement import apply_placement, on_vehicle
from app.service.schedule.repair import repair
from app.service.transaction.unit_of_work import UnitOfWork


class Quote(NamedTuple):
    request: RentalRequest
    start: int
    price_minor: int
    currency: str


def quote(uow: UnitOfWork, rental_input: RentalInput) -> Quote:
    request = checked_request(uow, "", rental_input)
    return Quote(request, _decide(uow, request).start, _price(uow, request), uow.scheme.currency)


def book(
    uow: UnitOfWork, rental_input: RentalInput, renter_id: str | None, *, hold: bool = False
) -> Rental:
    return _book(uow, checked_request(uow, uow.new_id(), rental_input), renter_id, hold)


def book_many(
    uow: UnitOfWork, rental_inputs: Sequence[tuple[RentalInput, bool]], renter_id: str | None
) -> list[Rental | RefusedError | InputError]:
    """Each ask, with whether to hold it, is booked or refused by itself, in the best order."""
    outcomes: dict[int, Rental | RefusedError | InputError] = {}
    requests: dict[int, RentalRequest] = {}
    for position, (rental_input, _) in enumerate(rental_inputs):
        try:
            requests[position] = checked_request(uow, uow.new_id(), rental_input)
        except InputError as error:
            outcomes[position] = error
    positions = list(requests)
    for turn in uow.allocator.order_batch(list(requests.values()), uow.now):
        position = positions[turn]
        try:
            outcomes[position] = _book(
                uow, requests[position], renter_id, rental_inputs[position][1]
            )
        except RefusedError as error:
            outcomes[position] = error
    # A later booking may have moved an earlier one.
    return [
        own_rental(uow, each.id, None) if isinstance(each, Rental) else each
        for _, each in sorted(outcomes.items())
    ]


def _book(uow: UnitOfWork, request: RentalRequest, renter_id: str | None, hold: bool) -> Rental:
    limit = uow.settings.max_open_holds
    if hold and renter_id and uow.open_holds(renter_id) >= limit:
        raise RefusedError("too_many_holds", f"A renter may have {limit} holds open at once.")
    placement = _decide(uow, request)
    apply_placement(uow, placement, request.id)
    rental = Rental(
        request,
        "held" if hold else "confirmed",
        placement.vehicle_id,
        uow.vehicles[placement.vehicle_id].state.cluster_id,
        placement.start,
        _price(uow, request),
        uow.scheme.currency,
        uow.now,
        renter_id,
    )
    if hold:
        return uow.save_rental(_with_expiry(rental, uow.now + uow.settings.hold_s), "rental.held")
    return uow.save_rental(rental, "rental.confirmed")


def _with_expiry(rental: Rental, at_latest: int) -> Rental:
    return rental._replace(due_at=min(at_latest, rental.end))


def confirm(uow: UnitOfWork, rental_id: str, renter_id: str | None) -> Rental:
    rental = own_rental(uow, rental_id, renter_id)
    if rental.status == "confirmed":
        return rental
    _require_live(uow, rental)
    return uow.save_rental(rental._replace(status="confirmed", due_at=None), "rental.confirmed")


def amend(
    uow: UnitOfWork, rental_id: str, renter_id: str | None, changes: dict[str, Any]
) -> Rental:
    """Change these fields of its `Ask`. If the result cannot be booked, the caller undoes it."""
    rental = own_rental(uow, rental_id, renter_id)
    _require_unused(uow, rental)
    request = checked_request(uow, rental.id, _input_of(uow, rental)._replace(**changes))
    if request == rental.request:
        return rental
    release(uow, rental)
    placement = _decide(uow, request)
    apply_placement(uow, placement, request.id)
    amended = on_vehicle(
        uow, rental._replace(request=request), placement.vehicle_id, placement.start
    )
    if _priced_on(request) != _priced_on(rental.request):
        amended = amended._replace(price_minor=_price(uow, request), currency=uow.scheme.currency)
    if amended.due_at:
        amended = _with_expiry(amended, amended.due_at)
    return uow.save_rental(amended, "rental.amended")


def _input_of(uow: UnitOfWork, rental: Rental) -> RentalInput:
    """A round trip stays one, and so does a rental that is just the drive."""
    request = rental.request
    rental_input = RentalInput(**{name: getattr(request, name) for name in RentalInput._fields})
    free_flow_s = uow.travel.drive_s(request.origin, request.destination)
    window = max(request.earliest_departure, rental.created_at), request.latest_arrival
    if request.duration_s == uow.travel.traffic.longest_drive_s(free_flow_s, *window):
        return rental_input._replace(duration_s=None)
    return (
        rental_input._replace(destination=None)
        if request.destination == request.origin
        else rental_input
    )


def cancel(uow: UnitOfWork, rental_id: str, renter_id: str | None) -> Rental:
    """Cancelling what is already off the schedule changes nothing, and is no error."""
    rental = own_rental(uow, rental_id, renter_id)
    if rental.status in ("cancelled", "expired", "displaced"):
        return rental
    if rental.status == "confirmed" and not rental.at_risk:
        _require_unused(uow, rental)
    elif rental.picked_up_at is not None:
        raise RefusedError("too_late", "The vehicle has been picked up.")
    release(uow, rental)
    cancelled = rental._replace(status="cancelled", due_at=None, at_risk=False)
    return uow.save_rental(cancelled, "rental.cancelled")


def release(uow: UnitOfWork, rental: Rental) -> None:
    """Give its time back, allowing for where its vehicle has already gone."""
    vehicle, request = uow.vehicles[rental.vehicle_id], rental.request
    settled, later = split_settled(vehicle, uow.now, uow.travel)
    has_set_off = any(each.id == rental.id and not each.at_risk for each in settled)
    settled = [each for each in settled if each.id != rental.id]
    later = [each for each in later if each.id != rental.id]
    origin, destination, free_at = request.origin, request.destination, rental.start
    if has_set_off and uow.now >= rental.end:
        settled.append(
            Commitment(uow.new_id(), "reposition", origin, destination, free_at, rental.end)
        )
    elif not rental.at_risk:
        if has_set_off:
            free_at = max(free_at, uow.now)
            settled.append(
                Commitment(uow.new_id(), "reposition", origin, origin, rental.start, free_at)
            )
        # Kept only if what follows can be reached by no other way.
        arrives = uow.travel.arrival(origin, destination, free_at)
        later.append(Commitment(uow.new_id(), "reposition", origin, destination, free_at, arrives))
    repair(uow, vehicle.state, settled, later)


def own_rental(uow: UnitOfWork, rental_id: str, renter_id: str | None) -> Rental:
    return visible_to(uow.rental(rental_id), renter_id)


def visible_to(rental: Rental | None, renter_id: str | None) -> Rental:
    """Admins, who have no renter id, see all. To a renter, another's rental does not exist."""
    if rental is None or renter_id not in (None, rental.renter_id):
        raise not_found("rental")
    return rental


def has_lapsed(rental: Rental, now: int) -> bool:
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


def _decide(uow: UnitOfWork, request: RentalRequest) -> Placement:
    decision = uow.allocator.decide(request, uow.now)
    if isinstance(decision, Placement):
        return decision
    code, reason = decision
    horizon = uow.scheme.horizon
    if horizon is None:
        code, reason = "no_plan", "No vehicles have been planned yet."
    elif request.earliest_departure + request.duration_s > horizon:
        code, reason = "beyond_horizon", f"Vehicles can be booked until {uow.iso(horizon)}."
    alternatives = [
        {
            "earliest_departure": uow.iso(start),
            "latest_arrival": uow.iso(start + request.duration_s),
        }
        for start in uow.allocator.nearest_starts(request, uow.now)
    ]
    raise RefusedError("no_vehicle", reason, reason=code, alternatives=alternatives)


def _priced_on(request: RentalRequest) -> tuple[object, ...]:
    return request.origin, request.destination, request.duration_s


def _price(uow: UnitOfWork, request: RentalRequest) -> int:
    distance_m = uow.travel.distance_m(request.origin, request.destination)
    return uow.scheme.tariff.price(request.duration_s, distance_m)

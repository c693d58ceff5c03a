"""Quoting, booking, confirming, amending and cancelling a rental."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from app.allocation.allocator import Placement
from app.domain.commitments import Commitment
from app.domain.errors import InputError
from app.domain.refit import split_settled
from app.domain.rentals import LIVE, Rental
from app.domain.windows import Request
from app.service.draft import Draft
from app.service.errors import RefusedError, not_found
from app.service.placing import apply_placement, on_vehicle
from app.service.repair import repair
from app.service.requests import Ask, checked_request


class Quote(NamedTuple):
    request: Request
    start: int
    price_minor: int
    currency: str


def quote(draft: Draft, ask: Ask) -> Quote:
    request = checked_request(draft, "", ask)
    return Quote(
        request, _decide(draft, request).start, _price(draft, request), draft.scheme.currency
    )


def book(draft: Draft, ask: Ask, renter_id: str | None, *, hold: bool = False) -> Rental:
    return _book(draft, checked_request(draft, draft.new_id(), ask), renter_id, hold)


def book_many(
    draft: Draft, asks: Sequence[tuple[Ask, bool]], renter_id: str | None
) -> list[Rental | RefusedError | InputError]:
    """Each ask, with whether to hold it, is booked or refused by itself, in the best order."""
    outcomes: dict[int, Rental | RefusedError | InputError] = {}
    requests: dict[int, Request] = {}
    for position, (ask, _) in enumerate(asks):
        try:
            requests[position] = checked_request(draft, draft.new_id(), ask)
        except InputError as error:
            outcomes[position] = error
    positions = list(requests)
    for turn in draft.allocator.order_batch(list(requests.values()), draft.now):
        position = positions[turn]
        try:
            outcomes[position] = _book(draft, requests[position], renter_id, asks[position][1])
        except RefusedError as error:
            outcomes[position] = error
    # A later booking may have moved an earlier one.
    return [
        own_rental(draft, each.id, None) if isinstance(each, Rental) else each
        for _, each in sorted(outcomes.items())
    ]


def _book(draft: Draft, request: Request, renter_id: str | None, hold: bool) -> Rental:
    limit = draft.settings.max_open_holds
    if hold and renter_id and draft.open_holds(renter_id) >= limit:
        raise RefusedError("too_many_holds", f"A renter may have {limit} holds open at once.")
    placement = _decide(draft, request)
    apply_placement(draft, placement, request.id)
    rental = Rental(
        request,
        "held" if hold else "confirmed",
        placement.vehicle_id,
        draft.vehicles[placement.vehicle_id].terms.cluster_id,
        placement.start,
        _price(draft, request),
        draft.scheme.currency,
        draft.now,
        renter_id,
    )
    if hold:
        return draft.record(_with_expiry(rental, draft.now + draft.settings.hold_s), "rental.held")
    return draft.record(rental, "rental.confirmed")


def _with_expiry(rental: Rental, at_latest: int) -> Rental:
    return rental._replace(due_at=min(at_latest, rental.end))


def confirm(draft: Draft, rental_id: str, renter_id: str | None) -> Rental:
    rental = own_rental(draft, rental_id, renter_id)
    if rental.status == "confirmed":
        return rental
    _require_live(draft, rental)
    return draft.record(rental._replace(status="confirmed", due_at=None), "rental.confirmed")


def amend(draft: Draft, rental_id: str, renter_id: str | None, changes: dict[str, Any]) -> Rental:
    """Change these fields of its `Ask`. If the result cannot be booked, the caller undoes it."""
    rental = own_rental(draft, rental_id, renter_id)
    _require_unused(draft, rental)
    request = checked_request(draft, rental.id, _ask_of(draft, rental)._replace(**changes))
    if request == rental.request:
        return rental
    release(draft, rental)
    placement = _decide(draft, request)
    apply_placement(draft, placement, request.id)
    amended = on_vehicle(
        draft, rental._replace(request=request), placement.vehicle_id, placement.start
    )
    if _priced_on(request) != _priced_on(rental.request):
        amended = amended._replace(
            price_minor=_price(draft, request), currency=draft.scheme.currency
        )
    if amended.due_at:
        amended = _with_expiry(amended, amended.due_at)
    return draft.record(amended, "rental.amended")


def _ask_of(draft: Draft, rental: Rental) -> Ask:
    """A round trip stays one, and so does a rental that is just the drive."""
    request = rental.request
    ask = Ask(**{name: getattr(request, name) for name in Ask._fields})
    free_flow_s = draft.travel.drive_s(request.origin, request.destination)
    window = max(request.earliest_departure, rental.created_at), request.latest_arrival
    if request.duration_s == draft.travel.traffic.longest_drive_s(free_flow_s, *window):
        return ask._replace(duration_s=None)
    return ask._replace(destination=None) if request.destination == request.origin else ask


def cancel(draft: Draft, rental_id: str, renter_id: str | None) -> Rental:
    """Cancelling what is already off the schedule changes nothing, and is no error."""
    rental = own_rental(draft, rental_id, renter_id)
    if rental.status in ("cancelled", "expired", "displaced"):
        return rental
    if rental.status == "confirmed" and not rental.at_risk:
        _require_unused(draft, rental)
    elif rental.picked_up_at is not None:
        raise RefusedError("too_late", "The vehicle has been picked up.")
    release(draft, rental)
    cancelled = rental._replace(status="cancelled", due_at=None, at_risk=False)
    return draft.record(cancelled, "rental.cancelled")


def release(draft: Draft, rental: Rental) -> None:
    """Give its time back, allowing for where its vehicle has already gone."""
    vehicle, request = draft.vehicles[rental.vehicle_id], rental.request
    settled, later = split_settled(vehicle, draft.now, draft.travel)
    has_set_off = any(each.id == rental.id and not each.at_risk for each in settled)
    settled = [each for each in settled if each.id != rental.id]
    later = [each for each in later if each.id != rental.id]
    origin, destination, free_at = request.origin, request.destination, rental.start
    if has_set_off and draft.now >= rental.end:
        settled.append(
            Commitment(draft.new_id(), "reposition", origin, destination, free_at, rental.end)
        )
    elif not rental.at_risk:
        if has_set_off:
            free_at = max(free_at, draft.now)
            settled.append(
                Commitment(draft.new_id(), "reposition", origin, origin, rental.start, free_at)
            )
        # Kept only if what follows can be reached by no other way.
        arrives = draft.travel.arrival(origin, destination, free_at)
        later.append(
            Commitment(draft.new_id(), "reposition", origin, destination, free_at, arrives)
        )
    repair(draft, vehicle.terms, settled, later)


def own_rental(draft: Draft, rental_id: str, renter_id: str | None) -> Rental:
    return visible_to(draft.rental(rental_id), renter_id)


def visible_to(rental: Rental | None, renter_id: str | None) -> Rental:
    """Admins, who have no renter id, see all. To a renter, another's rental does not exist."""
    if rental is None or renter_id not in (None, rental.renter_id):
        raise not_found("rental")
    return rental


def has_lapsed(rental: Rental, now: int) -> bool:
    return rental.status == "held" and rental.due_at is not None and rental.due_at <= now


def _require_live(draft: Draft, rental: Rental) -> None:
    if rental.status == "expired" or has_lapsed(rental, draft.now):
        raise RefusedError("hold_expired", "The hold has expired. Book again.")
    if rental.status not in LIVE:
        raise RefusedError("wrong_status", f"The rental is {rental.status}.")


def _require_unused(draft: Draft, rental: Rental) -> None:
    _require_live(draft, rental)
    if rental.picked_up_at is not None:
        raise RefusedError("too_late", "The vehicle has been picked up. Report its return instead.")
    if rental.end <= draft.now:
        raise RefusedError("too_late", "The rental has ended.")


def _decide(draft: Draft, request: Request) -> Placement:
    decision = draft.allocator.decide(request, draft.now)
    if isinstance(decision, Placement):
        return decision
    code, reason = decision
    horizon = draft.scheme.horizon
    if horizon is None:
        code, reason = "no_plan", "No vehicles have been planned yet."
    elif request.earliest_departure + request.duration_s > horizon:
        code, reason = "beyond_horizon", f"Vehicles can be booked until {draft.iso(horizon)}."
    alternatives = [
        {
            "earliest_departure": draft.iso(start),
            "latest_arrival": draft.iso(start + request.duration_s),
        }
        for start in draft.allocator.nearest_starts(request, draft.now)
    ]
    raise RefusedError("no_vehicle", reason, reason=code, alternatives=alternatives)


def _priced_on(request: Request) -> tuple[object, ...]:
    return request.origin, request.destination, request.duration_s


def _price(draft: Draft, request: Request) -> int:
    distance_m = draft.travel.distance_m(request.origin, request.destination)
    return draft.scheme.tariff.price(request.duration_s, distance_m)

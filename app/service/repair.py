"""After a schedule is disturbed: keep what fits, move what can be moved, flag the rest."""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from app.allocation.allocator import Placement
from app.domain.commitments import Commitment, Ride
from app.domain.events import EventType
from app.domain.refit import refit, split_settled
from app.domain.vehicles import Terms, Vehicle
from app.domain.windows import Request
from app.service.draft import Draft
from app.service.placing import apply_placement, on_vehicle, stored_rental


class Evicted(NamedTuple):
    vehicle_id: str
    commitment: Commitment
    # With nowhere to go, such a rental is displaced. Any other is flagged.
    is_for_good: bool = False


def repair(
    draft: Draft, terms: Terms, settled: Sequence[Commitment], candidates: Sequence[Commitment]
) -> None:
    rehome(draft, reschedule(draft, terms, settled, candidates))


def repair_again(draft: Draft, vehicle_id: str) -> None:
    vehicle = draft.vehicles[vehicle_id]
    repair(draft, vehicle.terms, *split_settled(vehicle, draft.now, draft.travel))


def reschedule(
    draft: Draft, terms: Terms, settled: Sequence[Commitment], candidates: Sequence[Commitment]
) -> list[Evicted]:
    """Give the vehicle what it can keep of these, and return the rest, which need a new home."""
    kept, evicted = refit(terms, settled, candidates, draft.now, draft.travel)
    draft.put(Vehicle.of(terms, kept))
    was_at_risk = {each.id for each in (*settled, *candidates) if each.at_risk}
    for each in kept:
        if each.at_risk != (each.id in was_at_risk):
            _tell_of_risk(draft, terms.id, each)
    return [Evicted(terms.id, each) for each in evicted]


def rehome(draft: Draft, evicted: Iterable[Evicted]) -> None:
    """Owners' rides choose first."""
    in_turn = sorted(evicted, key=lambda it: (not it[1].ride, it[1].start, it[1].id))
    for vehicle_id, each, is_for_good in in_turn:
        if each.ride:
            if not _move_ride(draft, vehicle_id, each, each.ride):
                own = draft.vehicles[each.ride.planned_for]
                _flag(draft, vehicle_id if own.terms.retired else own.id, each)
        elif each.request and not _move_rental(draft, each, each.request):
            if is_for_good:
                rental = stored_rental(draft, each.id)
                displaced = rental._replace(status="displaced", due_at=None, at_risk=False)
                draft.record(displaced, "rental.displaced")
            else:
                _flag(draft, vehicle_id, each)


def _move_rental(draft: Draft, commitment: Commitment, request: Request) -> bool:
    on_time = request._replace(
        earliest_departure=commitment.start, latest_arrival=commitment.end, flexible=False
    )
    may_slide = request.flexible and commitment.start > draft.now + draft.settings.notice_s
    for attempt in (on_time, request) if may_slide else (on_time,):
        if placement := _place(draft, attempt):
            end = placement.start + request.duration_s
            _set(
                draft,
                placement.vehicle_id,
                commitment._replace(start=placement.start, end=end, at_risk=False),
            )
            rental = stored_rental(draft, request.id)
            moved = on_vehicle(draft, rental, placement.vehicle_id, placement.start)
            draft.record(moved, None if moved == rental else "rental.moved")
            return True
    return False


def _move_ride(draft: Draft, vehicle_id: str, commitment: Commitment, ride: Ride) -> bool:
    """To the cluster's own vehicles if it can be, and with the owner's margin if it can be."""
    own = [each.id for each in draft.vehicles.values() if each.terms.cluster_id == ride.cluster_id]
    seats = draft.vehicles[ride.planned_for].terms.seats
    for margin_s in dict.fromkeys((draft.settings.owner_buffer_s, 0)):
        start, places = commitment.start - margin_s, (commitment.origin, commitment.destination)
        request = Request(
            commitment.id, *places, start, commitment.end, commitment.end - start, seats
        )
        if placement := _place(draft, request, own) or _place(draft, request):
            _set(draft, placement.vehicle_id, commitment._replace(at_risk=False))
            if placement.vehicle_id != vehicle_id or commitment.at_risk:
                _tell_owners(draft, "trip.moved", placement.vehicle_id, ride)
            if (
                margin_s < draft.settings.owner_buffer_s
                and placement.vehicle_id == ride.planned_for
            ):
                # On the owners' own vehicle, a rental must leave them their margin.
                repair_again(draft, placement.vehicle_id)
            return True
    return False


def _place(draft: Draft, request: Request, only: Collection[str] | None = None) -> Placement | None:
    decision = draft.allocator.decide(request, draft.now, only)
    if not isinstance(decision, Placement):
        return None
    apply_placement(draft, decision, request.id)
    return decision


def _set(draft: Draft, vehicle_id: str, commitment: Commitment) -> None:
    """Add the commitment, in place of any that stood in for it."""
    vehicle = draft.vehicles[vehicle_id]
    others = (each for each in vehicle.commitments() if each.id != commitment.id)
    draft.put(Vehicle.of(vehicle.terms, [*others, commitment]))


def _flag(draft: Draft, vehicle_id: str, commitment: Commitment) -> None:
    flagged = commitment._replace(at_risk=True)
    _set(draft, vehicle_id, flagged)
    if not commitment.at_risk:
        _tell_of_risk(draft, vehicle_id, flagged)


def _tell_of_risk(draft: Draft, vehicle_id: str, commitment: Commitment) -> None:
    at_risk = commitment.at_risk
    if commitment.ride:
        _tell_owners(
            draft, "trip.at_risk" if at_risk else "trip.recovered", vehicle_id, commitment.ride
        )
    elif commitment.request:
        rental = stored_rental(draft, commitment.id)._replace(at_risk=at_risk)
        draft.record(rental, "rental.at_risk" if at_risk else "rental.recovered")


def _tell_owners(draft: Draft, event: EventType, vehicle_id: str, ride: Ride) -> None:
    """One event a trip, so that a household hears nothing of its neighbours'."""
    for stop, household_id in zip(ride.stops, ride.household_ids, strict=True):
        if stop.kind == "pickup":
            data = {"trip_id": stop.trip_id, "vehicle_id": vehicle_id, "pickup": draft.iso(stop.at)}
            draft.tell(event, data, household_ids=[household_id])

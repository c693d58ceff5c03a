"""Repairing a disturbed schedule: keep what fits, move what can be moved, and flag the rest."""

from collections.abc import Collection, Iterable, Sequence
from itertools import compress
from typing import NamedTuple

from app.allocation.allocator import Placement
from app.domain.causes import Cause, why_evicted, why_unsuited
from app.domain.commitments import Commitment, Ride
from app.domain.events import EventType
from app.domain.refit import refit, split_settled
from app.domain.vehicles import Vehicle, VehicleState
from app.domain.windows import RentalRequest
from app.service.schedule.placement import (
    apply_placement,
    fleet_of,
    on_vehicle,
    stored_rental,
    vehicles_for,
)
from app.service.transaction.unit_of_work import UnitOfWork


class Unassigned(NamedTuple):
    """A commitment that was taken off this vehicle, and needs another."""

    vehicle_id: str
    commitment: Commitment
    # If no vehicle can take it, a rental is displaced when this is set, and flagged otherwise.
    is_permanent: bool = False
    cause: Cause = "out_of_reach"


def repair(
    uow: UnitOfWork,
    state: VehicleState,
    settled: Sequence[Commitment],
    candidates: Sequence[Commitment],
) -> None:
    """Refit one vehicle's schedule, and find other vehicles for what it cannot keep.

    `settled` commitments are past or under way, and stay. `candidates` are kept if they fit.
    """
    reassign(uow, reschedule(uow, state, settled, candidates))


def repair_again(uow: UnitOfWork, vehicle_id: str) -> None:
    """Repair a vehicle's schedule as it stands, in case something flagged now fits."""
    vehicle = uow.vehicles[vehicle_id]
    repair(uow, vehicle.state, *split_settled(vehicle, uow.now, uow.travel))


def reschedule(
    uow: UnitOfWork,
    state: VehicleState,
    settled: Sequence[Commitment],
    candidates: Sequence[Commitment],
) -> list[Unassigned]:
    """Give the vehicle the commitments that it can keep, and return the rest with causes."""
    unsuited = {each.id: cause for each in candidates if (cause := why_unsuited(state, each))}
    unsuited |= {
        each.id: "settings_changed"
        for each in candidates
        if each.at_risk and is_too_short(uow, each)
    }
    suited = [each for each in candidates if each.id not in unsuited]
    fitted = refit(state, settled, suited, uow.now, uow.travel)
    vehicle = Vehicle.of(state, fitted.kept)
    uow.put(vehicle)

    def cause_of(each: Commitment) -> Cause:
        rest = vehicle._replace(fixed=tuple(it for it in vehicle.fixed if it.id != each.id))
        return unsuited.get(each.id) or why_evicted(rest, each, uow.now, uow.travel)

    was_at_risk = {each.id for each in (*settled, *candidates) if each.at_risk}
    for each in fitted.kept:
        if each.at_risk != (each.id in was_at_risk):
            _emit_risk(uow, state.id, each, cause_of(each) if each.at_risk else None)
    leaving = [*fitted.evicted, *(each for each in candidates if each.id in unsuited)]
    return [Unassigned(state.id, each, cause=cause_of(each)) for each in leaving]


def is_too_short(uow: UnitOfWork, commitment: Commitment) -> bool:
    """Return whether it is a rental that no longer lasts as long as its own drive."""
    origin, destination, start = commitment.origin, commitment.destination, commitment.start
    is_rental = commitment.request is not None
    return is_rental and uow.travel.arrival(origin, destination, start) > commitment.end


def reassign(uow: UnitOfWork, unassigned: Iterable[Unassigned]) -> None:
    """Move each commitment to a vehicle that can take it, or else flag or displace it.

    Owners' rides are placed before rentals.
    """
    for item in sorted(unassigned, key=_priority):
        vehicle_id, each = item.vehicle_id, item.commitment
        if each.ride:
            if not _move_ride(uow, vehicle_id, each, each.ride):
                _flag(uow, _keeper_of(uow, item, each.ride), each, item.cause)
        elif each.request and not _move_rental(uow, each, each.request, item.cause):
            if item.is_permanent:
                rental = stored_rental(uow, each.id)
                displaced = rental._replace(status="displaced", due_at=None, at_risk=False)
                uow.save_rental(displaced._replace(cause=item.cause), "rental.displaced")
            else:
                _flag(uow, vehicle_id, each, item.cause)


def _keeper_of(uow: UnitOfWork, item: Unassigned, ride: Ride) -> str:
    """Return the vehicle on which a ride is flagged: its own, unless a stand-in is to come late."""
    own, stand_in = (uow.vehicles[each].state for each in (ride.planned_for, item.vehicle_id))
    comes_late = item.commitment.at_risk or item.cause == "vehicle_late"
    stays = own.retired or (comes_late and not why_unsuited(stand_in, item.commitment))
    return stand_in.id if stays else own.id


def _priority(item: Unassigned) -> tuple[bool, int, str]:
    return not item.commitment.ride, item.commitment.start, item.commitment.id


def _move_rental(
    uow: UnitOfWork, commitment: Commitment, request: RentalRequest, cause: Cause
) -> bool:
    may_stay = True
    if cause == "settings_changed" and is_too_short(uow, commitment):
        # It grows to the length of its drive, if its renter's time window has room.
        window = request.earliest_departure, request.latest_arrival
        free_flow_s = uow.travel.drive_s(request.origin, request.destination)
        drive_s = uow.travel.traffic.longest_drive_s(free_flow_s, *window)
        if drive_s > request.latest_arrival - request.earliest_departure:
            return False
        request = request._replace(duration_s=drive_s)
        commitment = commitment._replace(request=request, end=commitment.start + drive_s)
        may_stay = commitment.end <= request.latest_arrival
    on_time = request._replace(
        earliest_departure=commitment.start, latest_arrival=commitment.end, flexible=False
    )
    may_slide = request.flexible and commitment.start > uow.now + uow.settings.notice_s
    for attempt in compress((on_time, request), (may_stay, may_slide)):
        if placement := _place(uow, attempt, vehicles_for(uow, request)):
            end = placement.start + request.duration_s
            _set(
                uow,
                placement.vehicle_id,
                commitment._replace(start=placement.start, end=end, at_risk=False),
            )
            rental = stored_rental(uow, request.id)
            moved = on_vehicle(
                uow, rental._replace(request=request), placement.vehicle_id, placement.start
            )
            uow.save_rental(moved, None if moved == rental else "rental.moved")
            return True
    return False


def _move_ride(uow: UnitOfWork, vehicle_id: str, commitment: Commitment, ride: Ride) -> bool:
    """Find a vehicle for a ride, preferring one with the owner's margin, then the cluster's own."""
    own, planned = fleet_of(uow, ride.cluster_id), uow.vehicles[ride.planned_for].state
    # A vehicle that was given to another cluster does not stand in for itself.
    others = None if planned.cluster_id == ride.cluster_id else uow.vehicles.keys() - {planned.id}
    has_register = planned.registered or uow.vehicles[vehicle_id].state.registered
    for margin_s in dict.fromkeys((uow.settings.owner_buffer_s, 0)):
        start = commitment.start - margin_s
        request = RentalRequest(
            id=commitment.id,
            origin=commitment.origin,
            destination=commitment.destination,
            earliest_departure=start,
            latest_arrival=commitment.end,
            duration_s=commitment.end - start,
            passengers=ride.seats or planned.spec.seats,
            needs=ride.needs if has_register else frozenset(),
        )
        if placement := _place(uow, request, own) or _place(uow, request, others):
            _set(uow, placement.vehicle_id, commitment._replace(at_risk=False))
            if placement.vehicle_id != vehicle_id or commitment.at_risk:
                emit_to_owners(uow, "trip.moved", placement.vehicle_id, ride)
            if margin_s < uow.settings.owner_buffer_s and placement.vehicle_id == ride.planned_for:
                # On the owners' own vehicle, a rental must leave them their margin.
                repair_again(uow, placement.vehicle_id)
            return True
    return False


def _place(
    uow: UnitOfWork, request: RentalRequest, only: Collection[str] | None = None
) -> Placement | None:
    decision = uow.allocator.decide(request, uow.now, only)
    if not isinstance(decision, Placement):
        return None
    apply_placement(uow, decision, request.id)
    return decision


def _set(uow: UnitOfWork, vehicle_id: str, commitment: Commitment) -> None:
    """Add the commitment, in place of any that stood in for it."""
    vehicle = uow.vehicles[vehicle_id]
    others = (each for each in vehicle.commitments() if each.id != commitment.id)
    uow.put(Vehicle.of(vehicle.state, [*others, commitment]))


def _flag(uow: UnitOfWork, vehicle_id: str, commitment: Commitment, cause: Cause) -> None:
    flagged = commitment._replace(at_risk=True)
    _set(uow, vehicle_id, flagged)
    if not commitment.at_risk:
        _emit_risk(uow, vehicle_id, flagged, cause)


def _emit_risk(
    uow: UnitOfWork, vehicle_id: str, commitment: Commitment, cause: Cause | None
) -> None:
    at_risk = commitment.at_risk
    if commitment.ride and at_risk:
        emit_to_owners(uow, "trip.at_risk", vehicle_id, commitment.ride, cause=cause)
    elif commitment.ride:
        emit_to_owners(uow, "trip.recovered", vehicle_id, commitment.ride)
    elif commitment.request:
        rental = stored_rental(uow, commitment.id)._replace(at_risk=at_risk, cause=cause)
        uow.save_rental(rental, "rental.at_risk" if at_risk else "rental.recovered")


def emit_to_owners(
    uow: UnitOfWork, event: EventType, vehicle_id: str, ride: Ride, **more: object
) -> None:
    """Emit one event for each trip, so that a household learns nothing of its neighbours'."""
    for stop, household_id in zip(ride.stops, ride.household_ids, strict=True):
        if stop.kind == "pickup" and stop.trip_id in ride.undelivered:
            data = {"trip_id": stop.trip_id, "vehicle_id": vehicle_id, "pickup": uow.iso(stop.at)}
            uow.emit(event, data | more, household_ids=[household_id])

"""Repairing a disturbed schedule: keep what fits, move what can be moved, and flag the rest."""

from collections.abc import Iterable, Sequence
from itertools import compress
from typing import NamedTuple

from app.domain.causes import Cause, why_evicted, why_unsuited
from app.domain.commitments import Commitment, Ride
from app.domain.refit import refit, split_settled
from app.domain.vehicles import VehicleState
from app.domain.windows import RentalRequest
from app.schedule.effects import Displaced, Flagged, Moved, Recovered
from app.schedule.schedule import Schedule, vehicles_for


class Unassigned(NamedTuple):
    """A commitment that was taken off this vehicle, and needs another."""

    vehicle_id: str
    commitment: Commitment
    # If no vehicle can take it, a rental is displaced when this is set, and flagged otherwise.
    is_permanent: bool = False
    cause: Cause = "out_of_reach"


def repair(
    schedule: Schedule,
    state: VehicleState,
    settled: Sequence[Commitment],
    candidates: Sequence[Commitment],
) -> None:
    """Refit one vehicle's schedule, and find other vehicles for what it cannot keep.

    `settled` commitments are past or under way, and stay. `candidates` are kept if they fit.
    """
    reassign(schedule, reschedule(schedule, state, settled, candidates))


def repair_again(schedule: Schedule, vehicle_id: str) -> None:
    """Repair a vehicle's schedule as it stands, in case something flagged now fits."""
    vehicle = schedule.fleet[vehicle_id]
    repair(schedule, vehicle.state, *split_settled(vehicle, schedule.now, schedule.travel))


def reschedule(
    schedule: Schedule,
    state: VehicleState,
    settled: Sequence[Commitment],
    candidates: Sequence[Commitment],
) -> list[Unassigned]:
    """Give the vehicle the commitments that it can keep, and return the rest with causes."""
    unsuited = {each.id: cause for each in candidates if (cause := why_unsuited(state, each))}
    unsuited |= {
        each.id: "settings_changed"
        for each in candidates
        if each.at_risk and schedule.is_too_short(each)
    }
    suited = [each for each in candidates if each.id not in unsuited]
    fitted = refit(state, settled, suited, schedule.now, schedule.travel)
    vehicle = schedule.set(state, fitted.kept)

    def cause_of(each: Commitment) -> Cause:
        rest = vehicle._replace(fixed=tuple(it for it in vehicle.fixed if it.id != each.id))
        return unsuited.get(each.id) or why_evicted(rest, each, schedule.now, schedule.travel)

    was_at_risk = {each.id for each in (*settled, *candidates) if each.at_risk}
    for each in vehicle.commitments():
        if each.at_risk and each.id not in was_at_risk:
            schedule.effects.append(Flagged(state.id, each, cause_of(each)))
        elif each.id in was_at_risk and not each.at_risk:
            schedule.effects.append(Recovered(state.id, each))
    leaving = [*fitted.evicted, *(each for each in candidates if each.id in unsuited)]
    return [Unassigned(state.id, each, cause=cause_of(each)) for each in leaving]


def reassign(schedule: Schedule, unassigned: Iterable[Unassigned]) -> None:
    """Move each commitment to a vehicle that can take it, or else flag or displace it.

    Owners' rides are placed before rentals.
    """
    for item in sorted(unassigned, key=_priority):
        vehicle_id, each = item.vehicle_id, item.commitment
        if each.ride:
            if not _move_ride(schedule, vehicle_id, each, each.ride):
                _flag(schedule, _keeper_of(schedule, item, each.ride), each, item.cause)
        elif each.request and not _move_rental(schedule, each, each.request, item.cause):
            if item.is_permanent:
                schedule.effects.append(Displaced(vehicle_id, each, item.cause))
            else:
                _flag(schedule, vehicle_id, each, item.cause)


def _keeper_of(schedule: Schedule, item: Unassigned, ride: Ride) -> str:
    """Return the vehicle on which a ride is flagged: its own, unless a stand-in is to come late."""
    own, stand_in = (schedule.fleet[each].state for each in (ride.planned_for, item.vehicle_id))
    comes_late = item.commitment.at_risk or item.cause == "vehicle_late"
    stays = own.retired or (comes_late and not why_unsuited(stand_in, item.commitment))
    return stand_in.id if stays else own.id


def _priority(item: Unassigned) -> tuple[bool, int, str]:
    return not item.commitment.ride, item.commitment.start, item.commitment.id


def _move_rental(
    schedule: Schedule, commitment: Commitment, request: RentalRequest, cause: Cause
) -> bool:
    may_stay = True
    if cause == "settings_changed" and schedule.is_too_short(commitment):
        # It grows to the length of its drive, if its renter's time window has room.
        window = request.earliest_departure, request.latest_arrival
        free_flow_s = schedule.travel.drive_s(request.origin, request.destination)
        drive_s = schedule.travel.traffic.longest_drive_s(free_flow_s, *window)
        if drive_s > request.latest_arrival - request.earliest_departure:
            return False
        request = request._replace(duration_s=drive_s)
        commitment = commitment._replace(request=request, end=commitment.start + drive_s)
        may_stay = commitment.end <= request.latest_arrival
    on_time = request._replace(
        earliest_departure=commitment.start, latest_arrival=commitment.end, flexible=False
    )
    may_slide = request.flexible and commitment.start > schedule.now + schedule.rules.notice_s
    for attempt in compress((on_time, request), (may_stay, may_slide)):
        if placement := schedule.place(attempt, vehicles_for(schedule.fleet, request)):
            end = placement.start + request.duration_s
            moved = commitment._replace(start=placement.start, end=end, standing="kept")
            schedule.effects.append(
                Moved(placement.vehicle_id, schedule.add(placement.vehicle_id, moved))
            )
            return True
    return False


def _move_ride(schedule: Schedule, vehicle_id: str, commitment: Commitment, ride: Ride) -> bool:
    """Find a vehicle for a ride, preferring one with the owner's margin, then the cluster's own."""
    own, planned = schedule.fleet.ids_of(ride.cluster_id), schedule.fleet[ride.planned_for].state
    # A vehicle that was given to another cluster does not stand in for itself.
    others = None if planned.cluster_id == ride.cluster_id else schedule.fleet.keys() - {planned.id}
    has_register = planned.registered or schedule.fleet[vehicle_id].state.registered
    for margin_s in dict.fromkeys((schedule.rules.owner_buffer_s, 0)):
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
        if placement := schedule.place(request, own) or schedule.place(request, others):
            moved = schedule.add(placement.vehicle_id, commitment.flagged(False))
            if placement.vehicle_id != vehicle_id or commitment.at_risk:
                schedule.effects.append(Moved(placement.vehicle_id, moved))
            if (
                margin_s < schedule.rules.owner_buffer_s
                and placement.vehicle_id == ride.planned_for
            ):
                # On the owners' own vehicle, a rental must leave them their margin.
                repair_again(schedule, placement.vehicle_id)
            return True
    return False


def _flag(schedule: Schedule, vehicle_id: str, commitment: Commitment, cause: Cause) -> None:
    flagged = schedule.add(vehicle_id, commitment.flagged())
    if not commitment.at_risk:
        schedule.effects.append(Flagged(vehicle_id, flagged, cause))

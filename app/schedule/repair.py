"""Repairing a disturbed schedule: keep what fits, move what can be moved, and flag the rest."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from functools import partial
from itertools import compress, product
from typing import NamedTuple

from app.domain.causes import Cause, why_evicted, why_unsuited
from app.domain.charge_levels import km_of
from app.domain.commitments import Commitment, Ride
from app.domain.refit import refit, split_settled
from app.domain.vehicles import Vehicle, VehicleState
from app.domain.windows import Booking, RentalRequest
from app.schedule.beyond_horizon import Among, move_beyond_horizon
from app.schedule.effects import Displaced, Flagged, Moved, Recovered
from app.schedule.exchange import Held
from app.schedule.replanning import serve_rides, take_back_lent
from app.schedule.room import room_for_member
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
    was_at_risk = {each.id for each in (*settled, *candidates) if each.at_risk}
    choose = partial(_least_missed, state, was_at_risk)
    while drained := schedule.batteries.to_give_up(Vehicle.of(state, fitted.kept), settled, choose):
        unsuited |= {each.id: "low_charge" for each in drained}
        suited = [each for each in suited if each.id not in unsuited]
        fitted = refit(state, settled, suited, schedule.now, schedule.travel)
    vehicle = schedule.set(state, fitted.kept)

    def cause_of(each: Commitment) -> Cause:
        rest = vehicle._replace(fixed=tuple(it for it in vehicle.fixed if it.id != each.id))
        return unsuited.get(each.id) or why_evicted(rest, each, schedule.now, schedule.travel)

    for each in vehicle.commitments():
        if each.at_risk and each.id not in was_at_risk:
            schedule.effects.append(Flagged(state.id, each, cause_of(each)))
        elif each.id in was_at_risk and not each.at_risk:
            schedule.effects.append(Recovered(state.id, each))
    leaving = [*fitted.evicted, *(each for each in candidates if each.id in unsuited)]
    return [Unassigned(state.id, each, cause=cause_of(each)) for each in leaving]


def _least_missed(
    state: VehicleState, was_at_risk: Collection[str], commitments: Sequence[Commitment]
) -> Commitment:
    """Return the first rental, or else the first ride. What was flagged goes before others."""

    def claim(each: Commitment) -> tuple[bool, bool, bool]:
        is_own = each.ride is not None and each.ride.cluster_id == state.cluster_id
        return each.ride is not None, is_own, each.id not in was_at_risk

    return min(commitments, key=claim)


def reassign(schedule: Schedule, unassigned: Iterable[Unassigned]) -> None:
    """Move each commitment to a vehicle that can take it, or else flag or displace it.

    Owners' rides are placed before rentals.
    """
    items = sorted(unassigned, key=_priority)
    rentals = [each for each in items if each.commitment.request]
    by_cluster = defaultdict(list)
    for item in items:
        if ride := item.commitment.ride:
            by_cluster[ride.cluster_id].append(item)
    for cluster_id, rides in by_cluster.items():
        rentals += _place_rides(schedule, cluster_id, rides)
    for item in sorted(rentals, key=_priority):
        vehicle_id, each = item.vehicle_id, item.commitment
        if each.request and not _move_rental(schedule, item, each.request):
            if item.is_permanent:
                schedule.effects.append(Displaced(vehicle_id, each, item.cause))
            else:
                _flag(schedule, vehicle_id, each, item.cause)


def _place_rides(schedule: Schedule, cluster_id: str, items: list[Unassigned]) -> list[Unassigned]:
    """Find vehicles for a cluster's rides, and return the rentals that had to make way.

    The cluster's own vehicles come first, and are planned again if whole rides do not fit them.
    Stand-ins take the rest. Only then are rentals displaced, and vehicles that stand in for others
    taken back. What is still left is flagged.
    If a vehicle is only running late, a stand-in comes before a plan that makes others late too.
    """
    causes = {key: it.cause for it in items for key in it.commitment.trip_ids}

    def left_by(rides: Iterable[Held], among: Among = "all") -> list[Held]:
        return [each for each in rides if not move_ride(schedule, *each, among)]

    is_delay = any(each.cause in ("vehicle_late", "late_return") for each in items)
    left = left_by((Held(each.vehicle_id, each.commitment) for each in items), "own")
    tried = serve_rides(schedule, cluster_id, left, False, only_if_punctual=is_delay).rides
    left = left_by(tried, "others" if tried == left else "all")
    is_tried = left == tried and not is_delay
    loss = serve_rides(schedule, cluster_id, left, True, only_by_displacing=is_tried)
    left = loss.rides if loss.rides == left else left_by(loss.rides)
    last, ousted = take_back_lent(schedule, cluster_id, left)
    for vehicle_id, each in last.rides if last.rides == left else left_by(last.rides):
        cause = causes.get(min(each.trip_ids), items[0].cause)
        if each.ride:
            item = Unassigned(vehicle_id, each, cause=cause)
            _flag(schedule, _keeper_of(schedule, item, each.ride), each, cause)
    reassign(schedule, (Unassigned(*each, cause="owner_trip") for each in ousted))
    rentals = (*loss.rentals, *last.rentals)
    return [Unassigned(*each, is_permanent=True, cause="owner_trip") for each in rentals]


def _keeper_of(schedule: Schedule, item: Unassigned, ride: Ride) -> str:
    """Return the vehicle on which a ride is flagged: its own, unless a stand-in is to come late."""
    own, stand_in = (schedule.fleet[each].state for each in (ride.planned_for, item.vehicle_id))
    comes_late = item.commitment.at_risk or item.cause == "vehicle_late"
    stays = own.retired or (comes_late and not why_unsuited(stand_in, item.commitment))
    return stand_in.id if stays else own.id


def _priority(item: Unassigned) -> tuple[bool, int, str]:
    return not item.commitment.ride, item.commitment.start, item.commitment.id


def _move_rental(schedule: Schedule, item: Unassigned, request: RentalRequest) -> bool:
    commitment, cause, may_stay = item.commitment, item.cause, True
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
    if (
        may_stay
        and request.own_cluster_id
        and cause != "low_charge"
        and (room := room_for_member(schedule, on_time, True, item.vehicle_id))
    ):
        kept = Commitment.of_booking(Booking(request, room.start))
        vehicle = schedule.fleet[room.vehicle_id]
        driven = (each for each in vehicle.commitments() if each.will_be_driven)
        if schedule.batteries.can_keep(Vehicle.of(vehicle.state, [*driven, kept])):
            schedule.effects.append(Moved(vehicle.id, schedule.add(vehicle.id, kept)))
            return True
    return False


def move_ride(
    schedule: Schedule, vehicle_id: str, commitment: Commitment, among: Among = "all"
) -> bool:
    """Find a vehicle for a ride, preferring one with the owner's margin, then the cluster's own."""
    if (ride := commitment.ride) is None:
        return False
    own, planned = schedule.fleet.ids_of(ride.cluster_id), schedule.fleet[ride.planned_for].state
    # A vehicle that was given to another cluster does not stand in for itself.
    others = None if planned.cluster_id == ride.cluster_id else schedule.fleet.keys() - {planned.id}
    has_register = planned.registered or schedule.fleet[vehicle_id or planned.id].state.registered
    km = km_of(commitment, schedule.travel) if schedule.fleet.electric_ids else 0

    def request(margin_s: int) -> RentalRequest:
        return RentalRequest(
            id=commitment.id,
            origin=commitment.origin,
            destination=commitment.destination,
            earliest_departure=commitment.start - margin_s,
            latest_arrival=commitment.end,
            duration_s=commitment.end - commitment.start + margin_s,
            passengers=ride.seats or planned.spec.seats,
            needs=ride.needs if has_register else frozenset(),
            distance_km=km,
        )

    groups = list(compress((own, others), (among != "others", among != "own")))
    if commitment.at_risk:
        # Most tries fail again, and what fits nowhere without a margin does not fit with one.
        groups = [each for each in groups if schedule.find(request(0), each)]
    for margin_s, only in product(dict.fromkeys((schedule.rules.owner_buffer_s, 0)), groups):
        if placement := schedule.place(request(margin_s), only):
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
    return move_beyond_horizon(schedule, Held(vehicle_id, commitment), ride, among)


def _flag(schedule: Schedule, vehicle_id: str, commitment: Commitment, cause: Cause) -> None:
    flagged = schedule.add(vehicle_id, commitment.flagged())
    if not commitment.at_risk:
        schedule.effects.append(Flagged(vehicle_id, flagged, cause))

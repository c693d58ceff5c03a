"""What becomes of a vehicle's schedule when a rental is given up, handed over or extended."""

from typing import Literal

from app.allocation.allocator import Placement
from app.domain.charge_levels import km_of
from app.domain.commitments import Commitment
from app.domain.refit import split_settled
from app.domain.rentals import Rental
from app.domain.windows import Booking, RentalRequest
from app.schedule.effects import Flagged
from app.schedule.exchange import Held
from app.schedule.repair import move_ride, reassign, repair, reschedule
from app.schedule.replanning import serve_rides
from app.schedule.schedule import Schedule, vehicles_for


def release(schedule: Schedule, rental: Rental) -> None:
    """Take a rental off its vehicle's schedule, allowing for where the vehicle has already gone."""
    vehicle, now = schedule.fleet[rental.vehicle_id], schedule.now
    settled, later = split_settled(vehicle, now, schedule.travel)
    has_set_off = any(each.id == rental.id and not each.at_risk for each in settled)
    settled = [each for each in settled if each.id != rental.id]
    later = [each for each in later if each.id != rental.id]
    origin, destination, free_at = rental.request.origin, rental.request.destination, rental.start
    if has_set_off and now >= rental.end:
        settled.append(schedule.empty_drive(origin, destination, free_at, rental.end))
    elif not rental.at_risk:
        if has_set_off:
            free_at = max(free_at, now)
            settled.append(schedule.empty_drive(origin, origin, rental.start, free_at))
        # Kept only if what follows can be reached by no other way.
        arrives = schedule.travel.arrival(origin, destination, free_at)
        later.append(schedule.empty_drive(origin, destination, free_at, arrives))
    repair(schedule, vehicle.state, settled, later)


def place_as_before(
    schedule: Schedule, old: Rental, request: RentalRequest, is_promised: bool
) -> Placement | None:
    """Find room for a changed rental at its old start, in its old vehicle if that still suits.

    At a new origin, another vehicle may be nearer, so the allocator chooses again.
    """
    end = old.start + request.duration_s
    if old.start < max(request.earliest_departure, schedule.now) or end > request.latest_arrival:
        return None
    pinned = request._replace(earliest_departure=old.start, latest_arrival=end)
    allowed = vehicles_for(schedule.fleet, request)
    may_stay = request.origin == old.request.origin and old.vehicle_id in (
        allowed or schedule.fleet
    )
    for only in ([old.vehicle_id], allowed) if may_stay else (allowed,):
        found = schedule.decide(pinned, only, moves=False, is_promised=is_promised)
        if isinstance(found, Placement):
            (timetable,) = found.timetables
            bookings = tuple(
                Booking(request, it.start) if it.request == pinned else it
                for it in timetable.bookings
            )
            return Placement(
                found.vehicle_id, found.start, (timetable._replace(bookings=bookings),)
            )
    return None


def hand_over(
    schedule: Schedule, rental: Rental, handover: Literal["out", "back"], until: int
) -> None:
    """Keep the vehicle with this rental until then, and refit everything that was to follow."""
    vehicle, now = schedule.fleet[rental.vehicle_id], schedule.now
    settled, later = split_settled(vehicle, now, schedule.travel)
    in_hand = next(each for each in (*settled, *later) if each.id == rental.id)
    # Until its pick-up, a flagged rental's time was another's.
    is_taken_late = in_hand.at_risk and not in_hand.handover
    start = max(in_hand.start, now) if is_taken_late else in_hand.start
    in_hand = in_hand._replace(start=start, end=max(until, start), handover=handover)
    before = [
        each
        for each in settled
        if each.id != rental.id and (each.is_immovable or each.start <= in_hand.start)
    ]
    ids_before = {in_hand.id, *(each.id for each in before)}
    after = [each for each in (*settled, *later) if each.id not in ids_before]
    repair(schedule, vehicle.state, [*before, in_hand], after)


def interrupt(schedule: Schedule, vehicle_id: str) -> str | None:
    """End now the rental that a vehicle is out with, if any, and return its id."""
    out = next((each for each in schedule.fleet[vehicle_id].fixed if each.handover == "out"), None)
    if out is None:
        return None
    return schedule.add(
        vehicle_id, out._replace(end=max(out.start, schedule.now), handover="back")
    ).id


def lengthen(schedule: Schedule, rental: Rental) -> int | None:
    """Lengthen a running rental's commitment, and return its end. With None, undo the attempt.

    The added time is placed as a rental of its own, so that it obeys every rule that a booking
    does, and is then joined to the running one.
    """
    request, vehicle_id = rental.request, rental.vehicle_id
    running = next(it for it in schedule.fleet[vehicle_id].commitments() if it.id == rental.id)
    # An overdue vehicle may be kept beyond the new end already.
    longer = running._replace(end=max(running.end, rental.end), request=request)
    added = request._replace(
        id=f"{rental.id}+",
        origin=request.destination,
        earliest_departure=running.end,
        latest_arrival=longer.end,
        duration_s=longer.end - running.end,
        flexible=False,
        distance_km=km_of(longer, schedule.travel) - km_of(running, schedule.travel),
    )
    if added.duration_s and not schedule.place(added, [vehicle_id]):
        has_room = _move_aside(schedule, vehicle_id, running, longer)
        if not (has_room and schedule.place(added, [vehicle_id])):
            return None
    end = schedule.add(vehicle_id, longer, instead_of=added.id).end
    has_charge = schedule.batteries.promised([schedule.fleet[vehicle_id]], until=longer.start)
    return end if has_charge or not added.distance_km else None


def _move_aside(
    schedule: Schedule, vehicle_id: str, running: Commitment, longer: Commitment
) -> bool:
    """Give other vehicles the rentals that are in the longer commitment's way, if that can be.

    For a member, the cluster's rides may move too, as they may for a new reservation.
    """
    vehicle, rules = schedule.fleet[vehicle_id], schedule.rules
    if cluster_id := longer.request and longer.request.own_cluster_id:
        # So that the rides which follow it are left their margin.
        longer = longer._replace(end=longer.end + rules.owner_buffer_s)
    others = [each for each in vehicle.commitments() if each.id != running.id]
    settled = [longer, *(each for each in others if each.end <= running.start)]
    later = [each for each in others if each.end > running.start]
    if any(each.kind == "withdrawal" and each.overlaps(longer) for each in later):
        return False
    unassigned = reschedule(schedule, vehicle.state, settled, later)
    if cluster_id:
        own = [
            each
            for each in unassigned
            if (ride := each.commitment.ride) and ride.cluster_id == cluster_id
            if not each.commitment.at_risk
        ]
        rides = (Held(vehicle_id, each.commitment) for each in own)
        left = [each for each in rides if not move_ride(schedule, *each, "own")]
        if serve_rides(schedule, cluster_id, left, False, only_if_punctual=True).rides:
            return False
        unassigned = [each for each in unassigned if each not in own]
    in_the_way = [each.commitment for each in unassigned if not each.commitment.at_risk]
    if len(in_the_way) > rules.max_moves or any(
        each.ride or each.start <= schedule.now + rules.notice_s for each in in_the_way
    ):
        return False
    first = len(schedule.effects)
    reassign(schedule, unassigned)
    flagged = {it.commitment.id for it in schedule.effects[first:] if isinstance(it, Flagged)}
    if any(each.id in flagged for each in in_the_way):
        return False
    schedule.add(vehicle_id, running)
    return True

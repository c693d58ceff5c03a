"""Bringing a vehicle's schedule into line with its own reports."""

from collections.abc import Mapping
from dataclasses import replace

from app.domain.commitments import Commitment
from app.domain.dispatch.outlook import Pending, Progress
from app.domain.dispatch.progress import is_same_place
from app.domain.dispatch.tasks import tasks_of
from app.domain.dispatch.whereabouts import Whereabouts
from app.domain.refit import last_fixed
from app.schedule.effects import Moved
from app.schedule.repair import reassign, reschedule
from app.schedule.schedule import Schedule


def refit_to(schedule: Schedule, found: Whereabouts) -> None:
    """Note where and when a vehicle is really free, and move or flag what it then cannot keep."""
    last = last_fixed(found.state, found.settled)
    start, settled = max(last.end, schedule.now), list(found.settled)
    is_there = is_same_place(last.destination, found.place) and found.free_at <= start
    if last.handover != "out" and not is_there:
        marker = schedule.empty_drive(found.place, found.place, start, max(found.free_at, start))
        settled.append(marker._replace(is_incident=True))
    evicted = reschedule(schedule, found.state, settled, found.unbegun)
    reassign(schedule, (each._replace(cause="vehicle_late") for each in evicted))


def pass_on(schedule: Schedule, commitment: Commitment, own_id: str, other_id: str) -> None:
    """Give a commitment at risk to a vehicle that is less late for it."""
    own = schedule.fleet[own_id]
    schedule.set(own.state, (each for each in own.commitments() if each.id != commitment.id))
    moved = schedule.add(other_id, commitment)
    schedule.effects.append(Moved(other_id, moved))


def set_down_owners(
    schedule: Schedule, vehicle_id: str, progress: Progress, begun: Mapping[str, Pending]
) -> None:
    """Stop a vehicle where it last reported: some rides are over, and one may be under way."""
    vehicle, now = schedule.fleet[vehicle_id], schedule.now

    def as_it_stands(each: Commitment) -> Commitment:
        if each.ride and (pending := begun.get(each.id)):
            # Its riders wait where the vehicle is.
            return each._replace(
                origin=each.origin
                if schedule.travel.place_fault(progress.place)
                else progress.place,
                start=now,
                end=max(pending.ends, now + 1),
                ride=replace(each.ride, stops_made=len(each.ride.stops) - len(pending.tasks)),
                # So that the withdrawal flags it anew, and its riders are told why.
                standing="kept",
            )
        is_over = (
            each.ride and each.start <= now < each.end and tasks_of(each)[-1].id in progress.done
        )
        return each._replace(end=now) if is_over else each

    kept = (as_it_stands(each) for each in vehicle.commitments() if not each.is_marker)
    schedule.set(vehicle.state, kept)

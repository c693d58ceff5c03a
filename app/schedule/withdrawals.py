"""Taking a vehicle out of service for a period. It is due back at its base."""

from app.domain.commitments import Commitment
from app.domain.refit import last_fixed, split_settled
from app.domain.vehicles import RECOVERY_S, Vehicle
from app.schedule.effects import Recovered, Restored, Withdrawn
from app.schedule.repair import repair
from app.schedule.schedule import Schedule
from app.schedule.stand_ins import release_stand_ins


def earliest_start(vehicle: Vehicle, wanted: int, now: int) -> int:
    """Return when a withdrawal can begin. Only one from now interrupts a ride or a rental."""
    if wanted <= now:
        return now
    begun = (it for it in vehicle.commitments() if it.start <= now and not it.at_risk)
    return max([wanted, *(each.end for each in begun if not each.is_immovable)])


def withdraw(
    schedule: Schedule, vehicle_id: str, start: int, end: int, is_breakdown: bool
) -> Commitment:
    """Add a withdrawal, and move or flag the rides and rentals in its way."""
    vehicle, now = schedule.fleet[vehicle_id], schedule.now
    settled, later = split_settled(vehicle, now, schedule.travel)
    withdrawal = Commitment(
        id="breakdown-" * is_breakdown + schedule.new_id(),
        kind="withdrawal",
        origin=last_fixed(vehicle.state, settled).destination,
        destination=vehicle.state.base,
        start=start,
        end=end,
        is_incident=is_breakdown,
    )
    # The vehicle is only on its way to these, so another may yet take them.
    called_off = [it for it in settled if not it.is_immovable and it.start > now and it.end > start]
    settled = [each for each in settled if each not in called_off] + [
        schedule.empty_drive(each.origin, each.origin, each.start, each.start)
        for each in called_off
        if each.start <= start
    ]
    schedule.effects.append(Withdrawn(vehicle_id, withdrawal))
    repair(schedule, vehicle.state, settled, [*called_off, *later, withdrawal])
    return withdrawal


def restore(schedule: Schedule, vehicle_id: str, withdrawal: Commitment) -> None:
    """End a withdrawal now, or call it off if it has not begun."""
    vehicle, now = schedule.fleet[vehicle_id], schedule.now
    settled, later = split_settled(vehicle, now, schedule.travel)
    ended = withdrawal._replace(end=max(withdrawal.start, now))
    settled = [each for each in settled if each != withdrawal]
    schedule.effects.append(Restored(vehicle_id, ended))
    cut_short = next((each for each in settled if _was_cut_short(each, withdrawal)), None)
    if cut_short and now - withdrawal.start <= RECOVERY_S:
        # The vehicle has not left its riders, so it goes on from where it stopped.
        end = cut_short.end + now - withdrawal.start
        resumed = cut_short._replace(start=now, end=end, standing="kept")
        settled[settled.index(cut_short)] = resumed
        ended = ended._replace(destination=resumed.origin)
        schedule.effects.append(Recovered(vehicle_id, resumed))
    if withdrawal.start <= now:
        settled.append(ended)
    repair(schedule, vehicle.state, settled, [each for each in later if each != withdrawal])
    release_stand_ins(schedule, vehicle.state.cluster_id)


def _was_cut_short(each: Commitment, withdrawal: Commitment) -> bool:
    return each.ride is not None and each.at_risk and each.start <= withdrawal.start < each.end

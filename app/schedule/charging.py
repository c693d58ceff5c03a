"""What becomes of schedules when a battery is not as planned, or the chargers change."""

from collections.abc import Iterable, Iterator

from app.domain.commitments import Commitment
from app.domain.energy.state import EnergyState
from app.domain.refit import split_settled
from app.domain.times import MINUTE_S
from app.domain.vehicles import Vehicle, is_visit, visit_for
from app.schedule.repair import Unassigned, reassign, reschedule
from app.schedule.schedule import Schedule

# A visit that is further off is noted later, which costs only some accuracy of the free windows.
_SOON_S = 10 * MINUTE_S


def note_charge(schedule: Schedule, vehicle_id: str, energy: EnergyState) -> None:
    """Go on from a newly known charge, and move or flag what the vehicle then cannot make."""
    schedule.store(schedule.fleet[vehicle_id]._replace(energy=energy))
    recharge(schedule, [vehicle_id])


def recharge(schedule: Schedule, vehicle_ids: Iterable[str]) -> None:
    """Choose these vehicles' sessions again, and move or flag what they have no charge for."""
    unassigned: list[Unassigned] = []
    for vehicle_id in vehicle_ids:
        vehicle = schedule.fleet[vehicle_id]
        settled, later = split_settled(vehicle, schedule.now, schedule.travel)
        if not schedule.batteries.can_keep(vehicle):
            # It is only on its way to these, so another may yet take them.
            called_off = [each for each in settled if _may_be_called_off(each, schedule.now)]
            settled = [each for each in settled if each not in called_off]
            later = [*called_off, *later]
            if called_off:
                settled.append(_waiting_for(schedule, called_off[0]))
        unassigned += reschedule(schedule, vehicle.state, settled, later)
    reassign(schedule, unassigned)


def recharge_short(schedule: Schedule) -> None:
    """Repair each vehicle that a change has left short, and any that those repairs leave so."""
    done: set[str] = set()
    while short_ids := schedule.short_ids - done:
        done |= short_ids
        recharge(schedule, sorted(short_ids))


def _may_be_called_off(commitment: Commitment, now: int) -> bool:
    return (
        bool(commitment.ride or commitment.request)
        and commitment.start > now
        and not commitment.handover
    )


def _waiting_for(schedule: Schedule, commitment: Commitment) -> Commitment:
    """The vehicle still comes to the place that it has set off for."""
    return schedule.empty_drive(
        commitment.origin, commitment.origin, commitment.start, commitment.start
    )


def on_their_way_to_charge(schedule: Schedule) -> Iterator[str]:
    """Yield the vehicles that have set off for a charger, and whose commitments do not say so."""
    for vehicle in map(schedule.fleet.__getitem__, sorted(schedule.fleet.electric_ids)):
        sessions = vehicle.energy.sessions if vehicle.energy else ()
        soon = (each for each in sessions if each.start <= schedule.now + _SOON_S)
        if any(visit_for(vehicle.id, each) not in vehicle.fixed for each in soon):
            settled, _ = split_settled(vehicle, schedule.now, schedule.travel)
            if any(is_visit(each) and each not in vehicle.fixed for each in settled):
                yield vehicle.id


def can_serve_late(schedule: Schedule, vehicle: Vehicle, commitment: Commitment) -> bool:
    """Say whether a vehicle has the charge to serve a flagged commitment as well as its own."""
    return schedule.batteries.can_keep(vehicle._replace(fixed=(*vehicle.fixed, commitment)))

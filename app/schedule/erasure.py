"""Taking an erased household's or renter's places and names out of the vehicles' schedules."""

from app.domain.erasure import Erasure
from app.domain.refit import split_settled
from app.domain.vehicles import Vehicle
from app.schedule.repair import repair
from app.schedule.schedule import Schedule


def erase_from_vehicles(schedule: Schedule, erasure: Erasure) -> None:
    """Make history of its journeys, which are over, and blur the places that they leave behind."""
    for vehicle_id in sorted(schedule.fleet):
        before = vehicle = schedule.fleet[vehicle_id]
        own_ends = [each.end for each in vehicle.commitments() if erasure.is_own(each)]
        if over := [each for each in own_ends if each <= schedule.now]:
            vehicle = vehicle.without_history(max(over) + 1)
        state = vehicle.state
        state = state._replace(base=erasure.place(state.base), place=erasure.place(state.place))
        commitments = list(map(erasure.commitment, vehicle.commitments()))
        if (state, commitments) != (before.state, before.commitments()):
            erased = Vehicle.of(state, commitments)
            repair(schedule, state, *split_settled(erased, schedule.now, schedule.travel))

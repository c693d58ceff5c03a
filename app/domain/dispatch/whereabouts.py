"""Comparing a vehicle's outlook with its schedule: where it is really free, and from when."""

from itertools import takewhile
from typing import NamedTuple

from app.domain.commitments import Commitment
from app.domain.dispatch.outlook import Forecaster, Outlook, Pending
from app.domain.dispatch.progress import is_same_place
from app.domain.dispatch.tasks import Agenda
from app.domain.places import Place
from app.domain.refit import last_fixed
from app.domain.vehicles import VehicleState, set_off_at


class Whereabouts(NamedTuple):
    """How a vehicle's commitments stand by its reports. Its marker is in neither list."""

    state: VehicleState
    # Over, under way, or flagged and about to be served late.
    settled: list[Commitment]
    # Not begun, so another vehicle could still take them.
    unbegun: list[Commitment]
    # The outlook for the next of those.
    ahead: list[Pending]
    # Where and when it will really be free.
    place: Place
    free_at: int
    # The commitment or marker after which the schedule has it free.
    believed: Commitment

    def is_late(self, late_after_s: int) -> bool:
        """Say whether something that is not yet flagged will be late.

        What follows a flagged commitment is judged once that one is next.
        """
        unflagged = takewhile(lambda each: not each.commitment.at_risk, self.ahead)
        return any(each.late_s > late_after_s for each in unflagged)


def whereabouts_of(agenda: Agenda, outlook: Outlook, done: frozenset[str], now: int) -> Whereabouts:
    """Sort a vehicle's commitments by its outlook and by the tasks that it has `done`."""
    place, free_at, engaged = outlook.place, now, 0
    for each in outlook.pending:
        commitment = each.commitment
        is_due = commitment.start <= now
        is_late = commitment.at_risk and (is_due or each.late_s > 0) and each.free_from <= free_at
        is_at_the_door = not engaged and is_due and is_same_place(place, commitment.origin)
        if not (each.is_begun or is_late or is_at_the_door):
            break
        place, free_at, engaged = commitment.destination, max(each.ends, now), engaged + 1
        if commitment.handover:
            break
    ahead = outlook.pending[engaged:]
    is_open = {each.commitment.id: at >= engaged for at, each in enumerate(outlook.pending)}
    settled, unbegun, markers = list[Commitment](), list[Commitment](), list[Commitment]()
    for commitment, tasks, _ in agenda.jobs:
        starts_later = commitment.start > (free_at if commitment.kind == "withdrawal" else now)
        is_untouched = not commitment.handover and not (tasks and tasks[-1].id in done)
        if commitment.is_marker:
            markers.append(commitment)
        elif is_open.get(commitment.id, starts_later and is_untouched):
            unbegun.append(commitment)
        else:
            settled.append(commitment)
    last = last_fixed(agenda.state, settled)
    if last.end > free_at:
        place, free_at = last.destination, last.end
    believed = max([*markers, last], key=lambda each: each.end)
    return Whereabouts(agenda.state, settled, unbegun, ahead, place, free_at, believed)


def needs_repair(forecaster: Forecaster, found: Whereabouts, now: int) -> bool:
    """Say whether the schedule is out by more than `late_after_s`. For most reports it is not."""
    limit_s, believed = forecaster.late_after_s, found.believed
    if abs(max(believed.end, now) - found.free_at) > limit_s:
        return True
    is_elsewhere = forecaster.rough_s(believed.destination, found.place) > limit_s
    if found.is_late(limit_s):
        # The roads may be quicker than the outlook has them, so a fresh marker has the last word.
        return is_elsewhere or not believed.is_marker or believed.end < found.free_at - limit_s
    if not is_elsewhere or not found.ahead:
        return is_elsewhere
    following = found.ahead[0].commitment
    leaves = set_off_at(believed.destination, following, found.state, forecaster.travel)
    return leaves > now + limit_s

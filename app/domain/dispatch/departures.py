"""When a vehicle should set off for each of its tasks."""

from collections.abc import Iterator
from typing import NamedTuple

from app.domain.dispatch.outlook import Forecaster, Outlook
from app.domain.dispatch.tasks import Agenda, Task
from app.domain.refit import last_fixed
from app.domain.vehicles import set_off_at


class Departure(NamedTuple):
    """A task, when to set off for it, and whether it is flagged as at risk."""

    task: Task
    leave_at: int
    at_risk: bool


def departures(forecaster: Forecaster, agenda: Agenda, outlook: Outlook) -> Iterator[Departure]:
    """Yield the outlook's tasks in order. None is left for before the last one's planned time.

    The times go by the schedule and not by the position, so they hold while its version does.
    """
    set_off = _set_off_times(forecaster, agenda, outlook)
    earliest = 0
    for pending in outlook.pending:
        commitment = pending.commitment
        leave_at = commitment.start if pending.is_begun else set_off[commitment.id]
        for task, _ in pending.tasks:
            yield Departure(task, min(max(leave_at, earliest), task.at), commitment.at_risk)
            earliest = max(task.at, task.until)


def _set_off_times(forecaster: Forecaster, agenda: Agenda, outlook: Outlook) -> dict[str, int]:
    served = {each.commitment.id for each in outlook.pending}
    markers = [each for each, _, _ in agenda.jobs if each.is_marker]
    times, before, in_service_at = {}, last_fixed(agenda.state, ()), 0
    for each, _, _ in agenda.jobs:
        if each.id in served:
            leaves = set_off_at(before.destination, each, agenda.state, forecaster.travel)
            # A marker covers the time in which flagged commitments are served late.
            covering = (it.start for it in markers if each.start < it.end)
            times[each.id] = max(next(covering, leaves), in_service_at)
        if (each.will_be_driven or each.id in served) and each.end >= before.end:
            before = each
        if each.kind == "withdrawal":
            in_service_at = each.end
    return times

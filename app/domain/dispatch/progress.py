"""Bringing a vehicle's progress up to date with a report, which may be late or a repeat."""

from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

from app.domain.dispatch.odometers import Reading
from app.domain.dispatch.outlook import RECENT_S, Expected, Forecaster, Pending, Progress
from app.domain.dispatch.tasks import Agenda, Task
from app.domain.places import Place, great_circle_m
from app.domain.times import HOUR_S

# Positions this close together are one place, as far as satellites can tell.
_SAME_PLACE_M = 100
# A vehicle that moves less between two reports has stopped.
_STILL_M = 10
# A task is taken to be over this long after it was expected, or after waiting this long there.
_UNCONFIRMED_S = HOUR_S
# It is also taken to be over this long after its planned time, wherever the vehicle is.
_ABANDONED_S = 6 * HOUR_S


class Report(NamedTuple):
    """Where a vehicle says that it was at some time, and what had happened to it."""

    vehicle_id: str
    at: int
    place: Place
    # The id of a task that it has done.
    done: str | None = None
    broken_down: bool = False
    # The share of its battery that is left.
    charge: float | None = None
    odometer_m: int | None = None

    @property
    def odometer(self) -> Reading | None:
        """Its odometer's reading, if it gives one."""
        return None if self.odometer_m is None else Reading(self.at, self.odometer_m)


def is_same_place(one: Place, other: Place) -> bool:
    """Say whether two positions are too close to tell apart."""
    return great_circle_m(one, other) <= _SAME_PLACE_M


def advanced(
    forecaster: Forecaster, agenda: Agenda, before: Progress | None, report: Report
) -> Progress:
    """Return the progress after a report. One older than the latest moves no position."""
    own = {task.id: job.commitment for job in agenda.jobs for task in job.tasks}
    confirmed = own.get(report.done or "")
    if confirmed and confirmed.start > report.at + RECENT_S:
        # A wrong id must not wipe out every task before it.
        confirmed = None
    until = max(report.at, confirmed.start) if confirmed else report.at
    pending = forecaster.as_of(agenda, before, until).pending
    done = set(before.done.intersection(own) if before else ())
    if confirmed and report.done:
        done |= {report.done, *_up_to(pending, report.done)}
    confirms = confirmed is not None or bool(before and before.confirms)
    if before and report.at < before.at:
        return before._replace(done=frozenset(done), confirms=confirms)
    # With a renter aboard, nothing more is done until the return is reported.
    inferable = takewhile(lambda each: not each.commitment.handover, pending)
    tasks = [it for each in inferable if each.commitment.start <= until for it in each.tasks]
    if count := _count_over(forecaster, tasks, before, report, confirms):
        done.update(_up_to(pending, tasks[count - 1].task.id))
    return Progress(report.at, report.place, frozenset(done), confirms)


def _up_to(pending: Sequence[Pending], task_id: str) -> list[str]:
    """Return the ids of a task and of those that it shows to be done, as they came before it.

    That does not hold for a flagged commitment, which may have been put in front only lately.
    """
    ids: list[str] = []
    for each in pending:
        own = [it.task.id for it in each.tasks]
        if task_id in own:
            return ids + own[: own.index(task_id) + 1]
        if each.is_begun or not each.commitment.at_risk:
            ids += own
    return []


def _count_over(
    forecaster: Forecaster,
    tasks: Sequence[Expected],
    before: Progress | None,
    report: Report,
    confirms: bool,
) -> int:
    """Count the first tasks that must be over, though the vehicle has not said so."""

    def is_behind(number: int, each: Expected) -> bool:
        if each.task.until:
            return report.at >= each.task.until
        if report.at >= min(each.at + _UNCONFIRMED_S, each.task.at + _ABANDONED_S):
            return True
        return not confirms and _has_passed(forecaster, each, before, report, is_next=number == 1)

    count = max((at for at, each in enumerate(tasks, 1) if is_behind(at, each)), default=0)
    while count < len(tasks) and _is_over_on_the_spot(tasks[count].task, before, report, confirms):
        count += 1
    return count


def _is_over_on_the_spot(
    task: Task, before: Progress | None, report: Report, confirms: bool
) -> bool:
    """A vehicle that confirms its tasks, and has not confirmed this one, may be waiting there.

    Its drop-off is over only once it has stopped, or the task would vanish just short of the door.
    """
    if task.until or not is_same_place(task.place, report.place):
        return False
    if task.kind == "dropoff":
        if not confirms or before is None:
            return not confirms
        return before.at < report.at and great_circle_m(before.place, report.place) <= _STILL_M
    may_wait = confirms and task.kind != "reposition"
    return report.at >= task.at + (_UNCONFIRMED_S if may_wait else 0)


def _has_passed(
    forecaster: Forecaster,
    expected: Expected,
    before: Progress | None,
    report: Report,
    *,
    is_next: bool,
) -> bool:
    """Say whether the vehicle could have been there and driven on, at twice the modelled speed."""
    task, left_at = expected.task, expected.at
    if before and report.at - before.at <= RECENT_S:
        by_way_of_here = great_circle_m(before.place, report.place) + great_circle_m(
            report.place, task.place
        )
        if by_way_of_here <= great_circle_m(before.place, task.place) + _SAME_PLACE_M:
            return False  # It is standing still, or is still on its way there.
        if is_next:
            left_at = before.at + forecaster.rough_s(before.place, task.place) // 2
            left_at = left_at if task.kind == "dropoff" else max(left_at, task.at)
    return forecaster.rough_s(task.place, report.place) <= 2 * (report.at - left_at)

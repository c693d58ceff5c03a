"""A vehicle's outlook: the tasks that it has left, and when each is expected."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from app.domain.causes import why_unsuited
from app.domain.commitments import Commitment
from app.domain.dispatch.tasks import Agenda, Job, Task
from app.domain.places import Place, great_circle_m
from app.domain.times import DAY_S, HOUR_S, MINUTE_S
from app.domain.travel import IMPOSSIBLE_S, Travel
from app.domain.vehicles import RECOVERY_S
from app.domain.windows import RentalRequest

# An outlook reaches this far ahead, and further only for as long as a delay lasts.
LOOKAHEAD_S = 3 * HOUR_S
# An older position says too little of where the vehicle is now.
RECENT_S = 15 * MINUTE_S


class Progress(NamedTuple):
    """What is known of a vehicle from its reports: its latest position, and the tasks done."""

    at: int
    place: Place
    done: frozenset[str] = frozenset()
    # Whether it has ever reported a task as done. If not, that is inferred from its positions.
    confirms: bool = False

    def is_recent(self, now: int) -> bool:
        """Say whether the position is new enough to repair a schedule by."""
        return now - self.at <= RECENT_S


class Expected(NamedTuple):
    """A task still to do, and when it is expected to be done."""

    task: Task
    at: int

    @property
    def late_s(self) -> int:
        """How long after its planned time it is expected. It is negative if early."""
        return self.at - self.task.at


class Pending(NamedTuple):
    """A commitment with the tasks that it has left."""

    commitment: Commitment
    tasks: tuple[Expected, ...]
    # Whether its first task is done, so that someone may be aboard.
    is_begun: bool
    # When the vehicle is expected to be free for it, and to be free again after it.
    free_from: int
    ends: int

    @property
    def late_s(self) -> int:
        """How late its next task is expected to be."""
        return self.tasks[0].late_s


class Outlook(NamedTuple):
    """Where a vehicle was last known to be, and what it is expected to do from there."""

    place: Place
    pending: list[Pending]
    # Flagged commitments that it is not sent to, with the times that they would have had.
    given_up: list[Pending]


@dataclass(frozen=True)
class Forecaster:
    """Works out vehicles' outlooks, with drives that take their modelled time."""

    travel: Travel
    # The usual pace, in seconds for a metre of straight line, for drives that no schedule has.
    s_per_m: float
    boarding_s: int
    # A task counts as late once it is expected more than this long after its planned time.
    late_after_s: int

    def current(
        self, agenda: Agenda, progress: Progress | None, now: int, until: int | None = None
    ) -> Outlook:
        """Return the outlook now. With no recent report, the vehicle is taken to keep to it."""
        outlook = self.as_of(agenda, progress, now + LOOKAHEAD_S if until is None else until)
        if progress and progress.is_recent(now):
            return outlook
        left = []
        for each in outlook.pending:
            # A task stays a while if the vehicle would have said that it was done, or was late.
            stays = progress is not None and (progress.confirms or each.commitment.at_risk)
            since = now - RECOVERY_S if stays else now
            tasks = tuple(
                it
                for it in each.tasks
                if (it.task.until > now if it.task.until else it.at >= since)
                or each.commitment.handover
            )
            if tasks:
                is_begun = each.is_begun or len(tasks) < len(each.tasks)
                left.append(each._replace(tasks=tasks, is_begun=is_begun))
        return outlook._replace(pending=left)

    def as_of(self, agenda: Agenda, progress: Progress | None, until: int) -> Outlook:
        """Return the outlook at the latest report, for the commitments that start by `until`.

        What is flagged as at risk is still served, late, unless it is too late to be of use.
        """
        known = progress or Progress(agenda.state.since, agenda.state.place)
        jobs = [job for job in agenda.jobs if job.commitment.start <= until + DAY_S]
        waiting = sorted(_unfinished(jobs, known), key=lambda it: it[1] == 0)
        self.travel.prefetch(
            leg
            for job, _ in waiting
            if job.commitment.start <= until
            for leg in pairwise([job.comes_from, *(task.place for task in job.tasks)])
        )
        # A withdrawal or a reported return puts the vehicle at a place, whatever it last said.
        breaks = [
            it
            for it, _, _ in jobs
            if it.end > known.at and (it.kind == "withdrawal" or it.handover == "back")
        ]
        outlook, place, free_at = Outlook(known.place, [], []), known.place, known.at
        for number, (job, done) in enumerate(waiting):
            commitment = job.commitment
            for each in breaks:
                if each.start <= max(free_at, commitment.start) and not commitment.handover:
                    place, free_at = each.destination, max(free_at, each.end)
            timed = self._timed(job, done, place, free_at)
            if commitment.start > until and timed.late_s <= 0:
                break
            later = (it.commitment for it, _ in waiting[number + 1 :])
            # A vehicle is not sent to what its battery may not make.
            is_ruled_out = agenda.is_electric and commitment.standing == "unserved" and not done
            if commitment.will_be_driven or (
                not is_ruled_out and self._is_worth_serving(timed, later, breaks)
            ):
                # Riders who are aboard are delivered, even if the vehicle has been sold since.
                is_settled = commitment.will_be_driven or timed.is_begun
                if is_settled or not why_unsuited(agenda.state, commitment):
                    outlook.pending.append(timed)
                    place, free_at = commitment.destination, timed.ends
            elif timed.tasks[-1].at < IMPOSSIBLE_S:
                outlook.given_up.append(timed)
        return outlook

    def rough_s(self, origin: Place, destination: Place) -> int:
        """Return the time of a drive at the usual pace. It never asks a routing server."""
        return round(great_circle_m(origin, destination) * self.s_per_m)

    def _drive_s(self, place: Place, comes_from: Place, goal: Place) -> int:
        """Return the time from anywhere to `goal`, going by the scheduled leg from `comes_from`.

        Half way along it, half its time is left. So a new position needs no new route.
        """
        leg_s = self.travel.drive_s(comes_from, goal)
        if place == comes_from:
            return leg_s
        if leg_s >= IMPOSSIBLE_S:
            return self.rough_s(place, goal)
        left_m, leg_m = great_circle_m(place, goal), great_circle_m(comes_from, goal)
        if left_m < leg_m:
            return round(leg_s * left_m / leg_m)
        return leg_s + round((left_m - leg_m) * self.s_per_m)

    def _timed(self, job: Job, done: int, place: Place, free_from: int) -> Pending:
        commitment, timed, free_at = job.commitment, list[Expected](), free_from
        comes_from = job.tasks[done - 1].place if done else job.comes_from
        for task in job.tasks[done:]:
            if timed and commitment.request:
                at = free_at + commitment.request.duration_s
            else:
                drive_s = self._drive_s(place, comes_from, task.place)
                at = self.travel.traffic.arrival(free_at, drive_s)
            timed.append(Expected(task, at if task.kind == "dropoff" else max(at, task.at)))
            place = comes_from = task.place
            free_at = timed[-1].at + (self.boarding_s if commitment.ride else 0)
        if commitment.handover == "out":
            free_at = max(free_at, commitment.end)
        return Pending(commitment, tuple(timed), done > 0, free_from, free_at)

    def _is_worth_serving(
        self, late: Pending, later: Iterator[Commitment], breaks: Sequence[Commitment]
    ) -> bool:
        """Say whether the vehicle should still drive a commitment that is flagged as at risk.

        It must come within an hour, and be done before any withdrawal. A rental must also still
        be of use, and must not make an owner's ride late.
        """
        commitment = late.commitment
        if any(late.free_from <= each.start < late.ends for each in breaks):
            return False
        was_cut_off = any(
            each.kind == "withdrawal" and commitment.start < each.end <= late.free_from
            for each in breaks
        )
        if late.is_begun and not was_cut_off:
            return True
        if late.late_s > RECOVERY_S or not commitment.request:
            return late.late_s <= RECOVERY_S
        ride = next((each for each in later if each.ride), None)
        is_in_the_way = ride is not None and (
            self.travel.arrival(commitment.destination, ride.origin, late.ends)
            > ride.start + self.late_after_s
        )
        return (
            late.tasks[0].at < too_late_from(commitment.request, commitment.end)
            and not is_in_the_way
        )


def too_late_from(request: RentalRequest, booked_end: int) -> int:
    """Return when a late vehicle is of no more use: the rental is over, and cannot start anew."""
    return max(booked_end, request.latest_arrival - request.duration_s + 1)


def _is_over(task: Task, progress: Progress) -> bool:
    return task.id in progress.done or 0 < task.until <= progress.at


def _unfinished(jobs: Sequence[Job], progress: Progress) -> Iterator[tuple[Job, int]]:
    """Yield each job that has tasks left, with how many of its tasks are done.

    A rental's reported pick-up and return count, whoever reported them, and show that what was to
    come before it is over.
    """
    handed_over_at = max((it.start for it, _, _ in jobs if it.handover), default=0)
    for job in jobs:
        commitment, tasks, _ = job
        if commitment.handover:
            done = 1 if commitment.handover == "out" else len(tasks)
        elif commitment.end <= handed_over_at or (tasks and _is_over(tasks[-1], progress)):
            continue
        else:
            done = max((at for at, it in enumerate(tasks, 1) if it.id in progress.done), default=0)
        is_forgotten = commitment.at_risk and commitment.start + 2 * RECOVERY_S < progress.at
        if done < len(tasks) and (done or not is_forgotten):
            yield job, done

"""What a vehicle's report adds to its day: kilometres, and pick-ups on time or late."""

from datetime import tzinfo

from app.domain.dispatch.odometers import driven_m
from app.domain.dispatch.progress import Report
from app.domain.dispatch.tasks import Agenda
from app.domain.times import MINUTE_S, to_datetime
from app.repositories.progress import Tracked
from app.repositories.tallies import ReportedDay

LATE_S = 5 * MINUTE_S


def tally_of(
    report: Report, agenda: Agenda, before: Tracked, after: Tracked, zone: tzinfo | None
) -> ReportedDay | None:
    """Return what a report adds, if anything. One that is sent again adds nothing."""
    if report.done is None and report.odometer_m is None:
        return None
    day, metres = to_datetime(report.at, zone).date(), 0
    # The days of a longer silence are counted from the schedule, and must not count twice.
    if before.odometer and (day - to_datetime(before.odometer.at, zone).date()).days <= 1:
        metres = driven_m(before.odometer, after.odometer) or 0
    was_done, is_done = (it.progress and report.done in it.progress.done for it in (before, after))
    delays_s = [
        report.at - task.at
        for job in (agenda.jobs if is_done and not was_done else ())
        for task in job.tasks
        if task.id == report.done and task.kind in ("pickup", "handover")
    ]
    counts = metres, len(delays_s), sum(each > LATE_S for each in delays_s)
    return ReportedDay(str(day), report.vehicle_id, *counts) if any(counts) else None

"""Doing the jobs of the durable queue. Each is done at least once, so it must be safe to repeat."""

import logging
from collections.abc import Callable
from functools import partial

from app.logs import log_failure
from app.repositories.jobs import Job
from app.service.context import AppContext
from app.service.transaction.unit_of_work import UnitOfWork

log = logging.getLogger(__name__)
Work = Callable[[AppContext, Job], None]

# If a worker dies, another takes its job over after this long.
CLAIM_S = 15
_AFTER_FAILURE_S = 1


def do_jobs(
    context: AppContext,
    kind: str,
    work: Work,
    start: Callable[[Callable[[], None]], object] = lambda do: do(),
) -> None:
    """Take each job of a kind that is due, and `start` the work on it, which by default is here."""

    def take(uow: UnitOfWork) -> Job | None:
        job = next(iter(uow.jobs.due(kind, uow.now, 1)), None)
        return job and uow.jobs.take(job, uow.ids.short(), uow.now + CLAIM_S)

    while not (context.stopping.is_set() or context.outdated.is_set()):
        if (job := context.transactions.write(take, fleet=False)) is None:
            return
        context.jobs_in_hand[kind, job.key] = job
        start(partial(_do, context, work, job))


def _do(context: AppContext, work: Work, job: Job) -> None:
    """A job that fails is soon due again. Only one that loses its worker counts as a try."""
    write = partial(context.transactions.write, fleet=False)
    try:
        try:
            work(context, job)
        finally:
            context.jobs_in_hand.pop((job.kind, job.key), None)
        write(lambda uow: uow.jobs.remove(job))
    except Exception as error:
        log_failure(log, f"a job of the kind {job.kind!r}", error)
        again = job._replace(due_at=context.clock() + _AFTER_FAILURE_S, tries=job.tries - 1)
        write(lambda uow: uow.jobs.reschedule(again))


def note_worker(context: AppContext) -> None:
    """Show that a worker is running, for the metrics of processes on other machines."""
    context.transactions.write(lambda uow: uow.jobs.note_worker(uow.now), fleet=False)


def renew_claims(context: AppContext) -> None:
    """Keep other workers from taking over the jobs that this one is still doing."""

    def renew(uow: UnitOfWork) -> None:
        for job in list(context.jobs_in_hand.values()):
            uow.jobs.reschedule(job._replace(due_at=uow.now + CLAIM_S))

    if context.jobs_in_hand:
        context.transactions.write(renew, fleet=False)

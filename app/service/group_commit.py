"""Running many callers' commands in one transaction, so that they share the cost of its commit."""

import logging
from collections.abc import Sequence
from contextlib import AbstractContextManager

from sqlalchemy.exc import SQLAlchemyError

from app.domain.errors import RouterError
from app.service.commands import Answer, Submission, execute
from app.service.context import AppContext
from app.service.rentals.pickup_return import settle_deadlines
from app.service.transaction.unit_of_work import UnitOfWork
from app.store.database import UNAVAILABLE

log = logging.getLogger(__name__)

Outcome = Answer | Exception


def group_commit(context: AppContext, submissions: Sequence[Submission]) -> list[Outcome]:
    """Run and commit the commands, and return the answer or the exception of each.

    A command that fails changes nothing, and does not affect the others.
    """
    failed: dict[int, Outcome] = {}
    if context.travel.is_remote:
        # A dry run caches the routing server's answers, so that the lock is not held for them.
        tried = enumerate(dry_run_group(context, submissions))
        failed = {at: outcome for at, outcome in tried if isinstance(outcome, RouterError)}
    rest = [each for at, each in enumerate(submissions) if at not in failed]
    outcomes = iter(_commit(context, rest))
    return [failed[at] if at in failed else next(outcomes) for at in range(len(submissions))]


def dry_run_group(context: AppContext, submissions: Sequence[Submission]) -> list[Outcome]:
    """Return what the commands would be answered, and change nothing."""
    return _run_all(context.transactions.dry_run(), submissions)


def sync_and_settle(context: AppContext) -> None:
    """Bring the fleet cache and Redis up to date, and act on deadlines that have passed."""
    if context.transactions.sync():
        group_commit(context, [])


def _commit(context: AppContext, submissions: Sequence[Submission]) -> list[Outcome]:
    try:
        return _run_all(context.transactions.write(), submissions)
    except UNAVAILABLE:
        raise
    except Exception:
        log.warning("a group commit failed; its commands are tried one by one", exc_info=True)
        return [_commit_alone(context, each) for each in submissions]


def _commit_alone(context: AppContext, submission: Submission) -> Outcome:
    """Commit one command. It never raises, since others of its group may be committed by now."""
    try:
        return _run_all(context.transactions.write(), [submission])[0]
    except Exception as error:
        return error


def _run_all(
    transaction: AbstractContextManager[UnitOfWork], submissions: Sequence[Submission]
) -> list[Outcome]:
    outcomes: list[Outcome] = []
    with transaction as uow:
        settle_deadlines(uow)
        uow.load_idempotency_records([each.key.id for each in submissions if each.key])
        for submission in submissions:
            try:
                outcomes.append(execute(uow, submission))
            except SQLAlchemyError:
                raise  # Postgres has aborted the transaction.
            except Exception as error:
                outcomes.append(error)
    return outcomes

"""Deciding many callers' commands together, so that they share the cost of one commit."""

import logging
import time
from collections.abc import Sequence
from functools import partial

from sqlalchemy.exc import SQLAlchemyError

from app.domain.errors import RouterError
from app.service.commands import Answer, Submission, execute
from app.service.context import AppContext
from app.service.errors import RefusedError, overloaded
from app.service.rentals.pickup_return import settle_deadlines
from app.service.transaction.known_legs import LegsMissingError
from app.service.transaction.manager import REQUEST_PATIENCE_S, pause_s
from app.service.transaction.unit_of_work import UnitOfWork
from app.store import events as event_store
from app.store.database import UNAVAILABLE

log = logging.getLogger(__name__)

Outcome = Answer | Exception


class ConflictError(Exception):
    """Another commit changed what a command had read. It did nothing, and must be run again."""


def group_commit(context: AppContext, submissions: Sequence[Submission]) -> list[Outcome]:
    """Run and commit the commands, and return the answer or the exception of each.

    A command that fails changes nothing, and does not affect the others.
    """
    return _until_settled(context, submissions, is_dry=False)


def dry_run_group(context: AppContext, submissions: Sequence[Submission]) -> list[Outcome]:
    """Return what the commands would be answered, and change nothing."""
    return _until_settled(context, submissions, is_dry=True)


def _until_settled(
    context: AppContext, submissions: Sequence[Submission], *, is_dry: bool
) -> list[Outcome]:
    outcomes: list[Outcome] = [overloaded()] * len(submissions)
    left, conflicts = list(range(len(submissions))), 0
    deadline = time.monotonic() + REQUEST_PATIENCE_S
    while left and time.monotonic() < deadline:
        group, tried, left = [submissions[at] for at in left], left, []
        try:
            if is_dry:
                results = context.transactions.dry_run(partial(_run_all, group))
            else:
                results = _try_commit(context, group)
        except Exception as error:
            results = [error] * len(group)
        for at, outcome in zip(tried, results, strict=True):
            if isinstance(outcome, ConflictError):
                left.append(at)
            elif isinstance(outcome, LegsMissingError):
                try:
                    context.transactions.fetch(outcome.missing)
                    left.append(at)
                except RouterError as error:
                    outcomes[at] = error
            else:
                outcomes[at] = outcome
        conflicts += any(isinstance(each, ConflictError) for each in results)
        if left and conflicts:
            time.sleep(pause_s(conflicts))
    return outcomes


def sync_and_settle(context: AppContext) -> None:
    """Bring the fleet cache and Redis up to date, and finish what is due or was left undone."""
    transactions = context.transactions
    if transactions.sync():
        missing, _ = transactions.try_write(settle_deadlines)
        if missing:
            transactions.fetch(missing.missing)
            transactions.try_write(settle_deadlines)
    with context.reading() as connection:
        has_queued_events = event_store.has_queued(connection)
    if has_queued_events:
        transactions.release_queued_events()


def _try_commit(context: AppContext, submissions: Sequence[Submission]) -> list[Outcome]:
    try:
        outcomes, lost = context.transactions.try_write(partial(_run_all, submissions))
    except (*UNAVAILABLE, RefusedError) as error:
        return [error] * len(submissions)
    except Exception as error:
        if len(submissions) == 1:
            return [error]
        log.warning("a group commit failed; its commands are tried one by one", exc_info=True)
        return [_try_commit(context, [each])[0] for each in submissions]
    return [ConflictError() if step in lost else each for step, each in enumerate(outcomes, 1)]


def _run_all(submissions: Sequence[Submission], uow: UnitOfWork) -> list[Outcome]:
    unsettled = settle_deadlines(uow)
    uow.load_idempotency_records([each.key.id for each in submissions if each.key])
    outcomes: list[Outcome] = []
    for submission in submissions:
        uow.begin_step()
        try:
            outcomes.append(execute(uow, submission, unsettled))
        except SQLAlchemyError:
            raise  # Postgres has aborted the snapshot.
        except Exception as error:
            outcomes.append(error)
    return outcomes

"""Deciding many callers' commands together, so that they share the cost of one commit."""

import logging
import math
import time
from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial
from http import HTTPStatus

from sqlalchemy.exc import SQLAlchemyError

from app.service.commands import Answer, Command, Submission
from app.service.context import AppContext
from app.service.errors import RefusedError, key_reused
from app.service.problems import STATUS_OF, problem_of
from app.service.rentals.pickup_return import settle_deadlines
from app.service.transaction.manager import REQUEST_PATIENCE_S, ConflictError
from app.service.transaction.unit_of_work import UnitOfWork
from app.store import events as event_store
from app.store.database import UNAVAILABLE, to_json
from app.store.idempotency import IdempotencyRecord

log = logging.getLogger(__name__)

Outcome = Answer | Exception


def group_commit(
    context: AppContext, submissions: Sequence[Submission], slice_s: float = math.inf
) -> list[Outcome]:
    """Run and commit the commands once, and return the answer or the exception of each.

    No command is begun after `slice_s`, so there may be outcomes for the first few only. A command
    that fails changes nothing. After ConflictError or LegsMissingError it should be run again.
    """
    try:
        outcomes, lost = context.transactions.try_write(partial(_run_all, submissions, slice_s))
    except (*UNAVAILABLE, RefusedError) as error:
        return [error] * len(submissions)
    except Exception as error:
        if len(submissions) == 1:
            return [error]
        log.warning("a group commit failed; its commands are tried one by one", exc_info=True)
        return [group_commit(context, [each])[0] for each in submissions]
    return [ConflictError() if step in lost else each for step, each in enumerate(outcomes, 1)]


def dry_run_group(
    context: AppContext, submissions: Sequence[Submission], slice_s: float = math.inf
) -> list[Outcome]:
    """Return what each command would be answered if it ran alone, and change nothing."""
    run_all = partial(_run_all, submissions, slice_s, is_dry=True)
    return context.transactions.dry_run(run_all, REQUEST_PATIENCE_S)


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


def _run_all(
    submissions: Sequence[Submission], slice_s: float, uow: UnitOfWork, *, is_dry: bool = False
) -> list[Outcome]:
    uow.unsettled = settle_deadlines(uow)
    uow.load_idempotency_records([each.key.id for each in submissions if each.key])
    outcomes: list[Outcome] = []
    stop_at = time.monotonic() + slice_s
    for submission in submissions:
        uow.begin_step()
        try:
            with uow.savepoint(is_kept=False) if is_dry else nullcontext():
                outcomes.append(_execute(uow, submission))
        except SQLAlchemyError:
            raise  # Postgres has aborted the snapshot.
        except Exception as error:
            outcomes.append(error)
        if time.monotonic() >= stop_at:
            break
    return outcomes


def _execute(uow: UnitOfWork, submission: Submission) -> Answer:
    """Run the command, or repeat the stored answer if its key has been used before.

    The answer is saved in the same commit as the change, so neither exists without the other.
    """
    command, key = submission.command, submission.key
    if key is None:
        return _run(uow, command)
    if record := uow.idempotency_record(key.id):
        if record.fingerprint != key.fingerprint:
            raise key_reused()
        return Answer(record.status, record.body)
    try:
        answer = _run(uow, command)
    except RefusedError as error:
        # A conflict is an answer, and is stored. Any other failure leaves the key unused.
        if STATUS_OF[error.code] != HTTPStatus.CONFLICT:
            raise
        answer = Answer(STATUS_OF[error.code], to_json(problem_of(error)))
    uow.save_idempotency_record(
        IdempotencyRecord(
            id=key.id,
            fingerprint=key.fingerprint,
            status=answer.status,
            body=answer.body,
            created_at=uow.now,
        )
    )
    return answer


def _run(uow: UnitOfWork, command: Command) -> Answer:
    return uow.run(lambda _: Answer(int(command.status), to_json(command.run(uow))))

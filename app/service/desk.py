"""Running many callers' changes in one transaction, so that they share its commit."""

import logging
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

from sqlalchemy.exc import SQLAlchemyError

from app.domain.errors import RouterError
from app.service.context import Service
from app.service.draft import Draft
from app.service.handover import settle_deadlines
from app.store.database import UNAVAILABLE

log = logging.getLogger(__name__)


class Task(NamedTuple):
    run: Callable[[Draft], Any]
    # The receipt that it will ask for, so that all of a batch's are read at once.
    receipt_id: str | None = None


def commit_together(service: Service, tasks: Sequence[Task]) -> list[Any]:
    """Each task's result or exception, once committed. A task that fails changes nothing."""
    failed: dict[int, RouterError] = {}
    if service.travel.is_remote:
        # The router is asked now, so that its answers are at hand while the lock is held.
        rehearsed = enumerate(rehearse_together(service, tasks))
        failed = {at: outcome for at, outcome in rehearsed if isinstance(outcome, RouterError)}
    outcomes = iter(_commit(service, [task for at, task in enumerate(tasks) if at not in failed]))
    return [failed[at] if at in failed else next(outcomes) for at in range(len(tasks))]


def rehearse_together(service: Service, tasks: Sequence[Task]) -> list[Any]:
    return _run(service.ledger.rehearse(), tasks)


def keep_up(service: Service) -> None:
    """What a process does between requests."""
    if service.ledger.keep_in_step():
        commit_together(service, [])


def _commit(service: Service, tasks: Sequence[Task]) -> list[Any]:
    try:
        return _run(service.ledger.write(), tasks)
    except UNAVAILABLE:
        raise
    except Exception:
        log.warning("a shared commit failed; its changes are tried one by one", exc_info=True)
        return [_commit_alone(service, task) for task in tasks]


def _commit_alone(service: Service, task: Task) -> Any:
    """Earlier tasks of the batch may be committed by now, so nothing here may fail them."""
    try:
        return _run(service.ledger.write(), [task])[0]
    except Exception as error:
        return error


def _run(transaction: AbstractContextManager[Draft], tasks: Sequence[Task]) -> list[Any]:
    outcomes = []
    with transaction as draft:
        settle_deadlines(draft)
        draft.read_receipts([task.receipt_id for task in tasks if task.receipt_id])
        for task in tasks:
            try:
                with draft.savepoint():
                    outcomes.append(task.run(draft))
            except SQLAlchemyError:
                raise  # Postgres has aborted the transaction.
            except Exception as error:
                outcomes.append(error)
    return outcomes

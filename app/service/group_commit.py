"""Running many callers' changes in one transaction, so that they share its commit."""

import logging
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

from sqlalchemy.exc import SQLAlchemyError

from app.domain.errors import RouterError
from app.service.context import AppContext
from app.service.rentals.pickup_return import settle_deadlines
from app.service.transaction.unit_of_work import UnitOfWork
from app.store.database import UNAVAILABLE

log = logging.getLogger(__name__)


class Command(NamedTuple):
    run: Callable[[UnitOfWork], Any]
    # The receipt that it will ask for, so that all of a batch's are read at once.
    idempotency_id: str | None = None


def group_commit(context: AppContext, commands: Sequence[Command]) -> list[Any]:
    """Each task's result or exception, once committed. A task that fails changes nothing."""
    failed: dict[int, RouterError] = {}
    if context.travel.is_remote:
        # The router is asked now, so that its answers are at hand while the lock is held.
        tried = enumerate(dry_run_group(context, commands))
        failed = {at: outcome for at, outcome in tried if isinstance(outcome, RouterError)}
    outcomes = iter(
        _commit(context, [command for at, command in enumerate(commands) if at not in failed])
    )
    return [failed[at] if at in failed else next(outcomes) for at in range(len(commands))]


def dry_run_group(context: AppContext, commands: Sequence[Command]) -> list[Any]:
    return _run(context.transactions.dry_run(), commands)


def keep_up(context: AppContext) -> None:
    """What a process does between requests."""
    if context.transactions.sync():
        group_commit(context, [])


def _commit(context: AppContext, commands: Sequence[Command]) -> list[Any]:
    try:
        return _run(context.transactions.write(), commands)
    except UNAVAILABLE:
        raise
    except Exception:
        log.warning("a shared commit failed; its changes are tried one by one", exc_info=True)
        return [_commit_alone(context, command) for command in commands]


def _commit_alone(context: AppContext, command: Command) -> Any:
    """Earlier tasks of the batch may be committed by now, so nothing here may fail them."""
    try:
        return _run(context.transactions.write(), [command])[0]
    except Exception as error:
        return error


def _run(transaction: AbstractContextManager[UnitOfWork], commands: Sequence[Command]) -> list[Any]:
    outcomes = []
    with transaction as uow:
        settle_deadlines(uow)
        uow.load_idempotency_records(
            [command.idempotency_id for command in commands if command.idempotency_id]
        )
        for command in commands:
            try:
                with uow.savepoint():
                    outcomes.append(command.run(uow))
            except SQLAlchemyError:
                raise  # Postgres has aborted the transaction.
            except Exception as error:
                outcomes.append(error)
    return outcomes

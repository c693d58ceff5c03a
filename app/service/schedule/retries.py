"""Working off the backlog."""

import logging
from collections.abc import Callable
from functools import partial

from app.logs import log_failure
from app.schedule.backlog import Kind
from app.service.context import AppContext
from app.service.transaction.unit_of_work import UnitOfWork

log = logging.getLogger(__name__)

_LONGEST_REST_S = 0.1


def work_off(context: AppContext, kind: Kind, retry: Callable[[str, UnitOfWork], object]) -> None:
    """Try each thing that is worth it, in a commit of its own. One that fails stops no other."""

    def follow_and_retry(key: str, uow: UnitOfWork) -> None:
        uow.cache.backlog.follow_fleet()
        retry(key, uow)

    transactions = context.transactions
    backlog, ready = transactions.dry_run(
        lambda it: (it.cache.backlog, it.cache.backlog.take(kind, it.now))
    )
    for key in ready:
        if context.stopping.is_set():
            return
        began = context.clock.elapsed()
        try:
            transactions.write(partial(follow_and_retry, key))
        except Exception as error:
            log_failure(log, f"trying a {kind} of the backlog again", error)
            backlog.put_back(kind, key)
        # Another step needs several brief turns, and would wait for a whole try before each.
        context.clock.pause(min(context.clock.elapsed() - began, _LONGEST_REST_S))

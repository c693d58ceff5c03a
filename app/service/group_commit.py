"""Deciding many callers' commands together, so that they share the cost of one commit."""

import logging
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from functools import partial
from typing import Protocol

from app.domain.errors import InputError, StoreError, StoreUnavailableError
from app.service.commands import Answer, Submission, answer_once
from app.service.context import AppContext
from app.service.errors import RefusedError
from app.service.rentals.pickup_return import settle_deadlines
from app.service.transaction.attempts import REQUEST_PATIENCE_S, ConflictError
from app.service.transaction.known_legs import LegsMissingError
from app.service.transaction.unit_of_work import UnitOfWork

log = logging.getLogger(__name__)

Result = Answer | Exception


class Pace(Protocol):
    """Decides for how long a group goes on while others wait."""

    def paced(self, items: Sequence[Submission]) -> Iterable[Submission]:
        """Hand out the commands in order, at least one, until the group must end."""

    def has_time(self) -> bool:
        """Say whether the group may begin more work."""


def group_commit(
    context: AppContext, submissions: Sequence[Submission], pace: Pace | None = None
) -> list[Result]:
    """Run and commit the commands once, and return the answer or the exception of each.

    If `pace` ends the group early, there are results for the first few only. A command that fails
    changes nothing. After ConflictError or LegsMissingError it should be run again.
    """
    try:
        results, lost = context.transactions.attempt(partial(_run_all, submissions, pace))
    except (StoreUnavailableError, RefusedError) as error:
        return [error] * len(submissions)
    except Exception as error:
        if len(submissions) == 1:
            return [error]
        log.warning("a group commit failed; its commands are tried one by one", exc_info=True)
        return [group_commit(context, [each])[0] for each in submissions]
    return [ConflictError() if step in lost else each for step, each in enumerate(results, 1)]


def dry_run_group(
    context: AppContext, submissions: Sequence[Submission], pace: Pace | None = None
) -> list[Result]:
    """Return what each command would be answered if it ran alone, and change nothing."""
    run_all = partial(_run_all, submissions, pace, is_dry=True)
    return context.transactions.dry_run(run_all, REQUEST_PATIENCE_S)


def sync_and_settle(context: AppContext) -> None:
    """Bring the fleet cache and Redis up to date, and finish what is due or was left undone."""
    transactions = context.transactions
    if transactions.sync():
        missing, _ = transactions.attempt(settle_deadlines)
        if missing:
            transactions.fetch(missing.missing)
            transactions.attempt(settle_deadlines)
    transactions.release_queued_events()


def _run_all(
    submissions: Sequence[Submission], pace: Pace | None, uow: UnitOfWork, *, is_dry: bool = False
) -> list[Result]:
    uow.unsettled = settle_deadlines(uow)
    uow.load_answers([each.key.id for each in submissions if each.key])
    results: list[Result] = []
    if pace:
        uow.has_time = pace.has_time
    for submission in pace.paced(submissions) if pace else submissions:
        uow.begin_step()
        try:
            with uow.savepoint(is_kept=False) if is_dry else nullcontext():
                results.append(answer_once(uow, submission))
        except StoreError:
            raise
        except (RefusedError, InputError, LegsMissingError) as error:
            # Its traceback would lead back here, and keep the whole group in memory.
            results.append(error.with_traceback(None))
        except Exception as error:
            results.append(error)
    return results

"""Handing a command to the service, with the request's Idempotency-Key."""

import asyncio
import json
import re
from collections.abc import Awaitable, Callable
from functools import partial
from http import HTTPStatus
from typing import Any, TypeVar

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool

from app.api.auth import act_of, caller_of, party_of, unsealer_of
from app.api.batcher import Batcher
from app.api.idempotency import digest_of, idempotency_key_of
from app.api.responses import answer_response, json_response
from app.api.runtime import context_of, header_of, runtime_of
from app.domain.errors import RouterError
from app.service.commands import Answer, Command, Plain, Submission, carry_out
from app.service.errors import invalid, overloaded
from app.service.keys import Unseal
from app.service.schedule.previews import as_previewed
from app.service.transaction.attempts import REQUEST_PATIENCE_S, Attempts, ConflictError
from app.service.transaction.known_legs import LegsMissingError
from app.service.transaction.transactions import Decide
from app.service.transaction.unit_of_work import UnitOfWork

T = TypeVar("T")
Runner = Callable[[Callable[[], Answer]], Awaitable[Answer]]

# A request stops waiting for the planner when it has only this long left.
_AFTER_SOLVING_S = 2


async def commit(request: Request, command: Command, is_dry: bool = False) -> Response:
    """Queue a brief command for the next group commit, and answer once that is committed.

    If dry, it only says what it would do.
    """
    key = None if is_dry else idempotency_key_of(request)
    command = as_previewed(command, expected_losses_of(request))
    runtime, submission = runtime_of(request), Submission(command, key, act_of(request))
    queue = runtime.dry_runs if is_dry else runtime.commits
    return answer_response(await until_decided(request, queue, submission), is_dry)


async def commit_alone(
    request: Request, command: Command, is_dry: bool = False, run: Runner = run_in_threadpool
) -> Response:
    """Carry out a command in a commit of its own, on a thread that `run` gives it."""
    key = idempotency_key_of(request)
    command = as_previewed(command, expected_losses_of(request))
    answer = await run(
        partial(carry_out, context_of(request), command, key, is_dry, act_of(request))
    )
    return answer_response(answer, is_dry)


async def write(request: Request, decide: Decide[object], status: int = HTTPStatus.OK) -> Response:
    """Commit a change that needs no vehicle, and answer with what `decide` returns."""
    return await commit_alone(request, Plain(decide, status))


async def write_secret(
    request: Request, decide: Callable[[UnitOfWork, Unseal], object], member: str, form: str = "{}"
) -> Response:
    """Commit a new key or link. The answer's `member` is a seed, and is shown as its secret."""
    key, unseal = idempotency_key_of(request), unsealer_of(request)
    # Another key of the same caller would make another secret of the same seed.
    key = key and key._replace(fingerprint=digest_of([key.fingerprint, caller_of(request).key_id]))
    command = Plain(lambda uow: decide(uow, unseal), HTTPStatus.CREATED)
    answer = await run_in_threadpool(
        carry_out, context_of(request), command, key, False, act_of(request)
    )
    body = json.loads(answer.body)
    return json_response(body | {member: form.replace("{}", unseal(body[member]))}, answer.status)


async def until_decided(request: Request, queue: Batcher[T], item: T) -> Any:
    """Queue an item, and again after a conflict or once the legs that it lacked are fetched.

    It waits for the router or planner here, outside the queue, so that nobody else waits with it.
    """
    runtime, party = runtime_of(request), party_of(request)
    context = runtime.context
    attempts = Attempts(context.clock, context.ids, REQUEST_PATIENCE_S)
    for left_s in attempts:
        try:
            return await queue.submit(item, party, left_s)
        except ConflictError:
            await asyncio.sleep(attempts.pause_s())
        except LegsMissingError as error:
            problems = error.missing.problems
            try:
                async with asyncio.timeout(attempts.left_s() - _AFTER_SOLVING_S * bool(problems)):
                    await runtime.routing.run(
                        party, partial(context.transactions.fetch, error.missing)
                    )
            except TimeoutError:
                if not problems:
                    raise RouterError("the routing server did not answer in time") from None
                # A breakdown must be recorded even so. The backlog then plans again.
                context.transactions.plans.forgo(problems)
    raise overloaded()


def expected_losses_of(request: Request) -> int | None:
    """Return how many rentals and trips the caller accepts to leave without a vehicle, if said."""
    if (text := header_of(request, b"expected-losses")) is None:
        return None
    if not re.fullmatch("[0-9]{1,9}", text):
        raise invalid("Expected-Losses", "must be a whole number")
    return int(text)

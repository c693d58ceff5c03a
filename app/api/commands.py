"""Handing a command to the service, with the request's Idempotency-Key."""

import asyncio
import hashlib
import json
import secrets
import time
from functools import partial
from http import HTTPStatus
from typing import Any, TypeVar

from fastapi import Request, Response

from app.api.auth import caller_of, party_of
from app.api.batcher import Batcher
from app.api.responses import answer_response
from app.api.runtime import runtime_of
from app.domain.errors import RouterError
from app.service.commands import Answer, Command, IdempotencyKey, Submission
from app.service.errors import invalid
from app.service.transaction.known_legs import LegsMissingError
from app.service.transaction.manager import REQUEST_PATIENCE_S, ConflictError, pause_s

T = TypeVar("T")

_MAX_KEY_LENGTH = 255
_canonical_json = json.JSONEncoder(sort_keys=True, check_circular=False).encode

# Read from the raw request, which is quicker than a declared parameter, and so documented here.
IDEMPOTENT: dict[str, Any] = {
    "parameters": [
        {
            "name": "Idempotency-Key",
            "in": "header",
            "description": "Makes a retry safe: the first answer is given again, for 7 days.",
            "schema": {"type": "string", "minLength": 1, "maxLength": _MAX_KEY_LENGTH},
        }
    ]
}


async def commit(request: Request, command: Command) -> Response:
    """Queue the command for the next group commit, and answer once that is committed."""
    key = await idempotency_key_of(request)
    return answer_response(await submit(request, Submission(command, key)))


async def dry_run(request: Request, command: Command) -> Response:
    """Answer the command from the current schedule, without a lock or a commit."""
    return answer_response(await submit(request, Submission(command), is_dry=True))


async def submit(request: Request, submission: Submission, *, is_dry: bool = False) -> Answer:
    """Have a command committed, or only tried, and return its answer."""
    runtime = runtime_of(request)
    queue = runtime.dry_runs if is_dry else runtime.commits
    answer: Answer = await until_decided(request, queue, submission)
    return answer


async def until_decided(request: Request, queue: Batcher[T], item: T) -> Any:
    """Queue an item, and again after a conflict or once the legs that it lacked are fetched.

    It waits for the router here, outside the queue, so that nobody else waits with it.
    """
    runtime, party, conflicts = runtime_of(request), party_of(request), 0
    deadline = time.monotonic() + REQUEST_PATIENCE_S
    while True:
        try:
            return await queue.submit(item, party, deadline - time.monotonic())
        except ConflictError:
            conflicts += 1
            await asyncio.sleep(pause_s(conflicts))
        except LegsMissingError as error:
            fetch = partial(runtime.context.transactions.fetch, error.missing)
            try:
                async with asyncio.timeout(deadline - time.monotonic()):
                    await runtime.routing.run(party, fetch)
            except TimeoutError:
                raise RouterError("the routing server did not answer in time") from None


async def commit_or_preview(request: Request, command: Command, is_dry_run: bool) -> Response:
    """Commit the command, or only say what it would do. A dry run creates nothing, so it is 200."""
    if not is_dry_run:
        return await commit(request, command)
    response = await dry_run(request, command)
    response.status_code = HTTPStatus.OK
    return response


async def idempotency_key_of(request: Request) -> IdempotencyKey | None:
    """Return the request's Idempotency-Key with its fingerprint, if it has one."""
    key_id = idempotency_id_of(request)
    return None if key_id is None else IdempotencyKey(key_id, await _fingerprint(request))


def id_from_key(request: Request, prefix: str) -> str:
    """Make an id for what the request creates. A retry under its Idempotency-Key makes the same."""
    return f"{prefix}-{(idempotency_id_of(request) or secrets.token_hex())[:16]}"


def idempotency_id_of(request: Request) -> str | None:
    """A digest of the caller and their Idempotency-Key, if they sent one."""
    key = request.headers.get("idempotency-key")
    if key is None:
        return None
    if not 0 < len(key) <= _MAX_KEY_LENGTH:
        raise invalid("Idempotency-Key", f"must have 1 to {_MAX_KEY_LENGTH} characters")
    caller = caller_of(request)
    return _digest([caller.role, caller.subject, key])


async def _fingerprint(request: Request) -> str:
    """Hash the method, path and body. Spacing and the order of JSON members are ignored."""
    body = await request.body()
    try:
        content = json.loads(body)
    except ValueError:
        content = body.hex()
    return _digest([request.method, request.scope["path"], content])


def _digest(value: Any) -> str:
    return hashlib.sha256(_canonical_json(value).encode()).hexdigest()

"""Sending a change to the desk, at most once for each Idempotency-Key."""

import hashlib
import json
from collections.abc import Callable
from typing import Any

from fastapi import Request, Response

from app.api.auth import caller_of
from app.api.responses import STATUS_OF, problem_of, stored_response
from app.api.runtime import runtime_of
from app.service.errors import RefusedError, invalid, key_reused
from app.service.group_commit import Command
from app.service.transaction.unit_of_work import UnitOfWork
from app.store.database import to_json
from app.store.idempotency import IdempotencyRecord

_MAX_KEY_LENGTH = 255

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


async def commit(
    request: Request, change: Callable[[UnitOfWork], Any], status: int = 200
) -> Response:
    """Answers with what `change` returns, once that is committed."""
    idempotency_id = idempotency_id_of(request)
    if idempotency_id is None:
        command = Command(lambda uow: (to_json(change(uow)), status))
    else:
        command = _once(idempotency_id, await _fingerprint(request), change, status)
    return stored_response(*await runtime_of(request).changes.submit(command))


def _once(
    idempotency_id: str, fingerprint: str, change: Callable[[UnitOfWork], Any], status: int
) -> Command:
    """The receipt is committed with the change, so neither exists without the other."""

    def run(uow: UnitOfWork) -> tuple[str, int]:
        record = uow.idempotency_record(idempotency_id)
        if record is None:
            outcome, answer = _outcome(uow, change, status)
            record = IdempotencyRecord(
                idempotency_id, fingerprint, outcome, to_json(answer), uow.now
            )
            uow.save_idempotency_record(record)
        elif record.fingerprint != fingerprint:
            raise key_reused()
        return record.body, record.status

    return Command(run, idempotency_id)


def _outcome(uow: UnitOfWork, change: Callable[[UnitOfWork], Any], status: int) -> tuple[int, Any]:
    """A conflict is an answer, and is kept. Bad input and outages leave the key unused."""
    try:
        with uow.savepoint():
            return status, change(uow)
    except RefusedError as error:
        if STATUS_OF[error.code] != 409:
            raise
        return 409, problem_of(error)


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
    """Spacing and the order of members make no difference."""
    body = await request.body()
    try:
        content = json.loads(body)
    except ValueError:
        content = body.hex()
    return _digest([request.method, request.scope["path"], content])


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()

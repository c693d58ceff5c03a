"""Sending a change to the desk, at most once for each Idempotency-Key."""

import hashlib
import json
from collections.abc import Callable
from typing import Any

from fastapi import Request, Response

from app.api.access import caller_of
from app.api.answers import STATUS_OF, problem_of, stored_response
from app.api.runtime import runtime_of
from app.service.desk import Task
from app.service.draft import Draft
from app.service.errors import RefusedError, invalid, key_reused
from app.store.database import to_json
from app.store.receipts import Receipt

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


async def commit(request: Request, change: Callable[[Draft], Any], status: int = 200) -> Response:
    """Answers with what `change` returns, once that is committed."""
    receipt_id = receipt_id_of(request)
    if receipt_id is None:
        task = Task(lambda draft: (to_json(change(draft)), status))
    else:
        task = _once(receipt_id, await _fingerprint(request), change, status)
    return stored_response(*await runtime_of(request).changes.submit(task))


def _once(receipt_id: str, fingerprint: str, change: Callable[[Draft], Any], status: int) -> Task:
    """The receipt is committed with the change, so neither exists without the other."""

    def run(draft: Draft) -> tuple[str, int]:
        receipt = draft.receipt(receipt_id)
        if receipt is None:
            outcome, answer = _outcome(draft, change, status)
            receipt = Receipt(receipt_id, fingerprint, outcome, to_json(answer), draft.now)
            draft.keep_receipt(receipt)
        elif receipt.fingerprint != fingerprint:
            raise key_reused()
        return receipt.body, receipt.status

    return Task(run, receipt_id)


def _outcome(draft: Draft, change: Callable[[Draft], Any], status: int) -> tuple[int, Any]:
    """A conflict is an answer, and is kept. Bad input and outages leave the key unused."""
    try:
        with draft.savepoint():
            return status, change(draft)
    except RefusedError as error:
        if STATUS_OF[error.code] != 409:
            raise
        return 409, problem_of(error)


def receipt_id_of(request: Request) -> str | None:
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

"""Responses: JSON, and RFC 9457 problem documents."""

import logging
from typing import Any

import msgspec
from fastapi import Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from app.domain.errors import Fault, InputError, RouterError, StoreUnavailableError
from app.files.source import shortened
from app.logs import log_failure
from app.metrics import count_refusal
from app.service.commands import Answer
from app.service.errors import Code, RefusedError, worded
from app.service.problems import STATUS_OF, problem_of

log = logging.getLogger(__name__)

PROBLEM_MEDIA_TYPE = "application/problem+json"
_MAX_FAULTS = 50
# Where pydantic's own message speaks of Python.
_MESSAGES = {
    "extra_forbidden": "is not a known field",
    "missing": "is required",
    "model_attributes_type": "must be a JSON object",
    "model_type": "must be a JSON object",
    "list_type": "must be a JSON array",
}
# The faults that name a limit, each with its name in pydantic's context.
_LIMITS = {
    "less_than_equal": ("le", "must be at most {limit}"),
    "less_than": ("lt", "must be less than {limit}"),
    "greater_than_equal": ("ge", "must be at least {limit}"),
    "greater_than": ("gt", "must be more than {limit}"),
    "string_too_long": ("max_length", "may have {limit} characters at most"),
    "too_long": ("max_length", "may have {limit} items at most"),
}


def json_response(value: Any, status: int = 200) -> Response:
    """Encode a value as a JSON response."""
    return Response(msgspec.json.encode(value), status, media_type="application/json")


def answer_response(answer: Answer, is_dry: bool = False) -> Response:
    """Turn a command's answer into a response. A dry run creates nothing, so it is 200."""
    if answer.status == 204:
        return Response(status_code=204)
    if answer.status < 400:
        return Response(
            answer.body, 200 if is_dry else answer.status, media_type="application/json"
        )
    count_refusal(msgspec.json.decode(answer.body))
    return Response(answer.body, answer.status, media_type=PROBLEM_MEDIA_TYPE)


def problem_response(error: Exception) -> Response:
    """Turn any exception into a problem document, with the headers that its status needs."""
    problem = problem_of(_as_refusal(error))
    count_refusal(problem)
    status = problem["status"]
    headers = dict(error.headers or {}) if isinstance(error, HTTPException) else {}
    if status in (429, 503):
        headers["Retry-After"] = "1"
    if status == 401:
        headers["WWW-Authenticate"] = "Bearer"
    return Response(msgspec.json.encode(problem), status, headers, PROBLEM_MEDIA_TYPE)


def _as_refusal(error: Exception) -> RefusedError | InputError:
    if isinstance(error, RequestValidationError):
        error = InputError(map(_validation_fault, error.errors()[:_MAX_FAULTS]))
    match error:
        case RefusedError() | InputError():
            return error
        case HTTPException(status_code=404):
            return RefusedError("not_found", "There is no such endpoint. See /docs.")
        case HTTPException(status_code=405):
            return RefusedError("method_not_allowed", "This endpoint does not take that method.")
        case HTTPException():
            return RefusedError("invalid_input", "The body is not JSON in UTF-8.")
    log_failure(log, "a request", error)
    if isinstance(error, RouterError):
        return RefusedError("router_unavailable", f"Drive times are not available: {error}")
    advice = "Send the request again, with the same Idempotency-Key."
    if isinstance(error, TimeoutError):
        detail = f"The request took too long, and may yet take effect. {advice}"
        return RefusedError("deadline_exceeded", detail)
    if isinstance(error, StoreUnavailableError):
        detail = f"{error.detail.replace('Postgres', 'The database')} {advice}"
        return RefusedError("database_unavailable", detail, cause=error.cause)
    return RefusedError("internal_error", "Something went wrong. The log has this request's id.")


def _validation_fault(item: dict[str, Any]) -> Fault:
    """The value itself is not quoted: it may be huge, or not be valid JSON."""
    where, *path = item["loc"]
    if item["type"] == "json_invalid":
        return Fault(f"is not valid JSON, near character {path[0]}", field="body")
    row = path.pop(0) + 1 if path and isinstance(path[0], int) else None
    return Fault(_message_of(item), row=row, field=shortened(".".join(map(str, path)) or where))


def _message_of(item: dict[str, Any]) -> str:
    if item["type"] in _LIMITS:
        name, template = _LIMITS[item["type"]]
        limit = item["ctx"][name]
        return worded(
            template, limit=int(limit) if isinstance(limit, float) and not limit % 1 else limit
        )
    if item["type"] == "string_pattern_mismatch":
        return worded("must match the pattern {pattern}", pattern=item["ctx"]["pattern"])
    return _MESSAGES.get(item["type"], str(item["msg"]))


def may_refuse(*codes: Code) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI `responses` for these codes, and for those that any keyed route may give."""
    always: tuple[Code, ...] = (
        *("unauthorized", "forbidden", "not_found", "body_too_large", "invalid_input"),
        *("rate_limited", "overloaded", "database_unavailable", "deadline_exceeded"),
    )
    by_status: dict[int, list[str]] = {}
    for code in (*always, *codes):
        by_status.setdefault(STATUS_OF[code], []).append(f"`{code}`")
    content = {PROBLEM_MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {
        status: {"description": ", ".join(names), "content": content}
        for status, names in sorted(by_status.items())
    }

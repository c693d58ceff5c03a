"""Responses: JSON, and RFC 9457 problem documents."""

import logging
from http import HTTPStatus
from typing import Any, NotRequired

import msgspec
from fastapi import Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from typing_extensions import TypedDict

from app.domain.errors import Fault, InputError, RouterError
from app.files.source import TooLarge, shortened
from app.service.errors import Code, RefusedError
from app.store.database import UNAVAILABLE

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

STATUS_OF: dict[Code, int] = {
    "unauthorized": 401,
    "forbidden": 403,
    "not_found": 404,
    "method_not_allowed": 405,
    "request_timeout": 408,
    "no_vehicle": 409,
    "wrong_status": 409,
    "hold_expired": 409,
    "too_early": 409,
    "too_late": 409,
    "vehicle_unavailable": 409,
    "already_withdrawn": 409,
    "no_cluster": 409,
    "trip_does_not_fit": 409,
    "body_too_large": 413,
    "invalid_input": 422,
    "idempotency_key_reused": 422,
    "rate_limited": 429,
    "too_many_holds": 429,
    "too_many_plans": 429,
    "internal_error": 500,
    "overloaded": 503,
    "database_unavailable": 503,
    "router_unavailable": 503,
    "not_ready": 503,
}


class FieldError(TypedDict):
    message: str
    field: NotRequired[str]
    row: NotRequired[int]


class Alternative(TypedDict):
    earliest_departure: str
    latest_arrival: str


class ProblemDetails(TypedDict):
    type: str
    title: str
    status: int
    code: Code
    detail: str
    errors: NotRequired[list[FieldError]]
    reason: NotRequired[str]
    alternatives: NotRequired[list[Alternative]]


def json_response(value: Any, status: int = 200) -> Response:
    return Response(msgspec.json.encode(value), status, media_type="application/json")


def stored_response(body: str, status: int) -> Response:
    media_type = PROBLEM_MEDIA_TYPE if status >= 400 else "application/json"
    return Response(body, status, media_type=media_type)


def problem_response(error: Exception) -> Response:
    problem = problem_of(error)
    status = problem["status"]
    headers = dict(error.headers or {}) if isinstance(error, HTTPException) else {}
    if status in (429, 503):
        headers["Retry-After"] = "1"
    if status == 401:
        headers["WWW-Authenticate"] = "Bearer"
    return Response(msgspec.json.encode(problem), status, headers, PROBLEM_MEDIA_TYPE)


def problem_of(error: Exception) -> ProblemDetails:
    refusal = _as_refusal(error)
    status = STATUS_OF[refusal.code]
    problem = ProblemDetails(
        type="about:blank",
        title=HTTPStatus(status).phrase,
        status=status,
        code=refusal.code,
        detail=str(refusal),
    )
    problem.update(refusal.members)  # type: ignore[typeddict-item]
    return problem


def field_error(fault: Fault) -> FieldError:
    error = FieldError(message=fault.message)
    if fault.field:
        error["field"] = fault.field
    if fault.row is not None:
        error["row"] = fault.row
    return error


def _as_refusal(error: Exception) -> RefusedError:
    if isinstance(error, RequestValidationError):
        error = InputError(map(_validation_fault, error.errors()[:_MAX_FAULTS]))
    match error:
        case RefusedError():
            return error
        case InputError(faults=faults):
            code: Code = "body_too_large" if isinstance(error, TooLarge) else "invalid_input"
            detail = "; ".join(map(str, faults[:5])) + ("; and more" if faults[5:] else "")
            return RefusedError(code, detail, errors=[field_error(each) for each in faults])
        case HTTPException(status_code=404):
            return RefusedError("not_found", "There is no such route. See /docs.")
        case HTTPException(status_code=405):
            return RefusedError("method_not_allowed", "This route does not take that method.")
        case HTTPException():
            return RefusedError("invalid_input", "The body is not JSON in UTF-8.")
        case RouterError():
            return RefusedError("router_unavailable", f"Drive times cannot be had: {error}")
    if isinstance(error, UNAVAILABLE):
        detail = (
            "The database did not answer. Send the request again, with the same Idempotency-Key."
        )
        return RefusedError("database_unavailable", detail)
    log.error("a request failed", exc_info=error)
    return RefusedError("internal_error", "Something went wrong. The log has this request's id.")


def _validation_fault(item: dict[str, Any]) -> Fault:
    """The value itself is not quoted: it may be huge, or not be valid JSON."""
    where, *path = item["loc"]
    if item["type"] == "json_invalid":
        return Fault(f"is not valid JSON, near character {path[0]}", field="body")
    row = path.pop(0) + 1 if path and isinstance(path[0], int) else None
    message = _MESSAGES.get(item["type"], item["msg"])
    return Fault(message, row=row, field=shortened(".".join(map(str, path)) or where))


def may_refuse(*codes: Code) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI `responses` for these codes, and for those that any keyed route may give."""
    always: tuple[Code, ...] = (
        *("unauthorized", "forbidden", "not_found", "body_too_large", "invalid_input"),
        *("rate_limited", "overloaded", "database_unavailable"),
    )
    by_status: dict[int, list[str]] = {}
    for code in (*always, *codes):
        by_status.setdefault(STATUS_OF[code], []).append(f"`{code}`")
    content = {PROBLEM_MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {
        status: {"description": ", ".join(names), "content": content}
        for status, names in sorted(by_status.items())
    }

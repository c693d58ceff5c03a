"""Noting which requests for a vehicle were refused, for the board's report."""

from collections.abc import Awaitable, Hashable
from http import HTTPStatus

import msgspec
from fastapi import Request, Response

from app.api.auth import party_of
from app.api.runtime import runtime_of
from app.service.errors import RefusedError


async def counted(
    request: Request, wanted: Hashable, at: float | None, answering: Awaitable[Response]
) -> Response:
    """Return the answer to a request for the time `at`, or for now, and count it if it refuses."""
    try:
        response = await answering
    except RefusedError as error:
        note_refusal(request, wanted, at, {"code": error.code, **error.members})
        raise
    if response.status_code == HTTPStatus.CONFLICT:
        note_refusal(request, wanted, at, msgspec.json.decode(response.body))
    return response


def note_refusal(
    request: Request, wanted: Hashable, at: float | None, problem: dict[str, object]
) -> None:
    """Count one refusal, unless the same caller has just had it for the same request."""
    runtime = runtime_of(request)
    runtime.refusals.note((party_of(request), wanted), at or runtime.context.clock(), problem)

"""What every request passes through: an id, a key, the limits, and a line in the log."""

import asyncio
import logging
import re
import time
from collections import Counter
from collections.abc import Awaitable
from functools import cache
from random import getrandbits
from typing import Any

from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.auth import Authenticator
from app.api.bodies import check_nesting, read_body, read_upload, take_body
from app.api.deadlines import limit_s, paused
from app.api.fast_path import shortcut
from app.api.metrics import LATENCY, REQUESTS
from app.api.responses import problem_response
from app.api.routing import METHODS
from app.api.runtime import Runtime
from app.logs import request_id
from app.service.errors import invalid, overloaded

log = logging.getLogger(__name__)

_UPLOADS = "households", "trips", "vehicles", "chargers", "payments", "expenses"
_UPLOAD_PATHS = tuple(f"/v1/admin/{name}" for name in _UPLOADS)
_USABLE_ID = re.compile(rb"[\w.-]{1,64}")
_ALWAYS_SENT = [(b"x-content-type-options", b"nosniff"), (b"referrer-policy", b"no-referrer")]


class RequestMiddleware:
    """Gives each request an id, checks its key and then its body's limits, and logs it.

    It is plain ASGI for speed, since every booking passes through it.
    """

    def __init__(self, app: ASGIApp, runtime: Runtime, authenticator: Authenticator) -> None:
        self._app, self._runtime, self._authenticator = app, runtime, authenticator
        self._capacity = runtime.context.settings.max_waiting
        self._in_hand = Counter[str]()
        self._timeout_s = runtime.context.settings.request_timeout_s

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Serve one request, and answer any exception with a problem document."""
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        if scope["method"] == "HEAD":
            # A copy, since the server leaves out the body only if its own scope still says HEAD.
            scope = {**scope, "method": "GET"}
        started, status, headers = time.perf_counter(), 0, dict(scope["headers"])
        scope["runtime"], scope["headers_by_name"] = self._runtime, headers
        given_id = headers.get(b"x-request-id", b"")
        this_id = given_id.decode() if _USABLE_ID.fullmatch(given_id) else f"{getrandbits(64):016x}"
        request_id.set(this_id)
        deadline = asyncio.timeout(limit_s(scope, self._timeout_s))

        def send_with_id(message: Message) -> Awaitable[None]:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                added = (b"x-request-id", this_id.encode()), *_ALWAYS_SENT
                message["headers"] = [*message["headers"], *added]
            return send(message)

        def send_in_time(message: Message) -> Awaitable[None]:
            if not status and not deadline.expired():
                # An answer that has begun, such as a stream of events, may take its time.
                deadline.reschedule(None)
            return send_with_id(message)

        self._capacity -= 1
        try:
            # A busy process is alive, and must not be restarted. Its metrics matter most now.
            if self._capacity < 0 and scope["path"] not in ("/healthz", "/metrics"):
                raise overloaded()
            async with deadline:
                if scope["path"].startswith("/v1/"):
                    await self._serve_caller(scope, headers, receive, send_in_time, deadline)
                else:
                    await self._app(scope, receive, send_in_time)
        except ClientDisconnect:
            return None
        except Exception as error:
            if status:
                raise
            await problem_response(error)(scope, receive, send_with_id)
        finally:
            self._capacity += 1
        return _log_and_count(scope, status, time.perf_counter() - started)

    async def _serve_caller(
        self,
        scope: Scope,
        headers: dict[bytes, bytes],
        receive: Receive,
        send: Send,
        deadline: asyncio.Timeout,
    ) -> None:
        if scope["raw_path"].endswith(b"/"):
            # A redirect would lose the body for most clients, and lead past a proxy's TLS.
            scope["path"] = scope["path"][:-1]
        caller = scope["caller"] = await self._authenticator.authenticate(
            headers.get(b"authorization", b""), scope["method"], scope["path"]
        )
        # No key may hold more places than it leaves for the others.
        if not caller.is_admin and self._in_hand[caller.key_id] > self._capacity:
            raise overloaded()
        self._in_hand[caller.key_id] += 1
        try:
            body = scope["body"] = await self._read(scope, headers, receive, deadline)
            if answering := shortcut(scope, body):
                await (await answering)(scope, receive, send)
                return
            if "upload" not in scope:
                # curl calls any body a form. Keys are no cookies, so the type guards nothing.
                scope["headers"] = list({**headers, b"content-type": b"application/json"}.items())
            await self._app(scope, _replaying(body, receive), send)
        finally:
            self._in_hand[caller.key_id] -= 1
            if not self._in_hand[caller.key_id]:
                del self._in_hand[caller.key_id]

    async def _read(
        self, scope: Scope, headers: dict[bytes, bytes], receive: Receive, deadline: asyncio.Timeout
    ) -> bytes:
        """Return the body, if it and the URL are within the limits. A file goes into the scope."""
        path = scope["path"]
        if "\0" in path or b"%00" in scope["query_string"]:
            raise invalid("url", "holds a NUL character")
        length = headers.get(b"content-length", b"")
        if path in _UPLOAD_PATHS and scope["method"] == "POST":
            with paused(deadline):
                scope["upload"] = await read_upload(receive, length)
            return b""
        if scope.get("has_arrived"):
            body = await take_body(receive)
        else:
            with paused(deadline):
                body = await read_body(receive, length)
        check_nesting(body)
        return body


def _replaying(body: bytes, receive: Receive) -> Receive:
    unread: list[Message] = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        return unread.pop() if unread else await receive()

    return replay


@cache
def _metrics_of(method: str, route: str, status: int) -> tuple[Any, Any]:
    return REQUESTS.labels(method, route, status), LATENCY.labels(method, route)


def _log_and_count(scope: Scope, status: int, elapsed_s: float) -> None:
    """Log and count a request under its path's template, since a path may hold a secret."""
    route = getattr(scope.get("route"), "path_format", "other")
    method = scope["method"] if scope["method"] in METHODS else "other"
    requests, latency = _metrics_of(method, route, status)
    requests.inc()
    latency.observe(elapsed_s)
    if log.isEnabledFor(logging.INFO):
        caller = scope.get("caller")
        facts = {
            "method": method,
            "route": route,
            "status": status,
            "ms": round(elapsed_s * 1000, 1),
        }
        log.info("request", extra={**facts, "key_id": caller and caller.key_id})

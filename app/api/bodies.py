"""Reading a request's body within limits."""

import asyncio
import re
from itertools import accumulate

from starlette.requests import ClientDisconnect
from starlette.types import Receive

from app.service.errors import RefusedError, invalid

MAX_JSON_BYTES = 2**20
MAX_UPLOAD_BYTES = 128 * 2**20
MAX_NESTING = 8
_MAX_PAUSE_S = 30

# The closing quote is optional, so that a string left open is passed over once and not again.
_STRING = re.compile(rb'"(?:[^"\\]|\\.?)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


async def read_body(receive: Receive, declared_length: bytes, max_bytes: int) -> bytes:
    chunks, size = [], 0
    too_large = declared_length.isdigit() and int(declared_length) > max_bytes
    while not too_large:
        try:
            async with asyncio.timeout(_MAX_PAUSE_S):
                message = await receive()
        except TimeoutError:
            raise RefusedError("request_timeout", "The body did not arrive.") from None
        if message["type"] == "http.disconnect":
            raise ClientDisconnect
        chunks.append(message.get("body", b""))
        size += len(chunks[-1])
        too_large = size > max_bytes
        if not too_large and not message.get("more_body"):
            return b"".join(chunks)
    raise RefusedError("body_too_large", f"The body may be {max_bytes // 2**20} MiB at most.")


def check_nesting(body: bytes) -> None:
    if body.count(b"[") + body.count(b"{") <= MAX_NESTING:
        return
    brackets = _STRING.sub(b"", body).translate(None, _NOT_BRACKETS)
    depths = accumulate(1 if bracket in b"[{" else -1 for bracket in brackets)
    if any(depth > MAX_NESTING for depth in depths):
        raise invalid("body", f"is nested more than {MAX_NESTING} deep")

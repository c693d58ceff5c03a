"""Reading a request's body within limits."""

import asyncio
import re
from collections.abc import Callable
from contextlib import ExitStack
from itertools import accumulate
from tempfile import SpooledTemporaryFile
from typing import IO, NamedTuple

from starlette.requests import ClientDisconnect
from starlette.types import Receive

from app.service.errors import RefusedError, invalid


class BodyLimit(NamedTuple):
    """How large a body may be, and how long it may take to arrive."""

    size_mib: int
    # For the whole of it: a body that trickles in holds a place among the requests in hand.
    time_s: float


JSON_LIMIT = BodyLimit(1, 30)
UPLOAD_LIMIT = BodyLimit(128, 900)
MAX_NESTING = 8
_KEPT_IN_MEMORY = 2**20
# A large body that came as fast as a local network can send it would keep the event loop to itself.
_BYTES_A_SECOND = 32 * 2**20

# The closing quote is optional, so that a string left open is passed over once and not again.
_STRING = re.compile(rb'"(?:[^"\\]|\\.?)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


async def take_body(receive: Receive) -> bytes:
    """Do `read_body` for a body that has all arrived, and so needs no time limit."""
    message = await receive()
    if message["type"] == "http.disconnect":
        raise ClientDisconnect
    body: bytes = message["body"]
    if len(body) > JSON_LIMIT.size_mib * 2**20:
        raise _too_large(JSON_LIMIT)
    return body


async def read_body(receive: Receive, declared_length: bytes) -> bytes:
    """Read a whole body of JSON, or refuse one that is too large or too slow."""
    chunks: list[bytes] = []
    await _copy_body(receive, declared_length, JSON_LIMIT, chunks.append)
    return b"".join(chunks)


async def read_upload(receive: Receive, declared_length: bytes) -> IO[bytes]:
    """Read an uploaded file. A large one goes to disk, where it is gone once it is closed."""
    with ExitStack() as on_failure:
        file = on_failure.enter_context(SpooledTemporaryFile(_KEPT_IN_MEMORY))
        await _copy_body(receive, declared_length, UPLOAD_LIMIT, file.write)
        on_failure.pop_all()
    return file


async def _copy_body(
    receive: Receive, declared_length: bytes, limit: BodyLimit, write: Callable[[bytes], object]
) -> None:
    size, max_bytes = 0, limit.size_mib * 2**20
    deadline = asyncio.get_running_loop().time() + limit.time_s
    too_large = declared_length.isdigit() and int(declared_length) > max_bytes
    while not too_large:
        try:
            async with asyncio.timeout_at(deadline):
                message = await receive()
        except TimeoutError:
            detail = f"The body did not arrive within {limit.time_s:g} s."
            raise RefusedError("request_timeout", detail) from None
        if message["type"] == "http.disconnect":
            raise ClientDisconnect
        write(chunk := message.get("body", b""))
        size += len(chunk)
        too_large = size > max_bytes
        if not too_large and not message.get("more_body"):
            return
        await asyncio.sleep(len(chunk) / _BYTES_A_SECOND)
    raise _too_large(limit)


def _too_large(limit: BodyLimit) -> RefusedError:
    return RefusedError("body_too_large", f"The body may be {limit.size_mib} MiB at most.")


def check_nesting(body: bytes) -> None:
    """Refuse JSON that is nested too deeply, before a parser sees it."""
    if body.count(b"[") + body.count(b"{") <= MAX_NESTING:
        return
    brackets = _STRING.sub(b"", body).translate(None, _NOT_BRACKETS)
    depths = accumulate(1 if bracket in b"[{" else -1 for bracket in brackets)
    if any(depth > MAX_NESTING for depth in depths):
        raise invalid("body", f"is nested more than {MAX_NESTING} deep")

"""Telling whether a request is one that was sent before, by its Idempotency-Key."""

import hashlib
import json
import re
from typing import Any

import msgspec
from fastapi import Request

from app.api.auth import caller_of
from app.api.runtime import header_of
from app.service.commands import IdempotencyKey
from app.service.errors import invalid

MAX_KEY_LENGTH = 255

_encode = msgspec.json.Encoder(order="sorted").encode
# What msgspec may write otherwise than `json` does: numbers that are tiny or huge.
_ODD_NUMBER = re.compile(rb"e-?\d+[,\]}]|\.0000")


def idempotency_key_of(request: Request) -> IdempotencyKey | None:
    """Return a digest of the caller and their Idempotency-Key, with the request's fingerprint."""
    if (key_id := _key_id(request)) is None:
        return None
    scope = request.scope
    return IdempotencyKey(key_id, fingerprint_of(scope["method"], scope["path"], scope["body"]))


def upload_key_of(request: Request) -> IdempotencyKey | None:
    """Do `idempotency_key_of` for a file. It reads all of it, so call it on a thread."""
    if (key_id := _key_id(request)) is None:
        return None
    scope = request.scope
    scope["upload"].seek(0)
    content = [request.url.query, hashlib.file_digest(scope["upload"], "sha256").hexdigest()]
    return IdempotencyKey(key_id, digest_of([scope["method"], scope["path"], content]))


def fingerprint_of(method: str, path: str, body: bytes) -> str:
    """Return a request's digest, in which spacing and the order of JSON members play no part."""
    try:
        return digest_of([method, path, msgspec.json.decode(body)])
    except (ValueError, msgspec.DecodeError):
        pass
    try:
        # It takes more than msgspec does, such as NaN, which only it can write again.
        content = json.loads(body)
    except ValueError:
        content = body.hex()
    return hashlib.sha256(_as_stored([method, path, content])).hexdigest()


def digest_of(value: Any) -> str:
    """Return the digest of a value as `json.dumps` writes it, since stored digests were made so."""
    text = _encode(value)
    # For most values msgspec writes the same, in a fifth of the time.
    is_same = text.isascii() and b"\x7f" not in text and not _ODD_NUMBER.search(text)
    text = msgspec.json.format(text, indent=0) if is_same else _as_stored(value)
    return hashlib.sha256(text).hexdigest()


def _as_stored(value: Any) -> bytes:
    return json.dumps(value, sort_keys=True).encode()


def _key_id(request: Request) -> str | None:
    if (key := header_of(request, b"idempotency-key")) is None:
        return None
    if not 0 < len(key) <= MAX_KEY_LENGTH:
        raise invalid("Idempotency-Key", f"must have 1 to {MAX_KEY_LENGTH} characters")
    caller = caller_of(request)
    # The people of one household have sessions and notices of their own.
    return digest_of([caller.role, caller.subject, *filter(None, [caller.person_id]), key])

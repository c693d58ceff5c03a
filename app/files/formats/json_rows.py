"""Rows of JSON: an array of objects, an object that holds one, or an object on each line."""

import json
import re
from collections.abc import Iterator
from typing import Any

from app.domain.errors import Fault, InputError
from app.files.source import Upload, quoted

_MAX_DEPTH = 20
_SPACE = re.compile(r"[ \t\r\n]*")
_OPENING = re.compile(r'\s*(\{\s*["}]|\[\s*[\[\]{])')
_FENCE = re.compile(rf"^[ \t]*(```|~~~).*\n(?={_OPENING.pattern})", re.MULTILINE)


class Listed(str):
    """A cell that was a JSON array. Its text is the items, with spaces between."""


class _WrongShape(ValueError):
    """Valid JSON that is not laid out as a table."""


def is_json(upload: Upload, encoding: str) -> bool:
    """Return whether a file is JSON, by its name, its media type or how it starts.

    A title in brackets above a CSV header does not make it JSON.
    """
    head = _head(upload, encoding)
    labelled = upload.name.lower().endswith(".json") or "json" in (upload.media_type or "")
    return bool(head.strip()) and (labelled or _OPENING.match(head) is not None)


def refuse_fenced(upload: Upload, encoding: str) -> None:
    """Raise InputError if a file holds JSON in a Markdown code block, as one pasted from a chat."""
    if fence := _FENCE.search(_head(upload, encoding)):
        message = (
            f"holds JSON inside a Markdown code block: remove the lines that start with "
            f"{fence[1]}, and any text outside them"
        )
        raise InputError([Fault(message, upload.name)])


def _head(upload: Upload, encoding: str) -> str:
    return upload.content[:4096].decode(encoding, "ignore")


def json_rows(file: str, text: str) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield each object's position, from 1, and its values as text.

    Nested keys are joined with a dot, as in `origin.lat`.
    """
    row = 1
    try:
        for value in _values(text):
            if not isinstance(value, dict):
                raise _WrongShape("is not an object: give an array of objects, one for each row")
            cells: dict[str, str] = {}
            _flatten(value, "", 1, cells)
            yield row, cells
            row += 1
    except json.JSONDecodeError as error:
        message = f"is not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}"
        raise InputError([Fault(message, file)]) from None
    except RecursionError:
        raise InputError([Fault("is nested too deeply", file, row)]) from None
    except _WrongShape as error:
        raise InputError([Fault(str(error), file, row)]) from None


def _values(text: str) -> Iterator[Any]:
    """Decode the rows one by one, so that the limit on rows applies before all are in memory."""
    # Numbers stay as written, so that a long id loses no digit.
    decode = json.JSONDecoder(
        parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_object
    ).raw_decode
    at = _after_space(text, 0)
    if not text.startswith("[", at):
        while at < len(text):
            value, at = decode(text, at)
            yield from _unwrapped(value)
            at = _after_space(text, at)
        return
    at = _after_space(text, at + 1)
    while not text.startswith("]", at):
        value, at = decode(text, at)
        yield value
        at = _after_space(text, at)
        if text.startswith(",", at):
            at = _after_space(text, at + 1)
        elif not text.startswith("]", at):
            raise json.JSONDecodeError("Expecting ',' or ']'", text, at)
    if _after_space(text, at + 1) < len(text):
        raise json.JSONDecodeError("Extra data", text, at + 1)


def _after_space(text: str, at: int) -> int:
    space = _SPACE.match(text, at)
    return space.end() if space else at


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        seen = set()
        for key, _ in pairs:
            if key in seen:
                raise _WrongShape(f"has the key {quoted(key)} twice")
            seen.add(key)
    return members


def _unwrapped(value: Any) -> list[Any]:
    """Return the rows of a wrapper such as {"trips": [...]}, or else the value as one row."""
    members = list(value.values()) if isinstance(value, dict) else []
    if members == [[]]:
        return []
    tables = [item for item in members if isinstance(item, list) and item and type(item[0]) is dict]
    if len(tables) > 1:
        raise _WrongShape("holds several arrays of objects: give one table in each file")
    return tables[0] if tables else [value]


def _flatten(members: dict[str, Any], prefix: str, depth: int, cells: dict[str, str]) -> None:
    if depth > _MAX_DEPTH:
        raise _WrongShape("is nested too deeply")
    for key, value in members.items():
        if isinstance(value, str):
            cells[prefix + key] = value
        elif isinstance(value, dict):
            # The prefix is copied into every key below it, and no header is this long.
            _flatten(value, f"{prefix}{key}."[:100], depth + 1, cells)
        elif isinstance(value, list):
            cells[prefix + key] = Listed(" ".join(map(str, value)))
        else:
            cells[prefix + key] = "" if value is None else json.dumps(value)

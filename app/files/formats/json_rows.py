"""Rows of JSON: an array of objects, an object that holds one, or an object on each line."""

import json
import re
from collections.abc import Iterator
from typing import IO, Any

from app.domain.errors import Fault, InputError
from app.files.formats.header import MAX_COLUMNS
from app.files.formats.json_stream import JsonStream, TooLongError
from app.files.formats.limits import row_too_long
from app.files.source import Upload, quoted

_MAX_DEPTH = 20
_SEVERAL_TABLES = "holds several arrays of objects: give one table in each file"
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


def json_rows(file: str, text: IO[str]) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield each object's position, from 1, and its values as text.

    Nested keys are joined with a dot, as in `origin.lat`.
    """
    row = 1
    try:
        for value in _values(JsonStream(text, _object)):
            if not isinstance(value, dict):
                raise _WrongShape("is not an object: give an array of objects, one for each row")
            cells: dict[str, str] = {}
            _flatten(value, "", 1, cells)
            yield row, cells
            row += 1
    except json.JSONDecodeError as error:
        message = f"is not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}"
        raise InputError([Fault(message, file)]) from None
    except TooLongError:
        raise row_too_long(file, row) from None
    except RecursionError:
        raise InputError([Fault("is nested too deeply", file, row)]) from None
    except _WrongShape as error:
        raise InputError([Fault(str(error), file, row)]) from None


def _values(stream: JsonStream) -> Iterator[Any]:
    """Decode the rows one by one, so that the limit on rows applies before all are in memory."""
    if stream.take("["):
        yield from _items(stream)
        if stream.peek():
            raise stream.error("Extra data")
    empty = 0
    while stream.peek():
        try:
            rows = _unwrapped(stream.value())
        except TooLongError:
            yield from _rows_of_large_wrapper(stream)
        else:
            yield from rows
            if not rows and (empty := empty + 1) > MAX_COLUMNS:
                raise _WrongShape("holds many empty tables: give one table in each file")


def _items(stream: JsonStream) -> Iterator[Any]:
    """Decode the items of an array whose opening bracket has been taken."""
    while not stream.take("]"):
        yield stream.value()
        if not stream.take(","):
            return stream.expect("]", "',' or ']'")
    return None


def _rows_of_large_wrapper(stream: JsonStream) -> Iterator[Any]:
    """Decode the table in an object that is longer than a row may be, such as {"trips": [...]}."""
    if not stream.take("{"):
        raise TooLongError
    has_table = False
    for _ in range(MAX_COLUMNS):
        stream.value()
        stream.expect(":", "':' delimiter")
        if not stream.take("["):
            stream.value()
        elif stream.peek() != "{":
            if any(count > MAX_COLUMNS for count, _ in enumerate(_items(stream))):
                raise TooLongError
        elif has_table:
            raise _WrongShape(_SEVERAL_TABLES)
        else:
            has_table = True
            yield from _items(stream)
        if not stream.take(","):
            stream.expect("}", "',' delimiter")
            if has_table:
                return
            break
    raise TooLongError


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
        raise _WrongShape(_SEVERAL_TABLES)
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

"""Reading rows from a spreadsheet workbook."""

import json
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from tempfile import TemporaryFile
from typing import IO

from app.domain.errors import Fault, InputError
from app.files.formats import workbook_dump
from app.files.formats.header import Header, HeaderMatcher
from app.files.formats.limits import MAX_ROW_CHARACTERS, row_too_long, too_large
from app.files.source import Row, TooLarge, Upload

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_TIMEOUT_S = 120


def is_workbook(content: bytes) -> bool:
    """Return whether the bytes start as a spreadsheet's do: as a zip or an OLE file."""
    return content.startswith((_ZIP, _OLE))


@contextmanager
def workbook_rows(
    upload: Upload, matcher: HeaderMatcher, wanted: Sequence[str], max_bytes: int
) -> Iterator[tuple[Header, Iterator[Row]]]:
    """Open a workbook, and give the header and rows of the sheet that has the columns.

    So one workbook can hold several tables. Hidden sheets are ignored, and if several sheets fit,
    the names in `wanted` choose among them.
    """
    with TemporaryFile() as dump:
        _convert(upload, dump, max_bytes)
        starts = _sheet_starts(dump)
        headers = {name: matcher.find(_rows(dump, start)) for name, start in starts.items()}
        if not headers:
            raise InputError([Fault("is empty", upload.name)])
        rows = _rows(dump, starts[_choose(headers, matcher, wanted)])
        yield matcher.find(rows), rows


def _convert(upload: Upload, dump: IO[bytes], max_bytes: int) -> None:
    try:
        status = subprocess.run(
            [sys.executable, "-P", workbook_dump.__file__, str(MAX_ROW_CHARACTERS), str(max_bytes)],
            input=upload.content,
            stdout=dump,
            stderr=subprocess.DEVNULL,
            timeout=_TIMEOUT_S,
            check=False,
        ).returncode
    except subprocess.TimeoutExpired:
        status = None
    if status == workbook_dump.UNREADABLE:
        message = "is not a workbook that can be opened: it may be damaged, or have a password"
        raise InputError([Fault(message, upload.name)])
    if status == workbook_dump.ROW_TOO_LONG:
        raise row_too_long(upload.name, None)
    if status == workbook_dump.TOO_MUCH_TEXT:
        raise too_large(upload.name, max_bytes)
    if status != 0:
        message = (
            f"cannot be opened within {workbook_dump.MEMORY_BYTES >> 20} MB and {_TIMEOUT_S} s: "
            "delete stray cells far from the table, or save it as CSV"
        )
        raise TooLarge([Fault(message, upload.name)])


def _sheet_starts(dump: IO[bytes]) -> dict[str, int]:
    dump.seek(0)
    return {json.loads(line): dump.tell() for line in dump if line.startswith(b'"')}


def _rows(dump: IO[bytes], start: int) -> Iterator[Row]:
    dump.seek(start)
    for line in dump:
        if line.startswith(b'"'):
            return
        row, cells = json.loads(line)
        yield row, cells


def _choose(headers: dict[str, Header], matcher: HeaderMatcher, wanted: Sequence[str]) -> str:
    found = {name: header.positions for name, header in headers.items()}
    fitting = {name: columns for name, columns in found.items() if not matcher.missing(columns)}
    if not fitting:
        return max(headers, key=lambda name: matcher.score(headers[name]))
    return matcher.choose(fitting, wanted)

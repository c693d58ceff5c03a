"""Reading rows from text that is delimited by commas, semicolons, tabs or bars."""

import csv
from collections import deque
from collections.abc import Iterator

from app.domain.errors import Fault, InputError
from app.files.formats.decoding import text_of
from app.files.formats.header import Header, HeaderMatcher
from app.files.formats.limits import (
    MAX_CELL_CHARACTERS,
    MAX_EMPTY_ROWS,
    MAX_ROW_CHARACTERS,
    row_too_long,
)
from app.files.source import Row, TooLarge, Upload

_DELIMITERS = ",;\t|"
_RUNAWAY_QUOTE = 'a quotation mark (") is not closed, and swallows the rows below it'
_DITTO = (
    'rows {} to {} are read as one, since a quotation mark (") in the first pairs with one in the '
    "last: if they are ditto marks, write out what they stand for"
)
# With fewer columns, an address on two lines may have as many commas as a row.
_WIDE_ROW = 6


def delimited_rows(
    upload: Upload, encoding: str, matcher: HeaderMatcher
) -> tuple[Header, Iterator[Row]]:
    """Return the header of a delimited file, and the rows below it.

    Each delimiter is tried until one gives a header with the required columns, so a title above the
    header cannot mislead. If none does, the closest attempt is returned.
    """
    tries, errors = [], []
    for delimiter in _DELIMITERS:
        rows = _rows(upload, encoding, delimiter)
        try:
            header = matcher.find(rows)
        except TooLarge:
            raise
        except InputError as error:
            errors.append(error)
            continue
        if not matcher.missing(header.positions):
            return header, rows
        tries.append((header, rows))
    if errors and not any(header.positions for header, _ in tries):
        raise errors[0]
    return max(tries, key=lambda attempt: matcher.score(attempt[0]))


def _rows(upload: Upload, encoding: str, delimiter: str) -> Iterator[Row]:
    row = empty = 0
    well_quoted = False
    try:
        # Not strict, which would refuse a space after a closing quote.
        for row, (lines, cells) in enumerate(_records(upload, encoding, delimiter), 1):
            if lines > 1 and not well_quoted and _holds_rows(cells, delimiter):
                well_quoted = _is_well_quoted(upload, encoding, delimiter)
                if not well_quoted:
                    raise InputError([Fault(_RUNAWAY_QUOTE, upload.name, row)])
            if lines > 1 and _is_between_dittos(cells, delimiter):
                last = row + lines - 1
                raise InputError([Fault(_DITTO.format(row, last), upload.name, row)])
            # Old Windows programs end a file with Ctrl-Z.
            if "".join(cells).strip().strip("\x1a\ufeff"):
                yield row, cells
            elif (empty := empty + 1) > MAX_EMPTY_ROWS + row // 2:
                message = f"has more than {MAX_EMPTY_ROWS:,} empty rows"
                raise TooLarge([Fault(message, upload.name, row)])
    except csv.Error:
        message = (
            f"a cell is too long, at over {MAX_CELL_CHARACTERS:,} characters: this is not a table, "
            f"or {_RUNAWAY_QUOTE}"
        )
        raise InputError([Fault(message, upload.name, row + 1)]) from None


def _records(
    upload: Upload, encoding: str, delimiter: str, *, strict: bool = False
) -> Iterator[tuple[int, list[str]]]:
    """Yield how many lines each row takes, and its cells. A row is measured before it is split."""
    read_line = text_of(upload, encoding).readline
    row = length = lines_before = 0

    def lines() -> Iterator[str]:
        nonlocal length
        while line := read_line(MAX_ROW_CHARACTERS + 1):
            length += len(line)
            if length > MAX_ROW_CHARACTERS:
                raise row_too_long(upload.name, row + 1)
            yield line

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=strict)
    for cells in reader:
        yield reader.line_num - lines_before, cells
        row, length, lines_before = row + 1, 0, reader.line_num


def _is_well_quoted(upload: Upload, encoding: str, delimiter: str) -> bool:
    try:
        deque(_records(upload, encoding, delimiter, strict=True), 0)
    except csv.Error:
        return False
    return True


def _holds_rows(cells: list[str], delimiter: str) -> bool:
    """Return whether a cell seems to have swallowed whole rows, after an unclosed quote.

    Such a cell has several lines and as many delimiters as a row, which an address would not.
    """
    return any(
        len(lines := cell.splitlines()) > 1
        and "".join(lines[1:]).count(delimiter) >= max(len(cells) - 1, 2)
        for cell in cells
    )


def _is_between_dittos(cells: list[str], delimiter: str) -> bool:
    """Return whether a quoted cell is really the rows between two stray quotation marks.

    Each line break in such a cell comes with a whole row's delimiters.
    """
    for cell in cells:
        breaks = len(f"{cell}.".splitlines()) - 1
        stands_alone = cell.lstrip(" ").startswith((delimiter, "\r", "\n"))
        fills_rows = breaks and cell.count(delimiter) >= breaks * max(len(cells) - 1, 2)
        if fills_rows and (len(cells) >= _WIDE_ROW or (stands_alone and cell.endswith(delimiter))):
            return stands_alone or cell.count(delimiter) == breaks * (len(cells) - 1)
    return False

"""Describing how each column of a file would be read, even if the file cannot be read yet."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from app.domain.errors import InputError
from app.files.formats.header import Column, HeaderMatcher, MissingColumns, key_of
from app.files.options import ReadOptions
from app.files.parsing.cells import read_cells
from app.files.parsing.values import tidy
from app.files.source import Source
from app.files.survey.guesses import guesses

SAMPLE_ROWS = 2000


class Inspected(NamedTuple):
    """One column of a file: what it is read as, or else what it may be, and its first values."""

    header: str
    read_as: str | None
    guess: str | None
    values: Counter[str]


def inspect_columns(
    source: Source, columns: Sequence[Column], options: ReadOptions
) -> list[Inspected]:
    """Describe every column of a file. Raises InputError only if it is no table at all."""
    try:
        written = list(read_cells(source, columns, options, SAMPLE_ROWS).all_headers)
    except MissingColumns as error:
        written = list(error.headers)
    headers = [header.strip() for header in written if header.strip()]
    matcher = HeaderMatcher("", columns, options.columns, options.ignored)
    read_as = {headers[at]: name for name, at in matcher.match(1, headers).positions.items()}
    absent = {column.name for column in columns} - set(read_as.values())
    guessed = {header: name for name, header in guesses(matcher.unread(headers), absent).items()}
    values = _values(source, headers, options)
    return [
        Inspected(header, read_as.get(header), guessed.get(header), values.get(header, Counter()))
        for header in headers
    ]


def _values(
    source: Source, headers: Sequence[str], options: ReadOptions
) -> dict[str, Counter[str]]:
    """Count the values in the first rows of each column. Twin headers get none."""
    keys = Counter(map(key_of, headers))
    columns = [Column(h, takes_list=True) for h in headers if key_of(h) and keys[key_of(h)] == 1]
    with suppress(InputError):
        cells = read_cells(source, columns, replace(options, columns=(), ignored=()), SAMPLE_ROWS)
        return {header: Counter(map(tidy, texts)) for header, texts in cells.texts.items()}
    return {}

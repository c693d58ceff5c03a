"""Reading the text of the wanted columns from a file in any format."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from operator import itemgetter
from typing import IO

from app.domain.errors import Fault, InputError
from app.files.formats.archives import is_packed, unpacked
from app.files.formats.decoding import encoding_of, text_of
from app.files.formats.delimited import delimited_rows
from app.files.formats.header import MAX_COLUMNS, Column, Header, HeaderMatcher, too_wide
from app.files.formats.json_rows import Listed, is_json, json_rows, refuse_fenced
from app.files.formats.parquet import is_parquet, parquet_rows
from app.files.formats.workbook import is_workbook, workbook_rows
from app.files.options import ReadOptions, option
from app.files.source import Row, Source, TooManyRows, Upload, load, shortened

HDF5 = b"\x89HDF\r\n\x1a\n"
_CHUNK_ROWS = 512
_KEPT_PICKERS = 1000
_LISTED_FAULTS = 20

# A row's number, and a cell for each wanted column.
_Picked = tuple[int, Sequence[str]]


class PackedColumn:
    """A column's cells, stored joined into long strings, which take far less memory."""

    def __init__(self) -> None:
        self._chunks: list[str | Sequence[str]] = []

    def extend(self, cells: Sequence[str]) -> None:
        """Add cells to the end of the column."""
        joined = "\0".join(cells)
        # A cell that holds the separator would come apart.
        self._chunks.append(joined if joined.count("\0") == len(cells) - 1 else cells)

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(
            chunk.split("\0") if isinstance(chunk, str) else chunk for chunk in self._chunks
        )


@dataclass
class Cells:
    """The text of a file's wanted columns, not yet parsed, and the number of each row."""

    file: str
    rows: list[int] = field(default_factory=list)
    # By the column's name; only the columns that the file has.
    texts: dict[str, PackedColumn] = field(default_factory=dict)
    headers: dict[str, str] = field(default_factory=dict)
    # Every header of the file, and those of them that mean nothing to the reader.
    all_headers: dict[str, None] = field(default_factory=dict)
    unread: dict[str, None] = field(default_factory=dict)
    # The column that each header is read as, if any. Those that the user ignores are left out.
    read_as: dict[str, str | None] = field(default_factory=dict)
    # Rows with cells beyond the last header, whose other cells may have shifted.
    overlong_rows: set[int] = field(default_factory=set)
    notes: Counter[str] = field(default_factory=Counter)
    # The incidental columns that were not read, each with what was wrong with it.
    passed_over: dict[str, Fault] = field(default_factory=dict)


def is_plain_text(content: bytes) -> bool:
    """Return whether a file is neither packed nor binary, so that its size is what it holds."""
    return not (is_packed(content) or is_workbook(content) or is_parquet(content))


def read_cells(
    source: Source, columns: Sequence[Column], options: ReadOptions, first_rows: int | None = None
) -> Cells:
    """Read the wanted columns as text, from all of a file's rows or only from its first.

    In a zip archive, the file that has the columns is read, as a sheet of a workbook is.
    """
    upload = load(source)
    files = unpacked(upload, options.max_unpacked_bytes)
    file = files[0] if len(files) == 1 else _member(upload.name, files, columns, options)
    return _read_file(file, columns, options, first_rows)


def _member(
    archive: str, files: Sequence[Upload], columns: Sequence[Column], options: ReadOptions
) -> Upload:
    fitting, errors = {}, []
    for file in files:
        try:
            fitting[file.name.rpartition("/")[2]] = file, _read_file(file, columns, options, 1)
        except InputError as error:
            errors.append(error)
    matcher = HeaderMatcher(archive, columns, options.columns, options.ignored)
    if not fitting:
        # The error of the file that comes closest says most.
        raise max(errors, key=lambda e: len(matcher.match(1, getattr(e, "headers", ())).positions))
    found = {name: cells.headers for name, (_, cells) in fitting.items()}
    return fitting[matcher.choose(found, options.sheets)][0]


def _read_file(
    upload: Upload, columns: Sequence[Column], options: ReadOptions, first_rows: int | None
) -> Cells:
    cells, max_bytes = Cells(upload.name), options.max_unpacked_bytes
    matcher = HeaderMatcher(upload.name, columns, options.columns, options.ignored)
    if upload.content.startswith(HDF5):
        raise InputError(
            [Fault("is an OMX or HDF5 file, which only --matrix-file takes", cells.file)]
        )
    if is_workbook(upload.content):
        with workbook_rows(upload, matcher, options.sheets, max_bytes) as (header, rows):
            picked = _from_grid(cells, matcher, header, rows, ragged=True)
            _collect(cells, islice(picked, first_rows), matcher, options)
        return cells
    if is_parquet(upload.content):
        header, rows = parquet_rows(upload, matcher, max_bytes, cells.notes)
        picked = _from_grid(cells, matcher, header, rows)
        _collect(cells, islice(picked, first_rows), matcher, options)
        return cells
    encoding = encoding_of(upload, options.encoding)
    try:
        if is_json(upload, encoding.name):
            picked = _from_json(cells, matcher, text_of(upload, encoding.name))
        else:
            picked = _from_grid(cells, matcher, *delimited_rows(upload, encoding.name, matcher))
        _collect(cells, islice(picked, first_rows), matcher, options)
    except InputError:
        # Once a header is found, a code block is only the text of some cell.
        if not cells.headers:
            refuse_fenced(upload, encoding.name)
        raise
    if encoding.is_guess and not all(all(map(str.isascii, kept)) for kept in cells.texts.values()):
        hint = option("encoding", "NAME")
        note = f"rows read as {encoding.name} text; if letters look wrong, set {hint}"
        cells.notes[note] = len(cells.rows)
    return cells


def _collect(
    cells: Cells, picked: Iterator[_Picked], matcher: HeaderMatcher, options: ReadOptions
) -> None:
    packed = [PackedColumn() for _ in matcher.columns]
    while chunk := list(islice(picked, _CHUNK_ROWS)):
        rows, values = zip(*chunk, strict=True)
        cells.rows += rows
        if len(cells.rows) > options.max_rows:
            message = f"has more than {options.max_rows:,} rows: split it into smaller parts"
            raise TooManyRows([Fault(message, cells.file)])
        for kept, new in zip(packed, zip(*values, strict=True), strict=False):
            kept.extend(new)
    cells.headers = {k: v for k, v in cells.headers.items() if k not in cells.passed_over}
    if cells.passed_over and matcher.missing(cells.headers):
        raise InputError(cells.passed_over.values())
    cells.texts = {
        column.name: kept
        for column, kept in zip(matcher.columns, packed, strict=True)
        if column.name in cells.headers
    }


def _pass_over(cells: Cells, matcher: HeaderMatcher, faults: Sequence[tuple[str, Fault]]) -> None:
    """Mark the named columns as not to be read, or raise their faults if the file needs them."""
    for name, fault in faults:
        cells.passed_over.setdefault(name, fault)
    refused = [
        fault for name, fault in faults if not matcher.may_pass_over(name, cells.headers[name])
    ]
    if refused:
        raise InputError(refused[:_LISTED_FAULTS])


def _picker(
    cells: Cells, matcher: HeaderMatcher, header: Header
) -> Callable[[list[str]], Sequence[str]]:
    """Return a function that picks the wanted cells from a row, in the order of the columns.

    The row must have an empty cell added at its end, which is picked for every absent column.
    """
    cells.all_headers |= dict.fromkeys(header.cells)
    cells.unread |= dict.fromkeys(matcher.unread(header.cells))
    cells.read_as = dict.fromkeys(matcher.unignored(header.cells)) | cells.read_as
    for name, position in header.positions.items():
        written = shortened(header.cells[position].strip())
        cells.headers.setdefault(name, written)
        cells.read_as[written] = name
    _pass_over(cells, matcher, list(matcher.repeats(header)))
    # The last index keeps the result a tuple when there is one column.
    return itemgetter(*(header.positions.get(column.name, -1) for column in matcher.columns), -1)


def _from_grid(
    cells: Cells, matcher: HeaderMatcher, header: Header, rows: Iterator[Row], ragged: bool = False
) -> Iterator[_Picked]:
    """Yield the number and the wanted cells of each row of a sheet or a delimited file.

    `ragged` allows cells beyond the last header, for formats in which cells cannot shift.
    """
    if not header.cells:
        raise InputError([Fault("is empty", cells.file)])
    matcher.require(header.positions, header.cells, header.row)
    pick, width, count = _picker(cells, matcher, header), len(header.cells), 0
    for row, values in rows:
        if values[-1] == header.cells[-1] and values[1:] == header.cells[1:]:
            cells.notes["repeats of the header, passed over"] += 1
            continue
        if len(values) < width:
            values += [""] * (width - len(values))
        elif len(values) > width and not ragged and "".join(values[width:]).strip():
            cells.overlong_rows.add(row)
        values.append("")
        count += 1
        yield row, pick(values)
    cells.notes.update(
        dict.fromkeys(matcher.missed_column_notes(header.positions, header.cells), count)
    )


def _from_json(cells: Cells, matcher: HeaderMatcher, text: IO[str]) -> Iterator[_Picked]:
    pickers: dict[tuple[str, ...], Callable[[list[str]], Sequence[str]]] = {}
    all_keys: dict[str, None] = {}
    row = 0
    for row, members in json_rows(cells.file, text):
        keys = tuple(members)
        if keys not in pickers:
            all_keys |= dict.fromkeys(members)
            if len(all_keys) > MAX_COLUMNS:
                raise too_wide(cells.file, row)
            if len(pickers) > _KEPT_PICKERS:
                pickers.clear()
            pickers[keys] = _picker(cells, matcher, matcher.match(row, keys))
        picked = pickers[keys]([*members.values(), ""])
        if Listed in map(type, picked):
            _pass_over(cells, matcher, list(_lists(cells, matcher.columns, row, picked)))
        yield row, picked
    if row:
        matcher.require(cells.headers, list(all_keys), 1)
        cells.notes.update(
            dict.fromkeys(matcher.missed_column_notes(cells.headers, list(all_keys)), row)
        )


def _lists(
    cells: Cells, columns: Sequence[Column], row: int, picked: Sequence[str]
) -> Iterator[tuple[str, Fault]]:
    """Yield a column's name and a fault, for each list in a row where one value belongs."""
    for column, cell in zip(columns, picked, strict=False):
        if isinstance(cell, Listed) and not column.takes_list:
            message = "is a list, where one value is expected"
            yield column.name, Fault(message, cells.file, row, cells.headers[column.name])

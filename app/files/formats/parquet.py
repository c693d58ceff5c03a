"""Reading rows from a Parquet file."""

import io
import json
import subprocess
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import pairwise
from typing import Any

from app.domain.errors import Fault, InputError
from app.files.formats import parquet_footer
from app.files.formats.header import Header, HeaderMatcher
from app.files.formats.limits import MAX_CELL_CHARACTERS, too_large
from app.files.formats.workbook_dump import cell_text
from app.files.source import Row, TooLarge, Upload, quoted

_BATCH_ROWS = 1024


class _CellTooLongError(Exception):
    pass


def is_parquet(content: bytes) -> bool:
    """Return whether the bytes start as a Parquet file's do."""
    return content.startswith(b"PAR1") and b"\0" in content


def parquet_rows(
    upload: Upload, matcher: HeaderMatcher, max_bytes: int, notes: Counter[str]
) -> tuple[Header, Iterator[Row]]:
    """Return the header of a Parquet file, and its rows as text, numbered from 1.

    Only the wanted columns are unpacked, and the cells of the others are empty. A group's fields
    are columns of their own, such as `origin.lat`.
    """
    import pyarrow
    from pyarrow.parquet import ParquetFile

    unreadable = (pyarrow.ArrowException, OSError, ValueError, OverflowError)
    damaged = InputError([Fault("is not a Parquet file that can be read", upload.name)])
    try:
        whole = ParquetFile(io.BytesIO(upload.content))
        names = _flattened(whole.schema_arrow.empty_table()).column_names
        header = matcher.match(0, names)
        wanted = {names[position]: position for position in header.positions.values()}
        stored = [whole.schema.column(index) for index in range(len(whole.schema))]
        stored = [each for each in stored if _is_part_of(each.path, wanted)]
        sizes, in_deltas = _storage(upload.content)
        file = ParquetFile(
            io.BytesIO(upload.content),
            # As dictionaries, a long text that every row shares is held once. Deltas cannot be.
            read_dictionary=[each.path for each in stored if each.path not in in_deltas],
            coerce_int96_timestamp_unit="us",
        )
    except unreadable:
        raise damaged from None
    # The type has no zone. Spark, Hive and Athena, which write it, store UTC in it.
    in_utc = {each.path for each in stored if each.physical_type == "INT96"}

    def texts_of(table: Any, name: str) -> list[str]:
        column = table.column(name)
        if name in in_utc:
            column = column.cast(pyarrow.timestamp("us", "UTC"))
            notes[f"times under {quoted(name)} read as UTC, as Spark stores them"] += len(column)
        return [text for chunk in column.chunks for text in _texts(chunk)]

    def rows() -> Iterator[Row]:
        row = size = 0
        try:
            if sum(sizes.get(each.path, 0) for each in stored) > max_bytes:
                raise too_large(upload.name, max_bytes)
            for batch in file.iter_batches(_BATCH_ROWS, columns=list(wanted), use_threads=False):
                table = _flattened(pyarrow.table(batch))
                columns = [texts_of(table, name) for name in wanted]
                size += sum(sum(map(len, texts)) for texts in columns)
                if size > max_bytes:
                    raise too_large(upload.name, max_bytes)
                for values in zip(*columns, strict=True):
                    cells = [""] * len(names)
                    for position, value in zip(wanted.values(), values, strict=True):
                        cells[position] = value
                    row += 1
                    yield row, cells
        except _CellTooLongError:
            message = f"a cell has more than {MAX_CELL_CHARACTERS:,} characters"
            raise TooLarge([Fault(message, upload.name)]) from None
        except (*unreadable, KeyError, IndexError):
            raise damaged from None

    return header, rows()


def _flattened(table: Any) -> Any:
    while (flatter := table.flatten()).column_names != table.column_names:
        table = flatter
    return table


def _storage(content: bytes) -> tuple[dict[str, int], list[str]]:
    """Return each stored column's unpacked size, and those in a delta encoding."""
    footer = content[-8 - int.from_bytes(content[-8:-4], "little") :]
    command = [sys.executable, "-P", parquet_footer.__file__]
    sizes, in_deltas = json.loads(subprocess.run(command, input=footer, capture_output=True).stdout)
    return sizes, in_deltas


def _is_part_of(path: str, names: dict[str, int]) -> bool:
    return any(path == name or path.startswith(f"{name}.") for name in names)


def _checked(texts: Iterable[str]) -> list[str]:
    """Collect cells, or raise _CellTooLongError at the first that is too long."""
    kept = []
    for text in texts:
        if len(text) > MAX_CELL_CHARACTERS:
            raise _CellTooLongError
        kept.append(text)
    return kept


def _texts(column: Any) -> list[str]:
    import pyarrow

    kinds, kind = pyarrow.types, column.type
    if isinstance(kind, pyarrow.UuidType):
        return ["" if value is None else str(value) for value in column.to_pylist()]
    if isinstance(kind, pyarrow.BaseExtensionType):
        return _texts(column.storage)
    if kinds.is_dictionary(kind):
        texts = _texts(column.dictionary)
        return ["" if index is None else texts[index] for index in column.indices.to_pylist()]
    if kinds.is_list(kind) or kinds.is_large_list(kind):
        items, ends = _texts(column.values), column.offsets.to_pylist()
        # A list holds needs or dates, so repeats mean nothing.
        return _checked(" ".join(dict.fromkeys(items[a:b])) for a, b in pairwise(ends))
    if kinds.is_binary(kind) or kinds.is_large_binary(kind) or kinds.is_fixed_size_binary(kind):
        return _checked(_text_or_hex(value or b"") for value in column.to_pylist())
    if kinds.is_float32(kind):
        # By way of text, 47.37 stays 47.37.
        column = column.cast(pyarrow.string()).cast(pyarrow.float64())
    elif kinds.is_duration(kind):
        column = column.cast(pyarrow.duration("s"), safe=False)
    elif not kinds.is_float64(kind):
        column = column.cast(pyarrow.string())
    return _checked("" if value is None else cell_text(value) for value in column.to_pylist())


def _text_or_hex(value: bytes) -> str:
    """Older writers do not mark text as text. Other bytes, such as a geometry, are given in hex."""
    with suppress(UnicodeDecodeError):
        if b"\0" not in value:
            return value.decode()
    return value.hex()

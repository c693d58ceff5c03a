"""Reading rows from a Parquet file."""

import io
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from app.domain.errors import Fault, InputError
from app.files.formats.archives import too_large
from app.files.formats.header import Header, HeaderMatcher
from app.files.formats.workbook_dump import cell_text
from app.files.source import Row, Upload

_BATCH_ROWS = 4096


def is_parquet(content: bytes) -> bool:
    """Return whether the bytes start as a Parquet file's do."""
    return content.startswith(b"PAR1") and b"\0" in content


def parquet_rows(
    upload: Upload, matcher: HeaderMatcher, max_bytes: int
) -> tuple[Header, Iterator[Row]]:
    """Return the header of a Parquet file, and its rows as text, numbered from 1.

    Only the wanted columns are unpacked, and the cells of the others are empty.
    """
    import pyarrow
    from pyarrow.parquet import ParquetFile

    unreadable = (pyarrow.ArrowException, OSError, ValueError, OverflowError)
    damaged = InputError([Fault("is not a Parquet file that can be read", upload.name)])
    try:
        names = ParquetFile(io.BytesIO(upload.content)).schema_arrow.names
        header = matcher.match(0, names)
        wanted = {names[position]: position for position in header.positions.values()}
        # As dictionaries, a long text that every row shares is held once.
        file = ParquetFile(io.BytesIO(upload.content), read_dictionary=_flat(upload, wanted))
    except unreadable:
        raise damaged from None

    def rows() -> Iterator[Row]:
        row = size = 0
        if _unpacked_bytes(file.metadata, wanted) > max_bytes:
            raise too_large(upload.name, max_bytes)
        try:
            for batch in file.iter_batches(_BATCH_ROWS, columns=list(wanted), use_threads=False):
                columns = [_texts(batch.column(name)) for name in wanted]
                size += sum(sum(map(len, texts)) for texts in columns)
                if size > max_bytes:
                    raise too_large(upload.name, max_bytes)
                for values in zip(*columns, strict=True):
                    cells = [""] * len(names)
                    for position, value in zip(wanted.values(), values, strict=True):
                        cells[position] = value
                    row += 1
                    yield row, cells
        except (*unreadable, KeyError):
            raise damaged from None

    return header, rows()


def _flat(upload: Upload, names: dict[str, int]) -> list[str]:
    """Return the paths of the stored columns that make up these columns, lists included."""
    from pyarrow.parquet import read_metadata

    schema = read_metadata(io.BytesIO(upload.content)).schema
    paths = (schema.column(index).path for index in range(len(schema)))
    return [path for path in paths if _is_part_of(path, names)]


def _is_part_of(path: str, names: dict[str, int]) -> bool:
    return path in names or path.partition(".")[0] in names


def _unpacked_bytes(metadata: Any, names: dict[str, int]) -> int:
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    parts = (group.column(index) for group in groups for index in range(group.num_columns))
    # Runs of one value are stored in a few bytes, so the values are counted too.
    return sum(
        max(part.total_uncompressed_size, 8 * part.num_values)
        for part in parts
        if _is_part_of(part.path_in_schema, names)
    )


def _texts(column: Any) -> list[str]:
    import pyarrow

    kinds = pyarrow.types
    if kinds.is_dictionary(column.type):
        texts = _texts(column.dictionary)
        return ["" if index is None else texts[index] for index in column.indices.to_pylist()]
    if kinds.is_list(column.type) or kinds.is_large_list(column.type):
        items, ends = _texts(column.values), column.offsets.to_pylist()
        # A list holds needs or dates, so repeats mean nothing.
        return [" ".join(dict.fromkeys(items[a:b])) for a, b in pairwise(ends)]
    if kinds.is_float32(column.type):
        # By way of text, 47.37 stays 47.37.
        column = column.cast(pyarrow.string()).cast(pyarrow.float64())
    elif kinds.is_duration(column.type):
        column = column.cast(pyarrow.duration("s"), safe=False)
    elif not kinds.is_float64(column.type):
        column = column.cast(pyarrow.string())
    return ["" if value is None else cell_text(value) for value in column.to_pylist()]

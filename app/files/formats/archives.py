"""Unpacking compressed files and zip archives, up to a limit on the unpacked size."""

import bz2
import gzip
import io
import lzma
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any
from zipfile import BadZipFile, ZipFile

from app.domain.errors import Fault, InputError
from app.files.source import TooLarge, Upload, printable

_ZIP = b"PK\x03\x04"
# The parts by which Excel's and LibreOffice's workbooks, which are zip files too, are known.
_WORKBOOK_PARTS = {"[content_types].xml", "xl/workbook.xml", "content.xml"}
_TABLES = {".csv", ".tsv", ".tab", ".txt", ".dat", ".json", ".jsonl", ".parquet", ".xlsx", ".gz"}
_MOST_MEMBERS = 100
_CHUNK_BYTES = 1 << 20
_DAMAGED = (OSError, EOFError, ValueError, RuntimeError, BadZipFile, lzma.LZMAError, zlib.error)


def _zstandard(stream: io.BytesIO) -> Any:
    import pyarrow

    return pyarrow.CompressedInputStream(stream, "zstd")


_OPENERS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
    b"\x28\xb5\x2f\xfd": _zstandard,
}


def too_large(file: str, max_bytes: int) -> TooLarge:
    """Return the error for a file that unpacks to more than the limit."""
    message = f"unpacks to more than {max_bytes // 10**6:,} MB: split it into smaller parts"
    return TooLarge([Fault(message, file)])


def unpacked(upload: Upload, max_bytes: int) -> list[Upload]:
    """Return the tables in a zip archive, or else the one file, without any compression.

    Together they may unpack to `max_bytes`. An archive inside an archive is not opened.
    """
    try:
        files = []
        left = max_bytes
        for file in _members(upload, max_bytes) or [upload]:
            opener = next(
                (f for mark, f in _OPENERS.items() if file.content.startswith(mark)), None
            )
            if opener:
                content = _read(opener(io.BytesIO(file.content)), left)
                file = Upload(file.name, content)
                left -= len(content)
            files.append(file)
    except OverflowError:
        raise too_large(upload.name, max_bytes) from None
    except _DAMAGED:
        message = "cannot be unpacked: it may be damaged or cut short, or have a password"
        raise InputError([Fault(message, upload.name)]) from None
    return files


def _members(upload: Upload, left: int) -> list[Upload]:
    """Return the tables in a zip archive, or nothing if the file is not one."""
    if not upload.content.startswith(_ZIP):
        return []
    try:
        archive = ZipFile(io.BytesIO(upload.content))
    except BadZipFile:
        # It may be a damaged workbook, whose reader says so.
        return []
    if _WORKBOOK_PARTS & set(map(str.lower, archive.namelist())):
        return []
    names = [name for name in archive.namelist() if _is_table(PurePosixPath(name))]
    if not 0 < len(names) <= _MOST_MEMBERS:
        message = f"is a zip archive with {len(names):,} tables: give the one to read on its own"
        raise InputError([Fault(message, upload.name)])
    members = []
    for name in names:
        content = _read(archive.open(name), left)
        members.append(Upload(f"{upload.name}/{printable(name)}", content))
        left -= len(content)
    return members


def _is_table(path: PurePosixPath) -> bool:
    # macOS adds a hidden twin of every file.
    return path.suffix.lower() in _TABLES and not path.name.startswith(".")


def _read(stream: Any, most_bytes: int) -> bytes:
    """Read a stream to its end, or raise OverflowError once it passes `most_bytes`."""
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK_BYTES):
        content.write(chunk)
        if content.tell() > most_bytes:
            raise OverflowError
    return content.getvalue()

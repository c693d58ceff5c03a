"""Unpacking compressed files and zip archives, up to a limit on the unpacked size."""

import bz2
import gzip
import io
import lzma
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any
from zipfile import ZIP_BZIP2, ZIP_DEFLATED, ZIP_LZMA, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from app.domain.errors import Fault, InputError
from app.files.formats.limits import too_large
from app.files.source import TooLarge, Upload, printable

_ZIP, _ZIP_ENTRY = b"PK\x03\x04", b"PK\x01\x02"
# The parts by which Excel's and LibreOffice's workbooks, which are zip files too, are known.
_WORKBOOK_PARTS = {"[content_types].xml", "xl/workbook.xml", "content.xml"}
_TABLES = {".csv", ".tsv", ".tab", ".txt", ".dat", ".json", ".jsonl", ".parquet", ".xlsx", ".gz"}
_MOST_MEMBERS = 100
_MOST_ENTRIES = 20_000
_CHUNK_BYTES = 1 << 20
_DAMAGED = (OSError, EOFError, ValueError, RuntimeError, BadZipFile, lzma.LZMAError, zlib.error)


def _zstandard(stream: io.BytesIO) -> Any:
    import pyarrow

    return pyarrow.CompressedInputStream(stream, "zstd")


_OPENERS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ\x00": lzma.open,
    b"\x28\xb5\x2f\xfd": _zstandard,
}


def is_packed(content: bytes) -> bool:
    """Return whether the bytes start as a compressed file or a zip archive does."""
    return content.startswith((_ZIP, *_OPENERS))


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
    # Listing the entries takes ten times their size in memory.
    if upload.content.count(_ZIP_ENTRY) > _MOST_ENTRIES:
        raise TooLarge([Fault(f"is a zip archive of over {_MOST_ENTRIES:,} files", upload.name)])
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
        content = _read_member(archive, archive.getinfo(name), left)
        members.append(Upload(f"{upload.name}/{printable(name)}", content))
        left -= len(content)
    return members


def _read_member(archive: ZipFile, member: ZipInfo, most_bytes: int) -> bytes:
    """`zipfile` unpacks all that it reads at once, whatever that comes to, unless it is deflate."""
    if member.compress_type in (ZIP_STORED, ZIP_DEFLATED):
        return _read(archive.open(member), most_bytes)
    stored = ZipInfo(member.orig_filename)
    stored.header_offset, stored.flag_bits = member.header_offset, member.flag_bits
    stored.file_size = stored.compress_size = member.compress_size
    packed = archive.open(stored).read()
    if member.compress_type == ZIP_BZIP2:
        stream: Any = bz2.BZ2File(io.BytesIO(packed))
    elif member.compress_type == ZIP_LZMA:
        # The header of an .lzma file: the zip's five bytes of properties, and the size if the
        # stream has no end mark.
        size = b"\xff" * 8 if member.flag_bits & 2 else member.file_size.to_bytes(8, "little")
        stream = lzma.LZMAFile(io.BytesIO(packed[4:9] + size + packed[9:]))  # noqa: SIM115
    else:
        raise BadZipFile
    content = _read(stream, most_bytes)
    if zlib.crc32(content) != member.CRC:
        raise BadZipFile
    return content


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

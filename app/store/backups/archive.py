"""The backup file: a zip of a manifest and of each table in the text format of Postgres's COPY.

It holds data and no SQL. Every later release must read it, so its layout may only be added to.
"""

import os
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

import msgspec

from app.domain.errors import CofleetError

_MANIFEST = "cofleet-backup.json"
_BLOCK_BYTES = 1 << 16
# What zipfile raises for a cut, altered or foreign file. KeyError is for a missing member.
_DAMAGE = (BadZipFile, zlib.error, EOFError, KeyError, NotImplementedError, RuntimeError, OSError)


class Manifest(msgspec.Struct):
    """What a backup holds, and which migration its tables are from."""

    revision: str
    """The last migration applied."""
    columns: dict[str, list[str]]
    """By table."""
    sequences: dict[str, int]


class Writer:
    """Writes the members of a backup file."""

    def __init__(self, zipped: ZipFile) -> None:
        self._zipped = zipped

    def table(self, name: str) -> IO[bytes]:
        """Open a table's member for writing."""
        return self._zipped.open(_member(name), "w", force_zip64=True)

    def finish(self, manifest: Manifest) -> None:
        """Write the manifest, once all tables are written."""
        self._zipped.writestr(_MANIFEST, msgspec.json.encode(manifest))


class Reader:
    """Reads a backup file, and reports damage in words for the user."""

    def __init__(self, path: Path, file: IO[bytes]) -> None:
        self._path = path
        with self._reporting_damage():
            self._zipped = ZipFile(file)
            self.manifest = msgspec.json.decode(self._zipped.read(_MANIFEST), type=Manifest)

    def table(self, name: str) -> Iterator[bytes]:
        """Yield a table's data in blocks, and raise at the end if its checksum is wrong."""
        with self._reporting_damage(), self._zipped.open(_member(name)) as member:
            while block := member.read(_BLOCK_BYTES):
                yield block

    @contextmanager
    def _reporting_damage(self) -> Iterator[None]:
        try:
            yield
        except (*_DAMAGE, ValueError, msgspec.DecodeError):
            raise CofleetError(f"{self._path} is damaged, or is not a cofleet backup.") from None


@contextmanager
def reading(path: Path) -> Iterator[Reader]:
    """Open a backup file."""
    with path.open("rb") as file:
        yield Reader(path, file)


@contextmanager
def writing(path: Path) -> Iterator[Writer]:
    """Create a backup file that only its owner can read.

    It replaces an older file only once it is complete and on disk.
    """
    if path.exists() and not path.is_file():
        raise CofleetError(f"{path} is not a file. Name the file to write, such as backup.zip.")
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor, name = tempfile.mkstemp(prefix=".backup-", dir=path.parent)
    temporary = Path(name)
    try:
        with os.fdopen(descriptor, "wb") as file:
            with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as zipped:
                yield Writer(zipped)
            file.flush()
            os.fsync(descriptor)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def _member(table: str) -> str:
    return f"tables/{table}.tsv"

"""Writing result files atomically: a reader sees the old file or the new one, never half of it."""

import csv
import json
import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, Literal, TextIO

import msgspec

from app.domain.errors import CofleetError
from app.files.export.spreadsheet import as_text
from app.files.source import Source, printable


def prepare_folder(folder: Path, names: Iterable[str], inputs: Iterable[Source | None]) -> None:
    """Create the folder for results, and check that they can be written and replace no input.

    Call it before a long run, so that a bad `--out` fails at once.
    """
    results = [path for name in names if (path := folder / name).exists()]
    for source in inputs:
        if isinstance(source, Path) and any(map(source.samefile, results)):
            raise CofleetError(
                f"a result would replace {printable(str(source))}: choose another --out"
            )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError as error:
        reason = "it is a file, not a folder" if folder.is_file() else error.strerror
        raise CofleetError(f"cannot write in {printable(str(folder))}: {reason}") from None


def prepare_file(out: Path, inputs: Iterable[Source | None]) -> None:
    """Check that one result file can be written, as `prepare_folder` does for several."""
    cannot = f"cannot write {printable(str(out))}"
    try:
        if out.is_dir():
            raise CofleetError(f"{cannot}: it is a folder")
        # A pipe or a device is written to in place, whatever its folder allows.
        if out.is_file() or not out.exists():
            prepare_folder(out.parent, [out.name], inputs)
    except OSError as error:
        raise CofleetError(f"{cannot}: {error.strerror}") from None


def write_text(path: Path, text: str) -> None:
    """Write text to a file in UTF-8, replacing the file atomically."""
    with _writing(path) as file:
        file.write(text)


def write_json(path: Path, value: Any) -> None:
    """Write a value as indented JSON, replacing the file atomically."""
    # The standard encoder is several times slower when it indents.
    compact = json.dumps(value, ensure_ascii=False, allow_nan=False)
    write_text(path, msgspec.json.format(compact, indent=1) + "\n")


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Write a header and rows as CSV, replacing the file atomically.

    Text that a spreadsheet would run as a formula gets an apostrophe in front. So pass numbers as
    numbers: the text "-5" would get one too.
    """
    with _writing(path) as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def _cell(value: object) -> object:
    return str(value).lower() if isinstance(value, bool) else as_text(value)


@contextmanager
def _writing(path: Path) -> Iterator[TextIO]:
    try:
        # A pipe or a device, such as /dev/stdout, must be written to and never replaced.
        in_place = path.exists() and not path.is_file()
        with _opened(path, "w") if in_place else _replacing(path.resolve()) as file:
            yield file
    except OSError as error:
        raise CofleetError(f"cannot write {printable(str(path))}: {error.strerror}") from None


@contextmanager
def _replacing(path: Path) -> Iterator[TextIO]:
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with _opened(temporary, "x") as file:
            yield file
        if path.exists():
            temporary.chmod(path.stat().st_mode)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def _opened(path: Path, mode: Literal["w", "x"]) -> TextIO:
    return path.open(mode, encoding="utf-8", newline="")

"""Where input comes from, and how a message quotes it."""

import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from app.domain.errors import Fault, InputError

_QUOTED_CHARACTERS = 60

# A row's number, as a spreadsheet shows it, and its cells.
Row = tuple[int, list[str]]


class Upload(NamedTuple):
    """An input file held in memory.

    Its format is recognised from the content, so a missing or vague `media_type` does no harm.
    """

    name: str
    content: bytes
    media_type: str | None = None


Source = Path | Upload


class TooLarge(InputError):
    """The input exceeds a limit on size, whatever it holds."""


class TooManyRows(TooLarge):
    """The input has more rows than `max_rows` allows."""


def load(source: Source) -> Upload:
    """Read a source into memory, and make its name safe to print."""
    if isinstance(source, Upload):
        return source._replace(name=printable(source.name))
    name = printable(str(source))
    try:
        return Upload(name, source.read_bytes())
    except OSError as error:
        raise InputError([Fault(f"cannot be read: {error.strerror}", name)]) from None


def printable(text: str) -> str:
    """Escape control characters, so that a terminal or a log shows the text as it is."""
    # Bytes that could not be decoded are shown as bytes.
    text = re.sub("[\udc80-\udcff]", lambda byte: f"\\x{ord(byte[0]) & 0xFF:x}", text)
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def shortened(text: str) -> str:
    """Make a user's text safe to print, and cut it to a length that suits a message."""
    return printable(text[:_QUOTED_CHARACTERS]) + "…" * (len(text) > _QUOTED_CHARACTERS)


def quoted(text: str) -> str:
    """Return a user's text for a message: shortened, safe to print, and in quotes."""
    return f"'{shortened(text)}'"


def listed(counts: Counter[str], most: int = 8) -> str:
    """Return the commonest of these texts for a message, each in quotes."""
    names = [quoted(text) for text, _ in counts.most_common(most)]
    return ", ".join(names + ["…"] * (len(counts) > most))

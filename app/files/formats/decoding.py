"""Working out the character encoding of a text file."""

import codecs
import io
import re
from email.message import Message
from typing import IO, NamedTuple

from app.domain.errors import Fault, InputError
from app.files.options import option, text_encoding
from app.files.source import Upload, quoted

# UTF-32 comes first, as its mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 936, 949, 950)]
_WESTERN_LETTERS = set("àáâãäåæçèéêëìíîïñòóôõöøùúûüßœ")
# Czech and Slovak, Polish, and Hungarian.
_CENTRAL_ALPHABETS = (set("áäčďéěíĺľňóôŕřšťúůýž"), set("ąćęłńóśźż"), set("áéíóöőúüű"))
# Besides the Western ones, these have the bytes of common Turkish and Mac Roman letters.
_AMBIGUOUS_LETTERS = _WESTERN_LETTERS | set("ýšžťśź")
# ě, ů, ő, ű, č and ř read as Western letters, but in places where the West has none.
_MISPLACED = re.compile(r"[ìù]\w|õ(?!e)|zû|[èøû]\w*[áí]|[áí]\w*[èøû]")
# Other scripts read as runs of accented letters.
_RUNS = re.compile(r"[\xc0-\xff]{4}|\b[\xc0-\xff]{2,}\b")
_SIGNS = set("€…“”•—™§©®«»°ªº²µ·½\xa0\xb4\xd7\u2013\u2018\u2019")
_SAMPLE_BYTES = 1 << 20
# How much more like a language one decoding must look than the next, from 0 to 1.
_CLEAR_LEAD = 0.3


class Encoding(NamedTuple):
    """A file's character encoding, and whether it had to be guessed."""

    name: str
    is_guess: bool = False


def encoding_of(upload: Upload, given: str | None) -> Encoding:
    """Work out which encoding to read a text file in.

    The first that applies wins: a byte order mark or evident UTF-16; UTF-8, if the file is valid in
    it; the encoding that the user or the upload's media type names; a code page that clearly fits.

    Failing all of those it is UTF-8 again, to be decoded with "surrogateescape", since the odd
    bytes may all lie in columns that are not read.
    """
    content = upload.content
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    marked = marked or _unmarked_utf16(content)
    # One option covers every file of a command, and other text is hardly ever valid UTF-8.
    if not marked and _first_error(content, "utf-8") is None:
        return Encoding("utf-8")
    if name := marked or given or _charset(upload):
        if (row := _first_error(content, name)) is not None:
            message = f"is not {name} text: save it as UTF-8, or set {option('encoding', 'NAME')}"
            raise InputError([Fault(message, upload.name, row)])
        return Encoding(name)
    guess = _code_page(content)
    if guess and _first_error(content, guess) is None:
        return Encoding(guess, is_guess=True)
    return Encoding("utf-8")


def text_of(upload: Upload, encoding: str) -> IO[str]:
    """Open a file as text. Bytes that cannot be decoded are kept, as surrogates."""
    return io.TextIOWrapper(io.BytesIO(upload.content), encoding, "surrogateescape", newline="")


def _first_error(content: bytes, encoding: str) -> int | None:
    """Return the number of the first line that cannot be decoded, or None if all can."""
    # In pieces, since one wide character makes a whole text take four bytes for each.
    decoder = codecs.getincrementaldecoder(encoding)()
    for start in range(0, len(content), _SAMPLE_BYTES):
        end = start + _SAMPLE_BYTES
        try:
            decoder.decode(content[start:end], final=end >= len(content))
        except UnicodeError as error:
            return content.count(b"\n", 0, start + getattr(error, "start", 0)) + 1
    return None


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _charset(upload: Upload) -> str | None:
    header = Message()
    header["content-type"] = upload.media_type or ""
    charset = header.get_content_charset()
    try:
        return text_encoding(charset) if charset else None
    except ValueError as error:
        raise InputError(
            [Fault(f"the charset {quoted(charset or '')} {error}", upload.name)]
        ) from None


def _code_page(content: bytes) -> str | None:
    """Guess the Windows code page from the words that are not ASCII; None if none stands out."""
    lines = b""
    for start in range(0, len(content), _SAMPLE_BYTES):
        piece = content[start : start + _SAMPLE_BYTES]
        if len(lines) < _SAMPLE_BYTES and not piece.isascii():
            lines += b"\n".join(line for line in piece.splitlines() if not line.isascii())
    words = re.findall(rb"[A-Za-z\x80-\xff]+", lines[:_SAMPLE_BYTES])
    sample = b" ".join(dict.fromkeys(word for word in words if not word.isascii()))
    if latin := _latin_page(sample):
        return latin

    from charset_normalizer import from_bytes

    matches = sorted(from_bytes(sample, cp_isolation=_CODE_PAGES), key=lambda m: -m.coherence)
    best, second, *_ = [*(match.coherence for match in matches), 0.0, 0.0]
    return matches[0].encoding if best - second >= _CLEAR_LEAD else None


def _latin_page(sample: bytes) -> str | None:
    """Tell Western from Central European text by its accented letters; None if it is neither.

    Statistical detectors do badly on a few accented names, which is the usual case.
    """
    western, central = (sample.decode(page, "replace").lower() for page in ("cp1252", "cp1250"))
    if _RUNS.search(western):
        return None
    # A Spanish question may open with the byte that is ż in Polish.
    is_western = _accented(re.sub(r"(?<!\S)[¿¡]", "", western)) <= _WESTERN_LETTERS
    if is_western and not _MISPLACED.search(western):
        return "cp1252"
    letters = _accented(central)
    if letters - _AMBIGUOUS_LETTERS and any(map(letters.issubset, _CENTRAL_ALPHABETS)):
        return "cp1250"
    return "cp1252" if is_western else None


def _accented(text: str) -> set[str]:
    # A sign on its own, such as £, tells nothing. Inside a word it is a letter of another page.
    words = [word for word in text.split(" ") if len(word) > 1]
    return {char for word in words for char in word if not char.isascii()} - _SIGNS

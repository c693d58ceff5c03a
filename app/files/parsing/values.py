"""Ids, numbers and yes or no, as people write them.

Each parser raises ValueError with words that follow the quoted cell: "'x' is not a number".
"""

import re
import unicodedata

from app.files.options import Unsettled, option

MAX_ID_CHARACTERS = 100
# Most ids are like this, and need neither `tidy` nor `identifier`.
PLAIN_ID = re.compile(rf"[A-Za-z0-9_-]{{1,{MAX_ID_CHARACTERS}}}")
# How R, pandas, databases and spreadsheets write an empty cell.
NO_VALUE = frozenset(
    {"", "-", "NA", "N/A", "n/a", "#N/A", "<NA>", "NULL", "null", "None", "NaN", "nan", r"\N"}
)
_INVISIBLE = "\u200b\u200e\u200f\u202a\u202c\u2060\ufeff"
_YES = {"true", "t", "yes", "y", "1", "1.0", "x", "on", "✓", "✔"}
_YES |= {"si", "sí", "sim", "oui", "ja", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar"}
_NO = {"false", "f", "no", "n", "0", "0.0", "off"}
_NO |= {"não", "non", "nein", "nee", "falsch", "faux", "falso", "onwaar"}

_KEPT_AS_TEXT = re.compile(r"=\"([^\"]*)\"|'([-+=@\d][^']*)")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!)|\d[.,]\d+E\+\d\d")
# Any error in a workbook, which comes with its cell, or one that was saved as text.
_LOST = re.compile(
    r"#\S+ in cell \w+|#(REF!|VALUE!|NAME\?|DIV/0!|NUM!|SPILL!|CALC!)", re.IGNORECASE
)
_PLAIN = re.compile(r"[+-]?(?:\d+(?P<mark>[.,])?\d*|(?P<first>[.,])\d+)(?:[eE][+-]?\d+)?")
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<group>[., '])\d{3}(?:(?P=group)\d{3})*"
    r"(?:(?!(?P=group))(?P<mark>[.,])\d+)?"
)
_DEGREES = re.compile(
    r"(?P<sign>[+-]?)(?P<degrees>\d+(?:\.\d+)?) ?"
    r"(?:° ?(?:(?P<minutes>[0-5]?\d(?:\.\d+)?) ?' ?(?:(?P<seconds>[0-5]?\d(?:\.\d+)?) ?\")?)?)?"
)
_SIGNS = str.maketrans("\u2212\u2013\u2019\u2032\u2033\u201dº", "--''\"\"°")
_LONGEST_NUMBER = 80


def tidy(cell: str) -> str:
    """Strip a cell of spaces, and of wrapping like ="007" that keeps it text in a spreadsheet."""
    text = cell.strip()
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.strip(_INVISIBLE).strip())
    if text.startswith(("=", "'")) and (wrapped := _KEPT_AS_TEXT.fullmatch(text)):
        return wrapped[1] or wrapped[2] or ""
    return text


def is_lost(text: str) -> bool:
    """Return whether a cell holds a spreadsheet's error in place of its value."""
    return _LOST.fullmatch(text) is not None


def plain_text(text: str, longest: int = 500) -> str:
    """Parse free text, refusing any that is too long, undecodable or has control characters."""
    if len(text) > longest:
        raise ValueError(f"is longer than {longest} characters")
    if text.isprintable():
        return text
    if re.search("[\udc80-\udcff]", text):
        raise Unsettled(
            "encoding",
            f"is not UTF-8 text: save the file as CSV UTF-8, or set {option('encoding', 'NAME')}, "
            "such as cp1252 for Western Europe, cp1250 for Central Europe or cp1251 for Cyrillic",
        )
    # Joiners are part of Persian and Indic spelling.
    if any(
        unicodedata.category(char) in {"Cc", "Cf", "Cs", "Zl", "Zp"} and char not in "\u200c\u200d"
        for char in text
    ):
        raise ValueError("has a control character in it")
    return text.replace("\u00a0", " ")


def identifier(text: str) -> str:
    """Parse an id, refusing what a spreadsheet has mangled, such as 1.2E+15 or #REF!."""
    if _SPREADSHEET_ERROR.fullmatch(text):
        raise ValueError("is what a spreadsheet left of an id: format the column as text")
    return plain_text(text, MAX_ID_CHARACTERS)


def words(text: str) -> frozenset[str]:
    """Parse a list of needs or features, such as "Wheelchair, child_seat", into lower case."""
    found = frozenset(re.findall(r"[^\s,;|\[\]\"']+", plain_text(text).casefold()))
    return found - {"none"}


def yes_or_no(text: str) -> bool:
    """Parse a truth value such as true, no or 1, in any of several languages."""
    word = text.casefold().removesuffix(".")
    if word not in _YES and word not in _NO:
        raise ValueError("is neither yes nor no: write true or false")
    return word in _YES


def in_ascii(text: str) -> str:
    """Replace typeset and full-width signs and digits by plain ones.

    Text that is too long to be a number or a time becomes empty, so that it fails to parse.
    """
    if len(text) > _LONGEST_NUMBER:
        return ""
    return text if text.isascii() else unicodedata.normalize("NFKC", text.translate(_SIGNS))


def decimal_mark_in(text: str, *, is_degrees: bool) -> str | None:
    """Return the decimal mark that a number shows its file to use, or None if it is unclear.

    1,5 shows a comma. 1.234 shows nothing, as the dot may separate thousands, unless the number is
    in degrees.
    """
    text = in_ascii(text)
    plain, grouped = _PLAIN.fullmatch(text), _GROUPED.fullmatch(text)
    if plain and (is_degrees or not grouped):
        return plain["mark"] or plain["first"]
    if not grouped or plain:
        return None
    # With two groups or more, as in 1.234.567, the other sign must be the decimal mark.
    return grouped["mark"] or {".": ",", ",": "."}.get(grouped["group"])


def number(text: str, decimal_mark: str | None) -> float:
    """Parse a number, which may have a decimal comma or thousands separators.

    `decimal_mark` is the file's, and is needed only for ambiguous numbers such as 1.234 and 1,234.
    """
    text = in_ascii(text)
    plain, grouped = _PLAIN.fullmatch(text), _GROUPED.fullmatch(text)
    if plain and grouped and decimal_mark is None:
        raise ValueError(
            "may have a decimal mark or a thousands separator, and the file does not show which: "
            "write it with no separator, or with one more decimal"
        )
    if grouped and not (plain and grouped["group"] == decimal_mark):
        text = text.replace(grouped["group"], "")
    elif not plain:
        raise ValueError("is not a number")
    return float(text.replace(",", "."))


def degrees(text: str, hemispheres: str) -> float:
    """Parse a latitude or longitude, written as -33.39, 33.39 S or 33°23'28"S.

    `hemispheres` is "NS" for a latitude, and "EW" for a longitude.
    """
    if re.match(r"(SRID=\d+;)?[A-Za-z ]+\(|0[01][0-9a-fA-F]{40}", text):
        raise ValueError("is not one point, such as POINT (8.54 47.37), nor the line of a trip")
    written = in_ascii(text)
    text = written.replace(",", ".").upper()
    if _PLAIN.fullmatch(text):
        return float(text)
    if _GROUPED.fullmatch(written):
        raise ValueError(
            "is not a number of degrees: a spreadsheet took its decimal mark for a thousands "
            f"separator, or it is projected and needs {option('crs', 'EPSG:CODE')}"
        )
    bare = text.strip(hemispheres)
    letter = text.replace(bare, "")
    match = _DEGREES.fullmatch(bare.strip().replace("''", '"'))
    if not match or len(letter) > 1 or (letter and match["sign"]):
        raise ValueError("is not a number of degrees")
    minutes = float(match["minutes"] or 0) + float(match["seconds"] or 0) / 60
    value = round(float(match["degrees"]) + minutes / 60, 9)
    return -value if match["sign"] == "-" or letter == hemispheres[1] else value

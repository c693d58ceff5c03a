"""Survey answers: codes, the codes for "no answer", and ids that a program rewrote."""

import re
from collections.abc import Iterable
from decimal import Decimal

from app.files.formats.header import key_of

_WHOLE = re.compile(r"-?\d{1,30}([.,]0*)?|\d((\.\d{1,20})?e|E)\+\d\d?")
_NO_ANSWER = re.compile(
    r"(i ?)?(don.?t|do not) know|dk|refused?|unknown|missing(:.*| response)?|no (answer|response)"
    r"|not (ascertained|stated|applicable|known|asked)|prefer not to (answer|say)|appropriate skip"
    r"|keine angabe|k\. ?a\.|onbekend|no (sabe|contesta|responde)|ns/n[cr]|nsp|#null!|[.?]"
)
# Surveys fill a count's field with nines, or nearly, where there is no answer.
_HIGH_CODES = re.compile(r"77|88|9[6-9]|99+[5-9]|777+|888+")
# As in "3 people", "4+" and "0 (no vehicles)".
_LABELLED_COUNT = re.compile(r"(\d{1,2})(\+| [(a-z][a-z ()+]*)", re.IGNORECASE)


def code_of(text: str) -> str:
    """Write a whole number in its plainest form: 01, 1.0 and 1e+00 all give 1.

    Other text stays as it is. pandas and R rewrite codes and ids in these ways.
    """
    if _WHOLE.fullmatch(text) and (number := Decimal(text.replace(",", "."))) == int(number):
        return str(int(number))
    return text


def is_no_answer(text: str, own_codes: Iterable[str] = (), *, is_count: bool = False) -> bool:
    """Return whether a cell is a survey's way to say that there is no answer.

    That is a negative whole number, words such as "don't know", or one of `own_codes`. In a count
    it may also be a code such as 99.
    """
    code = code_of(text.replace("\N{MINUS SIGN}", "-"))
    return bool(
        re.fullmatch(r"-\d+", code)
        or _NO_ANSWER.fullmatch(text.casefold())
        or (is_count and _HIGH_CODES.fullmatch(code))
        or code.casefold() in (code_of(own).casefold() for own in own_codes)
    )


def without_label(count: str) -> str:
    """Return the number of a count that is written as a label, such as "2 people"."""
    match = _LABELLED_COUNT.fullmatch(count)
    return match[1] if match else count


def label_words(label: str) -> str:
    """Reduce a label to its plain words, without accents, punctuation or remarks in brackets."""
    label = re.sub(r"(?<=\S) ?\(.*", "", label)
    return " ".join(filter(None, map(key_of, re.split(r"[\W_]+", label))))


def by_code(ids: Iterable[str]) -> dict[str, str]:
    """Index ids by `code_of`, leaving out any that would be confused, such as 7 and 007."""
    found: dict[str, list[str]] = {}
    for id_ in ids:
        found.setdefault(code_of(id_), []).append(id_)
    return {code: same[0] for code, same in found.items() if len(same) == 1}

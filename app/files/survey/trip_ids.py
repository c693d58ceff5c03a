"""Giving ids to trips that have none, or that are numbered within each person."""

import re
from collections import Counter
from collections.abc import Sequence

from app.domain.times import to_datetime
from app.files.parsing.answers import code_of
from app.files.parsing.table import Table
from app.files.parsing.values import NO_VALUE, tidy
from app.files.survey.days import written_dates

_SCOPES = ("household_id", "person_id", "day", "date")
_SMALL = re.compile(r"\d{1,3}")


def qualify_trip_numbers(table: Table) -> None:
    """Turn trip numbers that start again for each person into ids, such as `h7-2-1`.

    The id joins the household, the person, the day or date where the file has them, and the number.
    A file that merely repeats an id is left to be refused.
    """
    numbers = table.texts("trip_id")
    if not table.has("trip_id") or len(set(numbers)) == len(numbers):
        return
    numbers = [code_of(tidy(number)) for number in numbers]
    columns = [
        _dates(table) if name == "date" else map(tidy, table.texts(name))
        for name in _SCOPES
        if table.has(name)
    ]
    scopes = list(zip(*columns, strict=True))
    if not _start_again(scopes, numbers):
        return
    table.put(
        "trip_id",
        [
            _joined(*scope, number) if number not in NO_VALUE else ""
            for scope, number in zip(scopes, numbers, strict=True)
        ],
    )
    table.notes["trips numbered within each person, given ids such as household-person-number"] = (
        len(table)
    )


def _start_again(scopes: Sequence[tuple[str, ...]], numbers: Sequence[str]) -> bool:
    """Return whether the numbers start again in each scope, or in each of some wider ones.

    For example, they may run through a person's week, or through a household's people.
    """
    first = min(filter(_SMALL.fullmatch, numbers), key=int, default="")
    for depth in range(len(scopes[0]), 0, -1):
        groups = [scope[:depth] for scope in scopes]
        counts = Counter(number for _, number in set(zip(groups, numbers, strict=True)))
        # Nearly everyone has a first trip, unless the file was filtered before. Wider scopes are
        # few, so there another number that repeats may be a slip.
        number = counts.most_common(1)[0][0] if depth == len(scopes[0]) else first
        if _SMALL.fullmatch(number) and counts[number] >= max(2, len(set(groups)) / 3):
            return True
    return False


def _dates(table: Table) -> list[str]:
    """Return the dates in one form, so that ids survive a spreadsheet that writes them anew."""
    pairs = zip(map(tidy, table.texts("date")), written_dates(table), strict=True)
    return [f"{day:%Y%m%d}" if day and text not in NO_VALUE else text for text, day in pairs]


def made_up_ids(
    households: Sequence[str], persons: Sequence[str | None], departures: Sequence[int]
) -> list[str]:
    """Return ids made of the household, the person and the departure in UTC.

    They do not depend on the row, so loading a file again replaces its trips, and no others.
    """
    seen = Counter[str]()
    ids = []
    for household, person, departure in zip(households, persons, departures, strict=True):
        id_ = _joined(household[:50], (person or "")[:25], f"{to_datetime(departure):%Y%m%dT%H%M}")
        seen[id_] += 1
        ids.append(id_ if seen[id_] == 1 else f"{id_}-{seen[id_]}")
    return ids


def _joined(*parts: str) -> str:
    # An id is part of a URL, and a day may be a date written with slashes.
    return "-".join(filter(None, parts)).replace("/", ".")

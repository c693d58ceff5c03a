"""Reading files of payments, such as a bank's, and of expenses."""

import hashlib
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from itertools import product
from typing import NamedTuple

from app.domain.currencies import decimals_of
from app.domain.errors import Fault, InputError
from app.files.formats.header import Column
from app.files.options import ReadOptions
from app.files.parsing import values
from app.files.parsing.columns import EXPENSES, PAYMENTS, open_table
from app.files.parsing.datetimes import calendar_day
from app.files.parsing.table import Read, Table
from app.files.source import Source

_MOST_MINOR = 10**12
_TIME_OF_DAY = re.compile(r"[T ]\d\d?:\d\d.*")
# Accountants and banks also write -3.25 as (3.25) and as 3.25-.
_NEGATIVE = re.compile(r"\((.+)\)|(.+)-")


class Entry(NamedTuple):
    """One row: an amount, its day if it has one, and its other cells by column."""

    # The same whenever the row is read again, even from another file that overlaps this one.
    id: str
    amount_minor: int
    day: date | None
    cells: dict[str, str]


def read_payments(source: Source, options: ReadOptions, currency: str) -> Read[Entry]:
    """Read a file of payments, or raise InputError with its faults."""
    return _read(source, PAYMENTS, options, currency)


def read_expenses(source: Source, options: ReadOptions, currency: str) -> Read[Entry]:
    """Read a file of expenses, or raise InputError with its faults."""
    return _read(source, EXPENSES, options, currency)


def _read(
    source: Source, columns: Sequence[Column], options: ReadOptions, currency: str
) -> Read[Entry]:
    table = open_table(source, columns, options)
    amounts = _amounts(table, currency)
    day_first = _day_first(table) if options.day_first is None else options.day_first
    days = table.optional("date", lambda text: _day(text, day_first), None)
    for index, given in enumerate(table.optional("currency", str.upper, currency)):
        if given != currency:
            table.reject(index, "currency", f"is not the scheme's, which is {currency}")
    read = {"amount", "amount_minor", "date", "currency"}
    texts = {it.name: table.optional(it.name, _text, "") for it in columns if it.name not in read}
    entries, seen = [], Counter[str]()
    for index, (amount_minor, day) in enumerate(zip(amounts, days, strict=True)):
        cells = {name: column[index] for name, column in texts.items()}
        own_id = cells.pop(columns[0].name)
        key = own_id or repr((amount_minor, str(day), sorted(it for it in cells.items() if it[1])))
        # Rows that are alike in all else are told apart by their order.
        seen[key] += 1
        if own_id and seen[key] > 1:
            table.reject(index, columns[0].name, "repeats an earlier row's")
        entry_id = hashlib.sha256(f"{key}/{seen[key]}".encode()).hexdigest()[:24]
        entries.append(Entry(entry_id, amount_minor, day, cells))
    return table.finish(entries)


def _day(text: str, day_first: bool | None) -> date:
    return calendar_day(_TIME_OF_DAY.sub("", text), day_first)


def _day_first(table: Table) -> bool | None:
    """Return the order of day and month under which more dates can be read, if there is one."""
    cells, readable = set(table.optional("date", str, "")), Counter[bool]()
    for text, order in product(cells, (True, False)):
        with suppress(ValueError):
            _day(text, order)
            readable[order] += 1
    return None if readable[True] == readable[False] else readable[True] > readable[False]


def _text(cell: str) -> str:
    """Banks break a long reference into lines."""
    return values.plain_text(" ".join(cell.split()), 1000)


def _amounts(table: Table, currency: str) -> list[int]:
    if table.has("amount") and table.has("amount_minor"):
        message = "needs only one of the columns amount, as in 12.50, and amount_minor, as in 1250"
        raise InputError([Fault(message, table.file)])
    if table.has("amount_minor"):
        return table.required("amount_minor", table.count(-_MOST_MINOR, _MOST_MINOR), 0)
    decimals = decimals_of(currency)
    number = table.number(-_MOST_MINOR / 10**decimals, _MOST_MINOR / 10**decimals)

    def minor(text: str) -> int:
        text = text.upper().removeprefix(currency).removesuffix(currency).strip()
        if negative := _NEGATIVE.fullmatch(text):
            text = f"-{negative[1] or negative[2]}"
        exact = Decimal(str(number(text))).scaleb(decimals)
        if exact != int(exact):
            raise ValueError(f"has more than the {decimals} decimals of {currency}")
        return int(exact)

    return table.required("amount", minor, 0)

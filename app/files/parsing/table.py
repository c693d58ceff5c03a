"""A table that is parsed a column at a time, and gathers its faults to report them together."""

import gc
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import tzinfo
from itertools import compress, islice
from typing import Generic, TypeVar

from app.domain.errors import Fault, InputError
from app.domain.trips import Contact
from app.files.formats.header import Column
from app.files.options import ReadOptions, Unsettled, option
from app.files.parsing import values
from app.files.parsing.answers import is_no_answer, without_label
from app.files.parsing.cells import Cells, read_cells
from app.files.source import Source, listed, quoted

T = TypeVar("T")
D = TypeVar("D")

_MAX_FAULTS = 50
# Beyond this many, only the first fault of each row is kept.
_KEPT_FAULTS = 100_000
_SAMPLE_ROWS = 200
UNUSED = "columns that have no effect"
_LOST = "is what a spreadsheet shows for a value that it could not work out: mend the cell"
_SHIFTED = (
    "has more cells than the header: put quotes around a value that holds the delimiter, "
    "such as a decimal comma"
)


@dataclass(frozen=True)
class Read(Generic[T]):
    """The result of reading a file: its items, the rows skipped, and notes for the user."""

    items: list[T]
    # Each item's row in the file.
    rows: list[int]
    skipped: list[Fault]
    # What was adjusted or assumed, and for how many rows.
    notes: dict[str, int]
    file: str = ""
    # For showing times: the configured zone, or else the first UTC offset in the file.
    zone: tzinfo | None = None
    # For a diary, each trip's reported departure, and its arrival if it has one.
    reported: dict[str, tuple[int, int | None]] = field(default_factory=dict)
    # What looks wrong, in sentences that name the option to set.
    warnings: list[str] = field(default_factory=list)
    # For households read from a table of persons, each person's household.
    household_of: dict[str, str] = field(default_factory=dict)
    # For households, the people whose addresses the file gives.
    contacts: list[Contact] = field(default_factory=list)


class Table:
    """A file's cells, with methods that parse a column and record each row's faults.

    Methods take a row's index, from 0. Only faults and results carry its number in the file.
    """

    def __init__(self, cells: Cells, columns: Sequence[Column], options: ReadOptions) -> None:
        self.options, self.zone = options, options.timezone
        self.file, self.rows, self.notes = cells.file, cells.rows, cells.notes
        self.headers, self.unread = cells.headers, list(cells.unread)
        self._texts: dict[str, Iterable[str]] = dict(cells.texts)
        self._read_as, self._looked_at = cells.read_as, set(cells.passed_over)
        clues = {column.name for column in columns if column.is_clue}
        self.warnings = [
            f"The column {quoted(fault.field or name)} was not read (row {fault.row}: "
            f"{fault.message}). If it does not matter, set {option('ignore-column', 'HEADER')}"
            for name, fault in cells.passed_over.items()
            if name not in clues
        ]
        self.bad = {index for index, row in enumerate(self.rows) if row in cells.overlong_rows}
        self._shifted, self._is_empty = frozenset(self.bad), not self.rows
        self._faults = [Fault(_SHIFTED, self.file, self.rows[index]) for index in self.bad]
        self._unsettled: dict[str, Fault] = {}
        self._decimal_mark = self._find_decimal_mark(columns)

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, name: str) -> bool:
        """Return whether the file has this column."""
        return name in self.headers

    def texts(self, name: str) -> list[str]:
        """Return a column's cells as written, or empty cells if the file lacks the column."""
        self._looked_at.add(name)
        return list(self._texts[name]) if self.has(name) else [""] * len(self)

    def put(self, name: str, texts: list[str], header: str | None = None) -> None:
        """Replace a column's cells, or add a column whose faults will name `header`."""
        self._texts[name] = texts
        self.headers.setdefault(name, header or name)

    def keep(self, wanted: Sequence[bool]) -> None:
        """Drop the other rows, as if the file did not have them. Call it before any parsing.

        A row whose cells may have shifted stays, to be refused.
        """
        wanted = [keep or index in self._shifted for index, keep in enumerate(wanted)]
        shifted_rows = {self.rows[index] for index in self._shifted}
        self.rows = list(compress(self.rows, wanted))
        self._texts = {name: list(compress(texts, wanted)) for name, texts in self._texts.items()}
        self.bad = {index for index, row in enumerate(self.rows) if row in shifted_rows}
        self._shifted = frozenset(self.bad)

    def required(self, name: str, parser: Callable[[str], T], placeholder: T) -> list[T]:
        """Parse a column that every row must fill, rejecting the rows that are empty or bad.

        Those rows get `placeholder`, and never reach the result.
        """

        def parse(text: str) -> T:
            if not text:
                raise ValueError("is empty")
            return parser(text)

        return self._parse(name, parse, placeholder)

    def optional(self, name: str, parser: Callable[[str], T], default: D) -> list[T | D]:
        """Parse a column that may be absent or have empty cells, which get `default`."""
        if not self.has(name):
            return [default] * len(self)
        return self._parse(
            name, lambda text: default if text in values.NO_VALUE else parser(text), default
        )

    def answers(
        self,
        name: str,
        parser: Callable[[str], T],
        default: D,
        *,
        own_codes: Sequence[str] = (),
        is_count: bool = False,
    ) -> list[T | D]:
        """Parse an optional column of a survey, in which a code for "no answer" gets `default`.

        `own_codes` are those of `--no-answer` that apply. None does to ids or purposes, where 7 is
        a value like any other.
        """
        codes = set()

        def parse(text: str) -> T | D:
            if not is_no_answer(text, own_codes, is_count=is_count):
                return parser(text)
            codes.add(text)
            return default

        parsed = self.optional(name, parse, default)
        if codes:
            found = Counter(text for text in map(values.tidy, self.texts(name)) if text in codes)
            note = f"rows with no answer under {quoted(self.headers[name])} ({listed(found)})"
            self.notes[f"{note}, taken as empty"] += found.total()
        return parsed

    def counted_answers(self, name: str, least: int, most: int, default: D) -> list[int | D]:
        """Parse an optional column of a survey's counts, such as 2, "2 people" or the code 99."""
        count = self.count(least, most)
        return self.answers(
            name,
            lambda text: count(without_label(text)),
            default,
            own_codes=self.options.no_answer,
            is_count=True,
        )

    def ids(self, name: str) -> list[str]:
        """Parse a column of ids, rejecting the rows that repeat an earlier one."""
        ids = self.texts(name)
        if not all(map(values.PLAIN_ID.fullmatch, ids)):
            ids = self.required(name, values.identifier, "")
        if len(set(ids)) < len(ids):
            first: dict[str, int] = {}
            for index, id_ in enumerate(ids):
                if id_ and first.setdefault(id_, index) != index:
                    self.reject(index, name, f"{quoted(id_)} repeats row {self.rows[first[id_]]}")
        return ids

    def number(self, least: float, most: float) -> Callable[[str], float]:
        """Return a parser of numbers in this range, which follows the file's decimal mark."""

        def parse(text: str) -> float:
            value = values.number(text, self._decimal_mark)
            if not least <= value <= most:
                raise ValueError(f"is not between {least:,.0f} and {most:,.0f}")
            return value

        return parse

    def count(self, least: int, most: int) -> Callable[[str], int]:
        """Return a parser of whole numbers in this range."""
        number = self.number(least, most)

        def parse(text: str) -> int:
            value = number(text)
            if not value.is_integer():
                raise ValueError("is not a whole number")
            return int(value)

        return parse

    def reject(self, index: int, name: str, message: str) -> None:
        """Mark a row as bad, and record the fault against the named column."""
        if index not in self._shifted and (
            len(self._faults) < _KEPT_FAULTS or index not in self.bad
        ):
            self._faults.append(self._fault(index, name, message))
        self.bad.add(index)

    def excuse(self) -> set[int]:
        """Forget the faults so far and return their rows, unless they are half of all rows or more.

        So many are no slips in single rows, and stay to be reported.
        """
        excused = self.bad - self._shifted
        if 2 * len(excused) >= len(self):
            return set()
        self.bad, rows = set(self._shifted), {self.rows[index] for index in excused}
        self._faults = [fault for fault in self._faults if fault.row not in rows]
        return excused

    def unused_headers(self) -> list[str]:
        """Return the headers of the columns that nothing has looked at so far."""
        return [header for header, name in self._read_as.items() if name not in self._looked_at]

    def unsettle(self, index: int, name: str, doubt: Unsettled) -> None:
        """Mark a row as bad because it is ambiguous until the user sets an option.

        This is reported once for each option, since every row tends to have the same problem.
        """
        self.bad.add(index)
        if doubt.option_name not in self._unsettled and index not in self._shifted:
            self._unsettled[doubt.option_name] = self._fault(index, name, str(doubt))

    def good_rows(self) -> list[int]:
        """Return the indexes of the rows that have no fault so far."""
        return [index for index in range(len(self)) if index not in self.bad]

    def check(self) -> None:
        """Raise InputError with the faults so far.

        With `skip_bad_rows`, faults in rows are let through as long as a good row is left.
        Ambiguous values never are.
        """
        self._faults.sort(key=lambda fault: fault.row or 0)
        may_skip = self.options.skip_bad_rows and len(self.bad) < len(self)
        faults = [*self._unsettled.values(), *(() if may_skip else self._faults)]
        if len(faults) > _MAX_FAULTS:
            faults[_MAX_FAULTS:] = [Fault(f"and {len(faults) - _MAX_FAULTS:,} more", self.file)]
        if faults:
            raise InputError(faults)

    def finish(self, items: Iterable[T], without: Set[int] = frozenset()) -> Read[T]:
        """Check for faults, and return the result without the bad rows.

        `items` must hold one item for every row, good or bad. The rows in `without` go too.
        """
        self.check()
        left_out = self.bad | without
        kept = [item for index, item in enumerate(items) if index not in left_out]
        rows = [row for index, row in enumerate(self.rows) if index not in left_out]
        if unused := self.unused_headers():
            self.notes[f"{UNUSED} ({', '.join(map(quoted, unused))})"] = len(unused)
        if self._is_empty:
            self.warnings.append("The file has no rows, so nothing was read from it")
        return Read(
            items=kept,
            rows=rows,
            skipped=self._faults,
            notes=dict(+self.notes),
            file=self.file,
            zone=self.zone,
            warnings=self.warnings,
        )

    def _fault(self, index: int, name: str, message: str) -> Fault:
        return Fault(message, self.file, self.rows[index], self.headers.get(name, name))

    def _parse(self, name: str, parser: Callable[[str], T], placeholder: T) -> list[T]:
        """Parse each distinct cell of a column once, and mark the rows where that fails."""
        cells = self.texts(name)
        parsed = dict.fromkeys(cells, placeholder)
        errors: dict[str, str | Unsettled] = {}
        for cell in parsed:
            text = values.tidy(cell)
            try:
                if text.startswith("#") and values.is_lost(text):
                    raise ValueError(_LOST)
                parsed[cell] = parser(text)
            except ValueError as error:
                message = f"{quoted(text)} {error}" if text else str(error)
                errors[cell] = (
                    Unsettled(error.option_name, message)
                    if isinstance(error, Unsettled)
                    else message
                )
        for index, cell in enumerate(cells if errors else ()):
            if isinstance(problem := errors.get(cell), Unsettled):
                self.unsettle(index, name, problem)
            elif problem:
                self.reject(index, name, problem)
        return list(map(parsed.__getitem__, cells))

    def _find_decimal_mark(self, columns: Sequence[Column]) -> str | None:
        marks = {
            values.decimal_mark_in(
                values.tidy(cell),
                is_degrees=column.name.endswith(("lat", "lon")) and not self.options.crs,
            )
            for column in columns
            if column.numeric
            for cell in islice(self._texts.get(column.name, ()), _SAMPLE_ROWS)
        } - {None}
        return marks.pop() if len(marks) == 1 else None


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pause Python's garbage collector while a file is read.

    Rows hold no reference cycles, yet looking for some takes a third of the time on a large file.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def read_table(source: Source, columns: Sequence[Column], options: ReadOptions) -> Table:
    """Read the wanted columns of a file into a Table."""
    return Table(read_cells(source, columns, options), columns, options)

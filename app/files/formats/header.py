"""Finding a file's header row, and matching its headers to the columns that are wanted."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple

from app.domain.errors import Fault, InputError
from app.files.options import option
from app.files.source import Row, quoted, shortened

MAX_COLUMNS = 2000
_TITLE_ROWS = 50
_LONGEST_HEADER = 200
_LISTED_HEADERS = 20


@dataclass(frozen=True, slots=True)
class Column:
    """A column that a reader wants, and the other headers that it may appear under.

    If several headers fit, the column's own name wins, and then the earliest alias.
    """

    name: str
    aliases: tuple[str, ...] = ()
    required: bool = True
    numeric: bool = False
    takes_list: bool = False
    # A required column may be absent when this one is there.
    unless: str | None = None
    # Or when any of these is, from which it is then worked out.
    made_from: tuple[str, ...] = ()
    # Of several sheets or files that fit, those with this column are preferred.
    is_telling: bool = False
    # Whether it is read only to tell what kind of table this is, so that nobody would miss it.
    is_clue: bool = False
    # Whether files often have this header for ends of their own. If it comes twice, or holds a
    # list, the column is then passed over, where another would refuse the file.
    is_incidental: bool = False


class MissingColumns(InputError):
    """A file lacks a required column. `headers` are those that it has."""

    def __init__(self, faults: Iterable[Fault], headers: Sequence[str] = ()) -> None:
        super().__init__(faults)
        self.headers = headers


class Header(NamedTuple):
    """A file's header row: its number, its cells, and where each recognised column is."""

    row: int
    cells: Sequence[str]
    positions: dict[str, int]


def key_of(text: str) -> str:
    """Normalise text for comparison, dropping letter case, accents, spaces and punctuation.

    "Household ID" and "household_id" both become "householdid".
    """
    letters = unicodedata.normalize("NFKD", text[:_LONGEST_HEADER]).casefold()
    return "".join(filter(str.isalnum, letters))


def too_wide(file: str, row: int) -> InputError:
    """Return the error for a file with too many columns."""
    return InputError([Fault(f"has more than {MAX_COLUMNS:,} columns", file, row)])


class HeaderMatcher:
    """Matches one file's headers to the wanted columns.

    `mapped` holds the user's own pairs of column name and header, which win over any other match.
    The headers in `ignored` match nothing.
    """

    def __init__(
        self,
        file: str,
        columns: Sequence[Column],
        mapped: Iterable[tuple[str, str]],
        ignored: Iterable[str] = (),
    ) -> None:
        self.file = file
        self.columns = columns
        self._ignored = set(map(key_of, ignored))
        names = {column.name for column in columns}
        self.mapped = [(name, header) for name, header in mapped if name in names]
        # For each header's key, its column and its rank. Later entries replace earlier ones.
        self._meanings = {
            key_of(alias): (column.name, rank)
            for column in columns
            for rank, alias in enumerate(column.aliases, 2)
        }
        self._meanings |= {key_of(name): (name, 1) for name in names}
        self._meanings |= {key_of(header): (name, 0) for name, header in self.mapped}

    def match(self, row: int, cells: Sequence[str]) -> Header:
        """Treat a row as the header, and find the best cell for each column."""
        if len(cells) > MAX_COLUMNS:
            raise too_wide(self.file, row)
        best: dict[str, tuple[int, int]] = {}
        for position, cell in enumerate(cells):
            if meaning := self._meaning(cell):
                name, rank = meaning
                best[name] = min(best.get(name, (rank, position)), (rank, position))
        return Header(row, cells, {name: position for name, (_, position) in best.items()})

    def find(self, rows: Iterator[Row]) -> Header:
        """Read past any title rows, and return the first row that has every required column.

        If none near the top does, return the one that comes closest. The rows read are consumed.
        """
        headers = []
        for row, cells in islice(rows, _TITLE_ROWS):
            headers.append(self.match(row, cells))
            if not self.missing(headers[-1].positions):
                return headers[-1]
        return max(headers, key=self.score, default=Header(1, (), {}))

    def score(self, header: Header) -> tuple[bool, int, int]:
        """Return a key that ranks candidate headers: the higher, the better the fit."""
        return not self.missing(header.positions), len(header.positions), len(header.cells)

    def choose(self, tables: Mapping[str, Iterable[str]], wanted: Iterable[str]) -> str:
        """Return the name of the one table to read, of several that have the required columns.

        `tables` gives the columns found in each. If the choice is open, `wanted` must name one.
        """
        telling = {column.name for column in self.columns if column.is_telling}
        counts = {name: len(telling.intersection(found)) for name, found in tables.items()}
        best = [name for name in tables if counts[name] == max(counts.values())]
        keys = set(map(key_of, wanted))
        chosen = [
            name for name in best if keys & {key_of(name), key_of(name.split(".")[0])}
        ] or best
        if len(chosen) > 1:
            names = ", ".join(map(quoted, chosen[:10]))
            hint = option("sheet", "NAME")
            message = f"the sheets {names} all have the columns: choose with {hint}"
            raise InputError([Fault(message, self.file)])
        return chosen[0]

    def unread(self, cells: Sequence[str]) -> list[str]:
        """Return the headers that mean nothing here, and that the user has not asked to ignore."""
        return self.unignored(cell for cell in cells if key_of(cell) and not self._meaning(cell))

    def unignored(self, cells: Iterable[str]) -> list[str]:
        """Return the headers that are not empty, and that the user has not asked to ignore."""
        kept = (cell for cell in cells if key_of(cell) not in self._ignored)
        return [shortened(cell.strip()) for cell in kept if cell.strip()]

    def missing(self, found: Iterable[str]) -> list[str]:
        """Return the names of the required columns that are not among those found."""
        names = set(found)
        return [
            column.name
            for column in self.columns
            if column.required and not names & {column.name, column.unless, *column.made_from}
        ]

    def require(self, found: Iterable[str], cells: Sequence[str], row: int | None) -> None:
        """Raise InputError, listing the file's headers, if a required column was not found."""
        missing = self.missing(found)
        if not missing:
            return
        headers = ", ".join(map(shortened, islice(filter(None, cells), _LISTED_HEADERS)))
        instead = dict.fromkeys(c.unless for c in self.columns if c.name in missing and c.unless)
        wanted = ", ".join(missing) + (f" (nor for {', '.join(instead)})" if instead else "")
        message = (
            f"has no column for {wanted}. Its headers are: {headers}. "
            f"Name yours with {option('column', f'{missing[0]}=HEADER')}, "
            "or let cofleet inspect propose them"
        )
        raise MissingColumns([Fault(message, self.file, row or None, missing[0])], cells)

    def repeats(self, header: Header) -> Iterator[tuple[str, Fault]]:
        """Yield a column's name and a fault, for each further header that fits it equally well."""
        chosen = {self._meaning(header.cells[position]) for position in header.positions.values()}
        for position, cell in enumerate(header.cells):
            meaning = self._meaning(cell)
            if meaning and meaning in chosen and position not in header.positions.values():
                message = "two columns have this header: rename one"
                yield meaning[0], Fault(message, self.file, header.row, shortened(cell))

    def may_pass_over(self, name: str, header: str) -> bool:
        """Return whether a column is incidental, and the user has not named this header for it."""
        is_mapped = any((name, key_of(header)) == (to, key_of(own)) for to, own in self.mapped)
        return not is_mapped and any(c.is_incidental for c in self.columns if c.name == name)

    def missed_column_notes(self, found: Iterable[str], cells: Sequence[str]) -> Iterator[str]:
        """Yield a note for each optional column that the user probably meant to give.

        Extra columns are fine, but a misspelt optional one would change the results unnoticed.
        """
        absent = {column.name for column in self.columns if not column.is_clue}.difference(found)
        for name, header in self.mapped:
            if name in absent:
                yield f"rows with no {name}, as the file has no header {quoted(header)}"
        unread = {key_of(cell): cell for cell in self.unread(cells)}
        for name in sorted(absent):
            for key in get_close_matches(key_of(name), unread, n=1, cutoff=0.85):
                hint = option("column", f"{name}=HEADER")
                yield f"rows whose {quoted(unread[key])} was not read; if it is {name}, set {hint}"

    def _meaning(self, cell: str) -> tuple[str, int] | None:
        if key_of(cell) in self._ignored:
            return None
        if exact := self._meanings.get(key_of(cell)):
            return exact
        # As in "Latitude (WGS84)", which ranks below every exact fit.
        loose = self._meanings.get(key_of(re.sub(r"[(\[].*", "", cell[:_LONGEST_HEADER])))
        return loose and (loose[0], loose[1] + len(self._meanings))

"""What a repository asks of a store: finding rows, and noting writes for the commit.

A query is a table and a condition for some of its columns. A plain value asks for equality, so None
asks for a null. There are no joins: a repository makes two queries instead.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, Protocol

# A stored row, with an attribute for each column.
Row = Any
Values = Mapping[str, Any]
Operator = Literal[
    "=", "<>", "<", "<=", ">", ">=", "between", "in", "null", "not null", "holds", "holds any"
]


class Condition(NamedTuple):
    """A test of one column. As in SQL, a null passes none but "null"."""

    operator: Operator
    value: Any = None


ANYTHING = object()
NOT_NULL = Condition("not null")


def if_given(value: object) -> object:
    """Ask for equality, or for nothing if the value is None."""
    return ANYTHING if value is None else value


def among(values: Iterable[Any] | None) -> object:
    """Ask for one of these values, or for nothing if there is no list."""
    return ANYTHING if values is None else Condition("in", list(values))


def above(value: object) -> Condition:
    """Ask for more than a value."""
    return Condition(">", value)


def below(value: object) -> Condition:
    """Ask for less than a value."""
    return Condition("<", value)


def at_least(value: object) -> Condition:
    """Ask for a value or more."""
    return Condition(">=", value)


def between(least: float | str, most: float | str) -> Condition:
    """Ask for a value in a range that includes both its ends."""
    return Condition("between", (least, most))


def conditions(where: Values) -> dict[str, Condition]:
    """Return the condition that each of a query's arguments stands for."""
    return {
        column: it if isinstance(it, Condition) else Condition("null" if it is None else "=", it)
        for column, it in where.items()
        if it is not ANYTHING
    }


def finds_nothing(where: Values) -> bool:
    """Say whether a query asks for one of no values, and so need not be made."""
    return any(isinstance(each, Condition) and each.value == [] for each in where.values())


class Tables(Protocol):
    """The tables as they were at one moment."""

    def find(
        self, table: str, /, only: str = "", order: str = "", limit: int | None = None, **where: Any
    ) -> list[Row]:
        """Return the matching rows. `only` and `order` list columns, with spaces between.

        In `order`, "-id" is descending. In `only`, it stands for all stored columns but that one.
        """

    def totals(
        self, table: str, /, of: str = "", by: str = "", **where: Any
    ) -> dict[tuple[Any, ...], int]:
        """Count the matching rows, or add up a column, for each value of the columns `by`."""


class Write(NamedTuple):
    """One change to a table, for any number of rows that all have the same members.

    A stored row matches if it passes each test in `where`: a column, an operator, and the member
    that holds the value. The other members are the columns to set.
    """

    verb: Literal["insert", "upsert", "increment", "append", "update", "delete"]
    table: str
    rows: Sequence[Values]
    where: tuple[tuple[str, Operator, str], ...] = ()
    # Whether the commit is a conflict unless each row is new, or matches one stored row.
    is_exact: bool = False
    # Whether it waits for the lock that all writers share, and so follows every earlier commit.
    is_ordered: bool = False


class Writes:
    """The writes that a commit will make. Each sees what the ones before it wrote."""

    def __init__(self) -> None:
        self.made: list[Write] = []

    def insert(self, table: str, rows: Sequence[Values], *, is_ordered: bool = False) -> None:
        """Add rows. The commit is a conflict if one of their keys is taken."""
        self._add(Write("insert", table, rows, is_exact=True, is_ordered=is_ordered))

    def upsert(self, table: str, rows: Sequence[Values], *, is_ordered: bool = False) -> None:
        """Add rows, or overwrite the columns given of those whose keys are taken."""
        self._add(Write("upsert", table, rows, is_ordered=is_ordered))

    def increment(self, table: str, rows: Sequence[Values]) -> None:
        """Add rows, or add their numbers to those of the rows whose keys are taken."""
        self._add(Write("increment", table, rows))

    def append_to(self, table: str, rows: Sequence[Values]) -> None:
        """Add these lists to the ends of those in the rows that have the same ids."""
        self._add(Write("append", table, rows, _matching("id")))

    def update(
        self,
        table: str,
        rows: Sequence[Values],
        by: str = "id",
        expect: str = "",
        *,
        is_ordered: bool = False,
    ) -> None:
        """Change the rows that have these values in the columns `by`, or else make it a conflict.

        Each column in `expect` must also still hold the row's member `was_<column>`.
        """
        self._add(Write("update", table, rows, _matching(by, expect), True, is_ordered))

    def update_any(self, table: str, rows: Sequence[Values], by: str, **more: Any) -> None:
        """Change whichever rows have these values in the columns `by`, and meet `more`."""
        where, values = _tests(more)
        self._add(Write("update", table, [{**it, **values} for it in rows], _matching(by) + where))

    def update_all(self, table: str, new: Values, is_ordered: bool = False, **where: Any) -> None:
        """Give these values to all the rows that match when the commit is made."""
        tests, values = _tests(where)
        self._add(Write("update", table, [{**new, **values}], tests, is_ordered=is_ordered))

    def delete(self, table: str, rows: Sequence[Values], *, is_exact: bool = False) -> None:
        """Delete the rows that have all these values. With `is_exact` each must be there."""
        if rows:
            self._add(Write("delete", table, rows, _matching(" ".join(rows[0])), is_exact))

    def delete_all(self, table: str, **where: Any) -> None:
        """Delete all the rows that match when the commit is made."""
        tests, values = _tests(where)
        self._add(Write("delete", table, [values], tests))

    def _add(self, write: Write) -> None:
        if write.rows:
            self.made.append(write)


def _matching(by: str, expect: str = "") -> tuple[tuple[str, Operator, str], ...]:
    members = [(it, it) for it in by.split()] + [(it, f"was_{it}") for it in expect.split()]
    return tuple((column, "=", member) for column, member in members)


def _tests(where: Values) -> tuple[tuple[tuple[str, Operator, str], ...], Values]:
    """A write takes the conditions that compare with one value, "in", and those about null."""
    wanted = conditions(where).items()
    tests = tuple((column, it.operator, f"was_{column}") for column, it in wanted)
    return tests, {f"was_{column}": it.value for column, it in wanted}


class Repository:
    """Reads one snapshot, which does not show what has been written through it."""

    def __init__(self, tables: Tables, writes: Writes) -> None:
        self._tables, self._writes = tables, writes
        self._find: Callable[..., list[Row]] = tables.find

    def _first(self, table: str, /, **query: Any) -> Row | None:
        return next(iter(self._find(table, limit=1, **query)), None)

    def _column(self, table: str, column: str, /, **query: Any) -> list[Any]:
        return [row[0] for row in self._find(table, only=column, **query)]

    def _greatest(self, table: str, column: str, /, **where: Any) -> int:
        return next(iter(self._column(table, column, order=f"-{column}", limit=1, **where)), 0)

    def _total(self, table: str, /, **query: Any) -> int:
        return self._tables.totals(table, **query).get((), 0)

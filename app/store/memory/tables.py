"""Tables in memory, with the columns, defaults and keys that `tables.py` declares."""

import operator
from collections import defaultdict, namedtuple
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cache, partial
from typing import Any

import msgspec
from sqlalchemy import Column
from sqlalchemy.dialects.postgresql import ARRAY

from app.repositories.tables import Condition, Operator, Row, conditions
from app.store.tables import metadata, selected

Key = tuple[Any, ...]
Stored = Mapping[str, Any]


def _shares_any(values: set[Any], held: Iterable[Any]) -> bool:
    return not values.isdisjoint(held)


# For each operator: what makes the test of a value that is not null, given what is wanted.
_TESTS: dict[Operator, Callable[[Any], Callable[[Any], bool]]] = {
    "=": lambda wanted: partial(operator.eq, wanted),
    "<>": lambda wanted: partial(operator.ne, wanted),
    "<": lambda wanted: partial(operator.gt, wanted),
    "<=": lambda wanted: partial(operator.ge, wanted),
    ">": lambda wanted: partial(operator.lt, wanted),
    ">=": lambda wanted: partial(operator.le, wanted),
    "between": lambda ends: lambda value: ends[0] <= value <= ends[1],
    "in": lambda values: set(values).__contains__,
    "null": lambda _: lambda _: False,
    "not null": lambda _: lambda _: True,
    "holds": lambda wanted: lambda held: wanted in held,
    "holds any": lambda values: partial(_shares_any, set(values)),
}
# Up to so many rows are quicker to test than to narrow down.
_FEW_ROWS = 8


class Table:
    """One table's rows by key. A column gets an index when it is first searched."""

    def __init__(self, name: str) -> None:
        self.declared = metadata.tables[name]
        self.rows: dict[Key, Stored] = {}
        self.defaults = {each.name: _default_of(each) for each in self.declared.columns}
        self.counter = next((each.name for each in self.declared.columns if each.identity), None)
        self.required = [each.name for each in self.declared.columns if not each.nullable]
        # Each column that holds the key of another table's row, with that table.
        self.references = [
            (each.parent.name, each.column.table.name) for each in self.declared.foreign_keys
        ]
        self.last_number = 0
        self._key_columns = self.declared.primary_key.columns.keys()
        self._indexes: dict[str, dict[Any, set[Key]]] = {}

    def key_of(self, row: Stored) -> Key:
        """Return a row's primary key."""
        return tuple(map(row.get, self._key_columns))

    def put(self, key: Key, row: Stored | None) -> None:
        """Store a row, or with None delete it."""
        old = self.rows.pop(key, None)
        for column, index in self._indexes.items():
            if old and (value := old[column]) is not None:
                index[value].remove(key)
                if not index[value]:
                    del index[value]
            if row and row[column] is not None:
                index[row[column]].add(key)
        if row:
            self.rows[key] = row

    def candidates(self, wanted: Mapping[str, Condition]) -> Collection[Key]:
        """Return the keys of some rows, among which are all that meet the conditions."""
        best: Collection[Key] = self.rows
        # Looking a value up costs less than testing every value, so those go first.
        for column, (kind, value) in sorted(wanted.items(), key=_is_range):
            if len(best) <= _FEW_ROWS:
                break
            if column not in self.defaults or kind in ("null", "holds", "holds any"):
                continue
            index = self._index(column)
            if kind in ("=", "in"):
                values: Iterable[Any] = index.keys() & (value if kind == "in" else [value])
            elif len(index) < 4 * len(best):
                values = filter(_TESTS[kind](value), index)
            else:
                continue
            groups = list(map(index.__getitem__, values))
            if sum(map(len, groups)) < len(best):
                best = set().union(*groups)
        return best

    def _index(self, column: str) -> dict[Any, set[Key]]:
        if column not in self._indexes:
            index = self._indexes[column] = defaultdict(set)
            for key, row in self.rows.items():
                if row[column] is not None:
                    index[row[column]].add(key)
        return self._indexes[column]


def _is_range(named: tuple[str, Condition]) -> bool:
    return named[1].operator not in ("=", "in")


def _default_of(column: Column[Any]) -> Any:
    text = getattr(column.server_default, "arg", None)
    if not isinstance(text, str):
        return None
    if isinstance(column.type, ARRAY):
        return []
    return text if column.type.python_type is str else msgspec.json.decode(text)


class MemoryTables:
    """The tables as they were when it was opened.

    It reads the current rows, except those that `before` has because a later commit changed them.
    """

    def __init__(self, tables: Mapping[str, Table], lock: Any, now: float) -> None:
        self._tables, self._lock, self.opened_at = tables, lock, now
        self.before: dict[str, dict[Key, Stored | None]] = defaultdict(dict)

    def find(
        self, table: str, /, only: str = "", order: str = "", limit: int | None = None, **where: Any
    ) -> list[Row]:
        """Return the matching rows, in order of key unless another is asked for."""
        rows = self.matching(table, conditions(where))
        for each in reversed(order.split()):
            rows.sort(key=self._getter(table, each.lstrip("-")), reverse=each[0] == "-")
        kind, stored = _row_type(table, only)
        if stored:
            return [kind._make(stored(row)) for row in rows[:limit]]
        getters = [self._getter(table, each) for each in kind._fields]
        return [kind._make([get(row) for get in getters]) for row in rows[:limit]]

    def totals(
        self, table: str, /, of: str = "", by: str = "", **where: Any
    ) -> dict[tuple[Any, ...], int]:
        """Count the matching rows, or add up a column, for each value of the columns `by`."""
        found = {} if by else {(): 0}
        for row in self.matching(table, conditions(where)):
            group: Any = tuple(row[each] for each in by.split())
            found[group] = found.get(group, 0) + ((self._getter(table, of)(row) or 0) if of else 1)
        return found

    def matching(self, name: str, wanted: Mapping[str, Condition]) -> list[Stored]:
        """Return the stored rows that meet the conditions, in order of key."""
        with self._lock:
            table = self._tables[name]
            keys = table.candidates(wanted)
            if before := self.before.get(name):
                known = {key: table.rows[key] for key in keys} | before
                rows = list(filter(None, map(known.__getitem__, sorted(known))))
            else:
                rows = list(map(table.rows.__getitem__, sorted(keys)))
        for column, (kind, value) in wanted.items():
            get, test, if_null = self._getter(name, column), _TESTS[kind](value), kind == "null"
            rows = [row for row in rows if (if_null if (it := get(row)) is None else test(it))]
        return rows

    def _getter(self, table: str, column: str) -> Callable[[Stored], Any]:
        computed = _COMPUTED.get((table, column))
        return (lambda row: computed(self, row)) if computed else operator.itemgetter(column)

    def last(self, table: str, **where: Any) -> Stored | None:
        """Return the matching row with the greatest key, if any."""
        return next(reversed(self.matching(table, conditions(where))), None)


@cache
def _row_type(table: str, only: str) -> tuple[Any, Callable[[Stored], Any] | None]:
    """Return the type of a query's rows, and a getter if they have several stored columns."""
    names = selected(table, only)
    is_plain = len(names) > 1 and not any((table, each) in _COMPUTED for each in names)
    return namedtuple("Row", names), operator.itemgetter(*names) if is_plain else None


def _next_due_at(tables: MemoryTables, _: Stored) -> int | None:
    due = tables.matching("rentals", {"due_at": Condition("not null")})
    return min((each["due_at"] for each in due), default=None)


def _delays(tables: MemoryTables, vehicle: Stored) -> Any:
    return (tables.last("announcements", vehicle_id=vehicle["id"]) or {}).get("delays")


# The twins of `tables.COMPUTED`.
_COMPUTED: dict[tuple[str, str], Callable[[MemoryTables, Stored], Any]] = {
    ("scheme", "prices"): lambda tables, _: tables.last("tariffs"),
    ("scheme", "next_due_at"): _next_due_at,
    ("scheme", "read_at"): lambda tables, _: tables.opened_at,
    ("rentals", "ends_at"): lambda _, row: row["starts_at"] + row["duration_s"],
    ("clusters", "unplanned"): lambda _, row: row["summary"] and len(row["summary"]["unplanned"]),
    ("vehicles", "progress"): lambda tables, row: tables.last("progress", vehicle_id=row["id"]),
    ("vehicles", "delays"): _delays,
}

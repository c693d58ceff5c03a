"""Tables in memory, with the columns, defaults and keys that `tables.py` declares."""

import operator
from collections import defaultdict, namedtuple
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cache
from typing import Any

import msgspec
from sqlalchemy import Column
from sqlalchemy.dialects.postgresql import ARRAY

from app.repositories.tables import Condition, Operator, Row, conditions
from app.store.tables import metadata, selected

Key = tuple[Any, ...]
Stored = Mapping[str, Any]

_TESTS: dict[Operator, Callable[[Any, Any], bool]] = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "between": lambda value, ends: ends[0] <= value <= ends[1],
    "in": lambda value, values: value in values,
    "null": lambda *_: False,
    "not null": lambda *_: True,
    "holds": operator.contains,
    "holds any": lambda held, values: not values.isdisjoint(held),
}


def passes(value: Any, condition: Condition) -> bool:
    """Say whether a column's value meets a condition."""
    kind, wanted = condition
    return kind == "null" if value is None else _TESTS[kind](value, wanted)


class Table:
    """One table's rows by key. A column gets an index when it is first searched."""

    def __init__(self, name: str) -> None:
        self.declared = metadata.tables[name]
        self.rows: dict[Key, Stored] = {}
        self.defaults = {each.name: _default_of(each) for each in self.declared.columns}
        self.counter = next((each.name for each in self.declared.columns if each.identity), None)
        self.last_number = 0
        self._key_columns = self.declared.primary_key.columns.keys()
        self._indexes: dict[str, dict[Any, set[Key]]] = {}

    def key_of(self, row: Stored) -> Key:
        """Return a row's primary key."""
        return tuple(row.get(each) for each in self._key_columns)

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
        usable = {
            column: each
            for column, each in wanted.items()
            if column in self.defaults and each.operator not in ("null", "holds", "holds any")
        }
        found = [
            [index[it] for it in (value if kind == "in" else [value]) if it in index]
            for column, (kind, value) in usable.items()
            if kind in ("=", "in") and (index := self._index(column)) is not None
        ]
        for column, each in usable.items():
            fewest = min((sum(map(len, groups)) for groups in found), default=len(self.rows) + 1)
            if each.operator not in ("=", "in") and len(index := self._index(column)) < fewest:
                found.append([keys for value, keys in index.items() if passes(value, each)])
        if not found:
            return self.rows
        return set().union(*min(found, key=lambda groups: sum(map(len, groups))))

    def _index(self, column: str) -> dict[Any, set[Key]]:
        if column not in self._indexes:
            index = self._indexes[column] = defaultdict(set)
            for key, row in self.rows.items():
                if row[column] is not None:
                    index[row[column]].add(key)
        return self._indexes[column]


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
        kind = _row_type(table, only)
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
        wanted = {
            column: it._replace(value=set(it.value)) if it.operator in ("in", "holds any") else it
            for column, it in wanted.items()
        }
        with self._lock:
            table, before = self._tables[name], self.before[name]
            known = {key: table.rows[key] for key in table.candidates(wanted)} | before
        rows: Iterable[tuple[Key, Any]] = [pair for pair in known.items() if pair[1]]
        for column, each in wanted.items():
            get = self._getter(name, column)
            rows = [pair for pair in rows if passes(get(pair[1]), each)]
        return [row for _, row in sorted(rows, key=operator.itemgetter(0))]

    def _getter(self, table: str, column: str) -> Callable[[Stored], Any]:
        computed = _COMPUTED.get((table, column))
        return (lambda row: computed(self, row)) if computed else operator.itemgetter(column)

    def last(self, table: str, **where: Any) -> Stored | None:
        """Return the matching row with the greatest key, if any."""
        return next(reversed(self.matching(table, conditions(where))), None)


@cache
def _row_type(table: str, only: str) -> Any:
    return namedtuple("Row", selected(table, only))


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

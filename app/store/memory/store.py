"""The store in memory. It commits by the same rules as `commit_changes` does in Postgres."""

import threading
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager

import msgspec

from app.domain.errors import ConstraintError
from app.domain.vehicles import Vehicle
from app.repositories.store import Changes, Committed, Head, VehiclesAt
from app.repositories.tables import Condition, Tables, Write, above, conditions
from app.store.memory.tables import Key, MemoryTables, Stored, Table
from app.store.tables import metadata

_REVISIONS_COPIED = 1000


class _MissedRowError(Exception):
    """A write found its row taken, changed or gone."""


class MemoryCopy:
    """The shared copy of the vehicles, as Redis would hold it."""

    is_down, is_trusted = False, True

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._head: Head | None = None
        self._vehicles: dict[str, Vehicle] = {}
        # Each step: the revision before it, and the vehicles that it changed.
        self._steps: list[tuple[Head, list[str]]] = []

    def use_scheme(self, scheme_id: str) -> None:
        """Do nothing, since there is only one scheme."""

    def head(self) -> Head | None:
        """Return the revision that it holds, if any."""
        return self._head

    def changes_since(self, head: Head | None, known: Mapping[str, Vehicle]) -> VehiclesAt | None:
        """Return the vehicles changed after `head`, or with None all, if it has them."""
        with self._lock:
            if self._head is None or not self.is_trusted:
                return None
            if head is None:
                return VehiclesAt(self._head, list(self._vehicles.values()))
            ids: set[str] = set()
            for before, changed in reversed(self._steps):
                ids.update(changed)
                if before == head:
                    return VehiclesAt(self._head, [self._vehicles[each] for each in sorted(ids)])
            return None

    def publish(self, before: Head, after: Head, changed: Collection[Vehicle]) -> bool:
        """Move it from one revision to a later one. Return False if it is not at `before`."""
        with self._lock:
            if self._head != before:
                return False
            self._head = after
            self._vehicles |= {each.id: each for each in changed}
            self._steps.append((before, [each.id for each in changed]))
            del self._steps[:-_REVISIONS_COPIED]
            return True

    def clear(self) -> None:
        """Lose all that it holds, as Redis may."""
        with self._lock:
            self._head, self._steps, self._vehicles = None, [], {}

    def rebuild(self, head: Head, vehicles: list[Vehicle]) -> None:
        """Replace all that it holds."""
        with self._lock:
            self._head, self._steps, self.is_trusted = head, [], True
            self._vehicles = {each.id: each for each in vehicles}


class MemoryStore:
    """A whole scheme's data, which any number of contexts and threads may share."""

    def __init__(self, seconds: Callable[[], float]) -> None:
        self.copy = MemoryCopy()
        self._seconds, self._lock = seconds, threading.RLock()
        self._tables = {name: Table(name) for name in metadata.tables}
        self._current = MemoryTables(self._tables, self._lock, 0)
        self._open: list[MemoryTables] = []
        self._undo: list[tuple[str, Key, Stored | None]] = []
        first = {"revision": 0, "token": "first"}
        self._write(Write("insert", "scheme", [{"id": "memory", **first}]))
        self._write(Write("insert", "revisions", [{"vehicle_ids": [], **first}]))

    @contextmanager
    def snapshot(self, *, is_brief: bool = False) -> Iterator[Tables]:
        """Open the tables as they are now."""
        with self._lock:
            self._open.append(tables := MemoryTables(self._tables, self._lock, self._seconds()))
        try:
            yield tables
        finally:
            with self._lock:
                self._open.remove(tables)

    def probe(self) -> None:
        """Do nothing, since memory is always there."""

    def has_other_processes(self) -> bool:
        """Say no, since memory is one process's own."""
        return False

    def commit(self, changes: Changes) -> Committed:
        """Write the parts that are still valid, and return which were lost."""
        with self._lock:
            self._undo.clear()
            try:
                return self._commit(changes)
            except BaseException as error:
                for name, key, old in reversed(self._undo):
                    self._tables[name].put(key, old)
                if isinstance(error, _MissedRowError):
                    return Committed(frozenset(changes.parts))
                raise

    def _commit(self, changes: Changes) -> Committed:
        now, lease = self._seconds(), changes.lease
        wanted = Condition("in", [each.id for each in changes.vehicles])
        leases = self._current.find("vehicle_leases", vehicle_id=wanted, until=above(now))
        leased = {it.vehicle_id for it in leases if not lease or it.holder != lease.holder}
        lost = self._lost(changes, leased, now)
        if lost >= set(changes.parts):
            if lease and not leased:
                held = {"holder": lease.holder, "until": now + lease.seconds}
                rows = [{"vehicle_id": each, **held} for each in wanted.value]
                self._write(Write("upsert", "vehicle_leases", rows))
            return Committed(lost)
        if lease:
            mine = (("holder", "=", "holder"),)
            self._write(Write("delete", "vehicle_leases", [lease._asdict()], mine))  # type: ignore[arg-type]
        for write, parts in sorted(changes.writes, key=lambda each: each[0].is_ordered):
            rows = [dict(row) for row, it in zip(write.rows, parts, strict=True) if it not in lost]
            self._write(write._replace(rows=rows))
        ids = [each.id for each in changes.vehicles if each.is_changed and each.part not in lost]
        names = [each.name for each in changes.marked if each.part not in lost]
        if not ids and not names:
            return Committed(lost)
        before = Head(*self._current.find("scheme", "revision token")[0])
        after = Head(before.revision + 1, changes.token)
        self._write(Write("update", "scheme", [after._asdict()]))
        revision = after._asdict() | {"vehicle_ids": ids, "names": names}
        self._write(Write("insert", "revisions", [revision]))
        return Committed(lost, before, after)

    def _lost(self, changes: Changes, leased: Collection[str], now: float) -> frozenset[int]:
        """Find the parts that were decided on something that has changed since."""
        if (read_at := changes.read_at) is None:
            return frozenset()
        revisions, vehicles = self._tables["revisions"].rows, self._tables["vehicles"].rows
        is_known = revisions.get((read_at.revision,), {}).get("token") == read_at.token
        if not is_known or (changes.deadline is not None and now > changes.deadline):
            return frozenset(changes.parts)
        latest = self._current.find("scheme", "revision")[0].revision
        since = (revisions[number,] for number in range(read_at.revision + 1, latest + 1))
        marked = {name for each in since for name in each["names"]}
        lost = {each.part for each in changes.required if each.name in marked} | {
            each.part
            for each in changes.vehicles
            if each.id in leased or vehicles.get((each.id,), {}).get("version") != each.version
        }
        return frozenset(lost | {0} if lost else ())

    def _write(self, write: Write) -> None:
        # Through JSON, as to Postgres, so that what is read back is plain data.
        rows = msgspec.json.decode(msgspec.json.encode(write.rows))
        is_adding = write.verb in ("insert", "upsert", "increment")
        affected = sum((self._add if is_adding else self._change)(write, row) for row in rows)
        if write.is_exact and affected != len(rows):
            raise _MissedRowError

    def _add(self, write: Write, row: Stored) -> int:
        name, table = write.table, self._tables[write.table]
        old = table.rows.get(table.key_of(row))
        if old and write.verb == "insert":
            raise ConstraintError if name == "commitments" else _MissedRowError
        if old and write.verb == "increment":
            row = {it: old[it] + value for it, value in row.items() if isinstance(value, int)}
        if not old and table.counter:
            table.last_number += 1
            row = {table.counter: table.last_number, **row}
        self._put(name, {**(old or table.defaults), **row})
        return 1

    def _change(self, write: Write, row: Stored) -> int:
        wanted = {column: Condition(kind, row[member]) for column, kind, member in write.where}
        tested = {member for _, _, member in write.where}
        new = {column: value for column, value in row.items() if column not in tested}
        found = self._current.matching(write.table, wanted)
        for old in found:
            if write.verb == "delete":
                self._delete(write.table, old)
            elif write.verb == "append":
                self._put(write.table, {**old, **{it: old[it] + new[it] for it in new}})
            else:
                self._put(write.table, {**old, **new})
        return len(found)

    def _put(self, name: str, row: Stored) -> None:
        table = self._tables[name]
        if None in map(row.__getitem__, table.required):
            raise ConstraintError
        if len(row) > len(table.defaults):
            raise KeyError(row.keys() - table.defaults.keys())
        for column, other in table.references:
            if (row[column],) not in self._tables[other].rows:
                raise ConstraintError if name == "commitments" else _MissedRowError
        if name == "commitments" and _is_constrained(row):
            self._require_no_overlap(row)
        self._set(name, table.key_of(row), row)

    def _require_no_overlap(self, new: Stored) -> None:
        wanted = conditions({"vehicle_id": new["vehicle_id"], "past": False})
        others: Sequence[Stored] = self._current.matching("commitments", wanted)
        for each in filter(_is_constrained, others):
            overlaps = each["starts_at"] < new["ends_at"] and new["starts_at"] < each["ends_at"]
            if overlaps and each["id"] != new["id"]:
                raise ConstraintError

    def _delete(self, name: str, row: Stored) -> None:
        self._set(name, self._tables[name].key_of(row), None)
        for child, column, parent in _CASCADES.get(name, ()):
            for each in self._current.matching(child, conditions({column: row[parent]})):
                self._delete(child, each)

    def _set(self, name: str, key: Key, row: Stored | None) -> None:
        old = self._tables[name].rows.get(key)
        self._undo.append((name, key, old))
        for each in self._open:
            each.before[name].setdefault(key, old)
        self._tables[name].put(key, row)


def _is_constrained(row: Stored) -> bool:
    return not row["past"] and row["standing"] == "kept" and row["starts_at"] < row["ends_at"]


# For each table: the tables whose rows go with its own, and the two columns that join them.
_CASCADES = {
    name: [
        (child.name, each.parent.name, each.column.name)
        for child in metadata.tables.values()
        for each in child.foreign_keys
        if each.column.table is table and each.ondelete == "CASCADE"
    ]
    for name, table in metadata.tables.items()
}

"""One process's way to the store, on which things go wrong by the seed."""

from collections.abc import Callable
from random import Random
from typing import Any

from app.domain.errors import StoreUnavailableError
from app.repositories.store import Changes, Committed
from app.store.memory.store import MemoryStore

_OVERTAKEN, _OUTAGE, _CRASH = 0.2, 0.02, 0.005


class Crash(BaseException):
    """The process dies here, and nothing in it may catch that."""


def _without_versions(store: MemoryStore, changes: Changes) -> Changes:
    with store.snapshot() as tables:
        current = dict(tables.find("vehicles", "id version"))
    return changes._replace(
        vehicles=[it._replace(version=current.get(it.id)) for it in changes.vehicles]
    )


def _without(table: str, verb: str) -> Callable[[MemoryStore, Changes], Changes]:
    return lambda _, changes: changes._replace(
        writes=[each for each in changes.writes if (each[0].table, each[0].verb) != (table, verb)]
    )


# Faults that the replay must find. Each takes something out of every commit.
PLANTS = {
    "no-version-check": _without_versions,
    "no-stored-answers": _without("receipts", "insert"),
    "no-changes-to-rentals": _without("rentals", "upsert"),
    "no-events": _without("events", "insert"),
}


class UnreliableStore:
    """Lets others commit between a decision and its commit, loses commits or replies, and dies."""

    def __init__(
        self,
        store: MemoryStore,
        rng: Random,
        note: Callable[[str], None],
        overtake: Callable[[], None],
    ) -> None:
        self._store, self._rng, self._note, self._overtake = store, rng, note, overtake
        self.is_rough, self.plant = False, ""

    def __getattr__(self, name: str) -> Any:
        return getattr(self._store, name)

    def commit(self, changes: Changes) -> Committed:
        if not self.is_rough:
            return self._store.commit(changes)
        if self._rng.random() < _OVERTAKEN:
            self._overtake()
        self._maybe_fail("commit")
        committed = self._store.commit(
            PLANTS[self.plant](self._store, changes) if self.plant else changes
        )
        if committed.lost:
            self._note("conflict")
        self._maybe_fail("reply")
        return committed

    def _maybe_fail(self, what: str) -> None:
        if (luck := self._rng.random()) < _CRASH:
            self._note("crash")
            raise Crash
        if luck < _CRASH + _OUTAGE:
            self._note(f"lost {what}")
            raise StoreUnavailableError("unreachable", "Postgres cannot be reached.")

"""A cache of legs with a bounded size, safe to share between threads."""

from collections.abc import Iterable, Mapping
from threading import Lock

from app.domain.places import Place

Row = dict[Place, int]


class LegCache:
    """A cache that keeps at least the `size` legs used last, and about twice that at most.

    Legs live in two generations, and the older is dropped whole. Unlike a list in order of use,
    that needs no links, and lets a table's row be stored in one step.
    """

    def __init__(self, size: int) -> None:
        self._size = size
        self._young: dict[Place, Row] = {}
        self._old: dict[Place, Row] = {}
        self._young_legs = 0
        self._lock = Lock()

    def get(self, origin: Place, destinations: Iterable[Place]) -> Row:
        """Return the cached legs from `origin` to these destinations, leaving out the unknown."""
        with self._lock:
            young, old = self._young.get(origin, {}), self._old.get(origin, {})
            found, revived = {}, {}
            for destination in destinations:
                if destination in young:
                    found[destination] = young[destination]
                elif destination in old:
                    revived[destination] = old[destination]
            if revived:
                self._add(origin, revived)
            return found | revived

    def put(self, origin: Place, row: Mapping[Place, int]) -> None:
        """Store legs from `origin`, given by their destinations."""
        with self._lock:
            self._add(origin, row)

    def _add(self, origin: Place, row: Mapping[Place, int]) -> None:
        if self._young_legs >= self._size:
            self._old, self._young, self._young_legs = self._young, {}, 0
        known = self._young.setdefault(origin, {})
        self._young_legs -= len(known)
        known.update(row)
        self._young_legs += len(known)

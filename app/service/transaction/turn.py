"""The lock on one process's fleet cache."""

import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from app.metrics import WAITING
from app.service.errors import overloaded

_WAITING = WAITING.labels("fleet_cache")


class Turn:
    """A lock that threads get in the order in which they asked.

    A plain lock would let a thread that works in slices take it again before any other has woken.
    """

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._line: deque[object] = deque()

    @contextmanager
    def taken(self, patience_s: float) -> Iterator[None]:
        """Wait for the turn and hold it, or refuse if it does not come in time."""
        ticket = object()
        try:
            with _WAITING.time(), self._changed:
                self._line.append(ticket)
                if not self._changed.wait_for(lambda: self._line[0] is ticket, patience_s):
                    raise overloaded()
            yield
        finally:
            with self._changed:
                self._line.remove(ticket)
                self._changed.notify_all()

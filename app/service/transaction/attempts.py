"""The one rule for trying again: for how long, and with what pauses."""

from collections.abc import Iterator

from app.service.errors import overloaded
from app.service.ports import Clock, Ids

# How long a request may wait for its turn and try again, and how long background work may.
REQUEST_PATIENCE_S = 8.0
BACKGROUND_PATIENCE_S = 300.0
# No run of bad luck is this long, so it ends a loop whose clock stands still.
_MOST_ATTEMPTS = 2000


class ConflictError(Exception):
    """Another commit changed what a decision had read. Nothing was done, so make it again."""


class Attempts:
    """Yields the seconds that are left before each attempt, and refuses once there are none."""

    def __init__(self, clock: Clock, ids: Ids, patience_s: float, at_least: int = 1) -> None:
        self.conflicts = 0
        self._clock, self._ids, self._at_least = clock, ids, at_least
        self._deadline = clock.elapsed() + patience_s

    def __iter__(self) -> Iterator[float]:
        for made in range(_MOST_ATTEMPTS):
            if self.left_s() <= 0 and made >= self._at_least:
                break
            yield max(self.left_s(), 0)
        raise overloaded()

    def left_s(self) -> float:
        """Return how much of the patience is left."""
        return self._deadline - self._clock.elapsed()

    def allow_more(self, seconds: float) -> None:
        """Add to the patience."""
        self._deadline += seconds

    def pause_s(self) -> float:
        """Count a conflict, and return how long to wait. After the first there is no need."""
        self.conflicts += 1
        longest_s = min(0.002 * (2 ** min(self.conflicts - 1, 10) - 1), 0.25)
        return self._ids.chance.uniform(0, longest_s)

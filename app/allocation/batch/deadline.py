"""A time allowed, on a clock that is handed in."""

from collections.abc import Callable


class Deadline:
    """A time limit that starts when it is made. The clock returns seconds."""

    def __init__(self, clock: Callable[[], float], seconds: float) -> None:
        self._clock, self._seconds, self._began = clock, seconds, clock()

    def left_s(self) -> float:
        """Return the seconds that are left, which are never below 0."""
        return max(self._began + self._seconds - self._clock(), 0.0)

    def spent(self) -> float:
        """Return how much of the time has gone, from 0 to 1."""
        return 1 - self.left_s() / self._seconds if self._seconds else 1.0

    def portion(self, share: float) -> "Deadline":
        """Return a deadline that starts now, and allows this share of the time that is left."""
        return Deadline(self._clock, share * self.left_s())

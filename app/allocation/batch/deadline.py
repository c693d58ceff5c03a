"""A time allowed, on a clock that is handed in."""

from collections.abc import Callable


class Deadline:
    def __init__(self, clock: Callable[[], float], seconds: float) -> None:
        self._clock, self._seconds, self._began = clock, seconds, clock()

    def left_s(self) -> float:
        return max(self._began + self._seconds - self._clock(), 0.0)

    def spent(self) -> float:
        """How much of the time has gone, from 0 to 1."""
        return 1 - self.left_s() / self._seconds if self._seconds else 1.0

    def portion(self, share: float) -> "Deadline":
        """A share of what is left, from now."""
        return Deadline(self._clock, share * self.left_s())

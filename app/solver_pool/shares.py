"""How the clusters of one call share the cores, and a time limit if there is one."""

import math
import time
from collections.abc import Iterable, Sequence

from app.domain.plans import ClusterProblem

# The work that a cluster can put to use grows with the square of its trips, up to this many.
_MANY_TRIPS = 400


def weight(problems: Iterable[ClusterProblem]) -> int:
    """Return the claim that these clusters have on time and cores."""
    return sum(1 + len(each.trips) * min(len(each.trips), _MANY_TRIPS) for each in problems)


class Shares:
    """Hands each batch its part of `jobs` cores and of `seconds`, counted from the first batch."""

    def __init__(
        self, problems: Sequence[ClusterProblem], jobs: int, seconds: float | None
    ) -> None:
        self._jobs, self._seconds = jobs, seconds
        self._all = weight(problems)
        self._ends_at: float | None = None

    def threads(self, batch: Iterable[ClusterProblem]) -> int:
        """Return how many cores a batch may use: all of them, if it is all the work."""
        return math.ceil(self._jobs * weight(batch) / self._all)

    def seconds(
        self,
        batch: Iterable[ClusterProblem],
        waiting: Iterable[ClusterProblem],
        busy_until: Iterable[float],
    ) -> float | None:
        """Return the time for a batch, given what still waits and when the other batches end.

        Time that earlier batches did not need goes to the later ones.
        """
        if self._seconds is None:
            return None
        now, own = time.monotonic(), weight(batch)
        self._ends_at = self._ends_at or now + self._seconds
        left = max(self._ends_at - now, 0)
        free = self._jobs * left - sum(max(end - now, 0) for end in busy_until)
        return min(left, max(free, 0) * own / (own + weight(waiting)))

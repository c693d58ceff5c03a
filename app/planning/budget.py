"""What a solve may spend: an effort or a time, and the cores that it may share its work among."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from app.domain.plans import Effort

# Calls a function on each item, perhaps side by side, and gives the results in order.
Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


@dataclass(frozen=True, slots=True)
class Budget:
    """The limits of a solve, or of one stage of it.

    If `until` is set, the solve works until `clock` shows that time, or has no more to try.
    Otherwise it does the work of its `effort`, and its result depends on neither `clock` nor `map`.
    """

    effort: Effort = "default"
    until: float = math.inf
    clock: Callable[[], float] = float
    map: Map = map

    @property
    def is_timed(self) -> bool:
        """Whether it is limited by time, and not by effort."""
        return self.until < math.inf

    @property
    def is_thorough(self) -> bool:
        """Whether to go on to the slow methods, as far as any time limit allows."""
        return self.effort == "thorough" or self.is_timed

    @property
    def left_s(self) -> float:
        """The seconds that are left."""
        return max(self.until - self.clock(), 0) if self.is_timed else math.inf

    @property
    def is_spent(self) -> bool:
        """Whether the time is up."""
        return self.left_s == 0

    def portion(self, share: float) -> "Budget":
        """Return the budget of a stage that may take this share of the time that is left."""
        return (
            replace(self, until=self.until - (1 - share) * self.left_s) if self.is_timed else self
        )

    def cap(self, work: float, per_second: float) -> float:
        """Cut down work that cannot be interrupted to about what fits the time that is left."""
        return min(work, self.left_s * per_second)


DEFAULT = Budget()

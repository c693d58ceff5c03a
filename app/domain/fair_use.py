"""How much of its cluster's vehicles one household may reserve, and what misuse costs it."""

from collections.abc import Iterable
from itertools import accumulate
from typing import NamedTuple

from app.domain.money import Tariff


class FairUse(NamedTuple):
    """A cluster's rules for reservations. A limit of None is no limit."""

    # At one time.
    max_vehicles: int | None = None
    # In all the reservations that lie ahead.
    max_reserved_s: int | None = None
    cancellation_notice_s: int = 0
    cancellation_fee_minor: int = 0
    late_grace_s: int = 0
    late_per_hour_minor: int = 0

    @property
    def terms(self) -> Tariff:
        """The rules as a tariff, for a reservation that is worth the cancellation fee."""
        return Tariff(
            cancellation_notice_s=self.cancellation_notice_s,
            cancellation_fee_percent=100,
            late_grace_s=self.late_grace_s,
            late_per_hour_minor=self.late_per_hour_minor,
        )


def most_at_once(periods: Iterable[tuple[int, int]]) -> int:
    """Return how many of these periods overlap at most. One may start just as another ends."""
    steps = sorted(step for start, end in periods for step in ((start, 1), (end, -1)))
    return max(accumulate(change for _, change in steps), default=0)

"""Counting refused requests for the board's report, without making any request wait."""

import threading
from collections import Counter
from collections.abc import Hashable, Mapping
from typing import Any

from app.domain.times import to_datetime
from app.repositories.tallies import Refusal
from app.service.context import AppContext

# The refusals that turn away a sound request for a vehicle.
_COUNTED = {
    "no_vehicle",
    "trip_does_not_fit",
    "fair_use_exceeded",
    "over_credit_limit",
    "quota_exceeded",
    "too_many_holds",
}
_REMEMBERED = 10_000


class RefusalCounter:
    """Counts in memory, and stores the counts when asked. A crash loses those not yet stored."""

    def __init__(self, context: AppContext) -> None:
        self._context, self._lock = context, threading.Lock()
        self._unstored = Counter[Refusal]()
        # Hashes of the latest requests, so that a quote, its booking and a retry count once.
        self._seen: dict[int, None] = {}

    def note(self, wanted: Hashable, at: float, problem: Mapping[str, Any]) -> None:
        """Count the refusal of a request for the time `at`. `wanted` tells it from others."""
        if problem["code"] not in _COUNTED or (key := hash(wanted)) in self._seen:
            return
        hour = to_datetime(int(at), self._context.settings.timezone).isoformat()[:13]
        reason = problem.get("reason") if problem["code"] == "no_vehicle" else None
        with self._lock:
            self._unstored[Refusal(hour, reason or problem["code"])] += 1
            self._seen[key] = None
            if len(self._seen) > _REMEMBERED:
                del self._seen[next(iter(self._seen))]

    def store(self) -> None:
        """Store what has been counted. If that fails, it is kept for the next time."""
        with self._lock:
            counts, self._unstored = self._unstored, Counter()
        if not counts:
            return
        try:
            self._context.transactions.write(
                lambda uow: uow.tallies.add_refusals(counts), fleet=False
            )
        except Exception:
            with self._lock:
                self._unstored += counts
            raise

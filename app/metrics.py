"""The Prometheus metrics that any part of the service may add to."""

import time
from collections.abc import Mapping
from typing import Any

from prometheus_client import Counter, Histogram

FAILURES = Counter(
    "cofleet_failures", "Requests and background tasks that failed.", ["part", "cause"]
)
REFUSALS = Counter("cofleet_refusals", "Requests that were turned down.", ["code", "reason"])
WAITING = Histogram(
    "cofleet_wait_seconds",
    "Time spent waiting.",
    ["what"],
    buckets=(0.001, 0.005, 0.025, 0.1, 0.5, 1, 2.5, 5, 10),
)
CONFLICTS = Counter("cofleet_conflicts", "Commits of which some or all was decided again.")
LOCK_HELD = Histogram(
    "cofleet_lock_held_seconds",
    "Time from taking the lock that all writers share until the commit's reply had been read.",
    buckets=(0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 1),
)

_last_failed_at: dict[tuple[str, str], float] = {}


def count_failure(part: str, cause: str) -> None:
    """Count a failure of a part, such as "postgres". `logs.log_failure` logs one as well."""
    FAILURES.labels(part, cause).inc()
    _last_failed_at[part, cause] = time.monotonic()


def has_failed_lately(part: str, cause: str, within_s: float) -> bool:
    """Return whether this process has counted such a failure in the last seconds."""
    return time.monotonic() - _last_failed_at.get((part, cause), -within_s) < within_s


def count_refusal(problem: Mapping[str, Any]) -> None:
    """Count a problem document by its code, and by its reason or cause if it has one."""
    REFUSALS.labels(problem["code"], problem.get("reason") or problem.get("cause") or "").inc()

"""Building the Traffic for rush hours, which come back every day on the local clock."""

import re
from array import array
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, timedelta, tzinfo
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from app.domain.times import DAY_S, MINUTE_S, start_of_day, to_datetime
from app.domain.traffic import FREE_FLOW, Traffic

MAX_FACTOR = 10
MAX_PERIODS = 24

_FIRST_S = start_of_day(date(1969, 12, 30), UTC)
_LAST_S = start_of_day(date(2200, 1, 2), UTC)
# No zone has changed its clocks twice within this time since 1970.
_STEADY_S = 5 * DAY_S
_DAY_MINUTES = DAY_S // MINUTE_S
_CLOCK = r"\s*((?:[01]?[0-9]|2[0-3]):[0-5][0-9]|24:00)\s*"
_PERIOD = re.compile(rf"{_CLOCK}[-\N{{EN DASH}}]{_CLOCK}=\s*([0-9]+(?:\.[0-9]+)?)\s*")


@dataclass(frozen=True, slots=True, repr=False)
class _RushHours(Traffic):
    """Traffic that remembers the periods and the zone that it was built from.

    Its tables run to megabytes, so it is pickled and shown as those two instead.
    """

    periods: str = ""
    zone: tzinfo = UTC

    def __reduce__(self) -> tuple[Callable[[str, tzinfo], Traffic], tuple[str, tzinfo]]:
        return rush_hour_traffic, (self.periods, self.zone)

    def __hash__(self) -> int:
        return hash((self.periods, self.zone))

    def __repr__(self) -> str:
        return f"rush_hour_traffic({self.periods!r}, {self.zone!r})"


def rush_hour_traffic(periods: str, zone: tzinfo) -> Traffic:
    """Build the Traffic for daily periods such as "07:00-09:30=1.5,17:00-19:00=1.4".

    A factor of 1.5 makes driving take half as long again. The result covers 1970 to 2199, as input
    files do. Raises ValueError, with a message for the user.
    """
    factors = _factor_by_minute(periods)
    if (factors == 1).all():
        return FREE_FLOW
    changes_s = np.flatnonzero(factors != np.roll(factors, 1)) * MINUTE_S
    starts, slowdowns = [], []
    for start, end in pairwise([_FIRST_S, *_clock_changes(zone), _LAST_S]):
        offset_s = _offset_s(start, zone)
        local = _local_changes(start + offset_s, end + offset_s, changes_s)
        starts.append(local - offset_s)
        slowdowns.append(factors[local % DAY_S // MINUTE_S])
    times = np.append(np.concatenate(starts), _LAST_S)
    free_flow_s = np.maximum(np.rint(np.diff(times) / np.concatenate(slowdowns)), 1).astype(
        np.int64
    )
    free_flow_times = np.append(0, np.cumsum(free_flow_s)) + _FIRST_S
    return _RushHours(
        array("q", times.tobytes()), array("q", free_flow_times.tobytes()), periods, zone
    )


def _factor_by_minute(periods: str) -> NDArray[np.float64]:
    texts = [text for text in periods.split(",") if text.strip()]
    if len(texts) > MAX_PERIODS:
        raise ValueError(f"give at most {MAX_PERIODS} periods")
    factors = np.zeros(_DAY_MINUTES)
    for text in texts:
        minutes, factor = _period(text)
        if factors[minutes].any():
            raise ValueError(f"{text.strip()!r} overlaps another period")
        factors[minutes] = factor
    return np.maximum(factors, 1)


def _period(text: str) -> tuple[NDArray[np.int64], float]:
    match = _PERIOD.fullmatch(text)
    if match is None:
        raise ValueError(f"{text.strip()!r} is not a period such as 07:00-09:30=1.5")
    start, end, factor = _minute(match[1]), _minute(match[2]), float(match[3])
    if not 1 <= factor <= MAX_FACTOR:
        raise ValueError(f"{text.strip()!r} needs a factor from 1 to {MAX_FACTOR}")
    if end < start:
        end += _DAY_MINUTES
    if end == start:
        raise ValueError(f"{text.strip()!r} is empty: a whole day is 00:00-24:00")
    return np.arange(start, end) % _DAY_MINUTES, factor


def _minute(clock: str) -> int:
    hours, minutes = clock.split(":")
    return int(hours) * 60 + int(minutes)


def _offset_s(at: int, zone: tzinfo) -> int:
    local = to_datetime(max(at, 0), zone)  # Windows has no times before 1970.
    return int((local.utcoffset() or timedelta()).total_seconds())


def _clock_changes(zone: tzinfo) -> Iterator[int]:
    """Yield each instant at which the zone's UTC offset changes."""
    samples = [(at, _offset_s(at, zone)) for at in range(_FIRST_S, _LAST_S, _STEADY_S)]
    for (start, before), (end, after) in pairwise(samples):
        if before != after:
            seconds = range(start, end)
            yield start + bisect_left(seconds, True, key=lambda at: _offset_s(at, zone) != before)


def _local_changes(start: int, end: int, changes_s: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return `start`, and then each time before `end` at which the traffic's speed changes.

    All are in local seconds, within a period in which the clocks do not change.
    """
    midnights = np.arange(start // DAY_S, end // DAY_S + 1) * DAY_S
    changes = np.add.outer(midnights, changes_s).ravel()
    return np.append(start, changes[(start < changes) & (changes < end)])

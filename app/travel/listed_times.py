"""What the numbers in a matrix file mean: their unit, and the marks for "no route"."""

import re

import numpy as np
from numpy.typing import NDArray

from app.domain.times import DAY_S, HOUR_S, MINUTE_S

Numbers = NDArray[np.float64]

_LONGEST_S = 30 * DAY_S
_NEGATIVE_MARKS = (-1, -9, -99, -999, -9999, -99999, -999999)
_MARKS = (*(10**digits - 1 for digits in range(2, 8)), 10**3, 10**5, 10**6, 32767, 65535)
# A time that looks like a mark is taken as one only if it is this long, and this slow.
_SHORTEST_MARK_S, _MARK_KMH = 1.5 * HOUR_S, 10
_CRAWL_KMH = 2
# Modelling programs leave 0 where they found no path.
_FARTHEST_IN_NO_TIME_M = 2000
# The range is less than 60-fold, so at most one unit can put the typical speed inside it.
_USUAL_KMH = (3, 150)
UNITS = {1: "seconds", MINUTE_S: "minutes", HOUR_S: "hours"}


def unit_of(name: str, times: Numbers, straight_m: Numbers) -> int | None:
    """Return the seconds in the times' unit, by their name or else by the speeds that they imply.

    Returns None if no unit gives a speed that cars drive at.
    """
    if re.search(r"([_ (-]s|secs?|seconds|durations)\)?$", name.casefold()):
        return 1
    if re.search(r"(mins?|minutes)\)?$", name.casefold()):
        return MINUTE_S
    usable = (times > 0) & np.isfinite(times) & (straight_m > 0) & ~np.isin(np.floor(times), _MARKS)
    usable &= times < _LONGEST_S
    if not usable.any():
        return None
    kmh_if_seconds = float(np.median(straight_m[usable] / times[usable])) * 3.6
    slowest, fastest = _USUAL_KMH
    return next((unit for unit in UNITS if slowest <= kmh_if_seconds / unit <= fastest), None)


def marks_no_route(times: Numbers, unit_s: int, straight_m: Numbers) -> NDArray[np.bool_]:
    """Return which times stand for "no route", as 999999, -1 and 1e20 do."""
    with np.errstate(all="ignore"):
        seconds = times * unit_s
        kmh = straight_m / seconds * 3.6
    looks_like_mark = np.isin(np.floor(times), _MARKS) & (seconds >= _SHORTEST_MARK_S)
    marks: NDArray[np.bool_] = (
        np.isin(times, _NEGATIVE_MARKS)
        | (seconds > _LONGEST_S)
        | (looks_like_mark & (kmh < _MARK_KMH))
        | ((seconds >= DAY_S) & (kmh < _CRAWL_KMH))
        | ((times == 0) & (straight_m > _FARTHEST_IN_NO_TIME_M))
    )
    return marks

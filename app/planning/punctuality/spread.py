"""The distribution of a vehicle's time, and what driving and waiting do to it.

The distribution is carried along a route by its moments. Delays are skewed, and
more so after a wait, so three moments are kept and a shifted lognormal is fitted to them. That is
exact for a single drive. Times are on the road clock, where a rush hour changes no drive.
"""

import math
from typing import NamedTuple

from app.jit.decorators import compilable

# A time this many standard deviations after the mean is taken never to be passed.
_FAR = 14.0
# With less skew than this, the fitted lognormal's moments would cancel to rounding errors.
_LEAST_SKEW = 0.05
# In square seconds. A time that varies less than this counts as certain.
_LEAST_VARIANCE = 1e-3


class Spread(NamedTuple):
    """A random time: its mean, its variance and its third central moment."""

    mean: float
    variance: float = 0.0
    third: float = 0.0


def drive_factor(sigma: float) -> Spread:
    """Return the spread of real ÷ modelled drive time, which is lognormal with a median of 1."""
    w = math.exp(sigma**2)
    return Spread(math.sqrt(w), w * (w - 1), w**1.5 * (w - 1) ** 2 * (w + 2))


@compilable
def after_drive(time: Spread, stay_s: float, drive_s: float, factor: Spread) -> Spread:
    """Return when a vehicle arrives that stands for `stay_s` from `time`, and then drives."""
    return Spread(
        time.mean + stay_s + drive_s * factor.mean,
        time.variance + drive_s * drive_s * factor.variance,
        time.third + drive_s * drive_s * drive_s * factor.third,
    )


@compilable
def _fit(time: Spread, at: float) -> tuple[float, float, float]:
    """The fitted lognormal's mean, `at` measured from its shift, and the sigma of its logarithm."""
    deviation = math.sqrt(time.variance)
    half_skew = max(time.third / (time.variance * deviation), _LEAST_SKEW) / 2
    # A lognormal whose deviation is v times its mean has the skew v³ + 3v.
    variation = 2 * math.sinh(math.asinh(half_skew) / 3)
    mean = deviation / variation
    return mean, at - time.mean + mean, math.sqrt(math.log1p(variation * variation))


@compilable
def _normal_below(z: float) -> float:
    return math.erfc(-z / math.sqrt(2.0)) / 2


@compilable
def _is_settled(time: Spread, at: float) -> bool:
    """Whether it is all but certain which side of `at` the time falls on."""
    return time.variance < _LEAST_VARIANCE or at - time.mean > _FAR * math.sqrt(time.variance)


@compilable
def chance_after(time: Spread, due: float) -> float:
    """Return the chance that the time is later than `due`."""
    if _is_settled(time, due):
        return 1.0 if time.mean > due + 0.5 else 0.0
    mean, cut, sigma = _fit(time, due)
    return _normal_below(math.log(mean / cut) / sigma - sigma / 2) if cut > 0 else 1.0


@compilable
def not_before(time: Spread, gate: float) -> Spread:
    """Return the later of a time and a fixed one: when a vehicle that waits for `gate` goes on."""
    if _is_settled(time, gate):
        return Spread(max(time.mean, gate), 0.0, 0.0)
    mean, cut, sigma = _fit(time, gate)
    if cut <= 0:
        return time
    z, w = math.log(mean / cut) / sigma - sigma / 2, math.exp(sigma * sigma)
    # The lognormal's partial moments above the cut give the moments of the delay past the gate.
    p0 = _normal_below(z)
    p1 = _normal_below(z + sigma) * mean
    p2 = _normal_below(z + 2 * sigma) * mean * mean * w
    p3 = _normal_below(z + 3 * sigma) * mean * mean * mean * w * w * w
    m1 = p1 - cut * p0
    m2 = p2 - cut * (2 * p1 - cut * p0)
    m3 = p3 - cut * (3 * p2 - cut * (3 * p1 - cut * p0))
    return Spread(gate + m1, max(m2 - m1 * m1, 0.0), m3 - m1 * (3 * m2 - 2 * m1 * m1))


def not_before_either(one: Spread, other: Spread, gate: float) -> Spread:
    """Return the latest of two independent times and a fixed one.

    The two delays past `gate` are added up. That is a little too late when both are likely.
    """
    one, other = not_before(one, gate), not_before(other, gate)
    return Spread(
        one.mean + other.mean - gate, one.variance + other.variance, one.third + other.third
    )

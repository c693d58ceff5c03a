"""Fitting straight-line drive times to rides whose real times are known.

The model is that of the settings: a drive takes `leg_s` plus its distance at `speed_kmh`, times
the factor of its hour. It is fitted to logarithms, since long drives vary more than short ones.
"""

import math
from collections import Counter
from collections.abc import Iterable
from datetime import tzinfo
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.domain.errors import CofleetError
from app.domain.places import great_circle_m
from app.domain.times import MINUTE_S, to_datetime
from app.domain.traffic import FREE_FLOW, Traffic
from app.domain.travel import TimedRide
from app.travel.rush_hours import MAX_FACTOR

__all__ = ["Fit", "HeldOut", "TimedRide", "calibrate", "why_implausible"]

Numbers = NDArray[np.float64]

_FEWEST_RIDES = 10
_FOLDS = 5
_HOURS = 24
# An error of more than about this, in logarithms, counts in proportion and not squared.
_OUTLIER = 0.3
# The limits of the settings: seconds a leg, and km/h.
_LOWEST, _HIGHEST = (0, 0.1), (3600, 1000)


class HeldOut(NamedTuple):
    """The error on rides that the fit did not see. Each fifth of the rides is held out in turn."""

    rides: int
    # The standard deviation of log(observed / modelled).
    sigma: float
    median_error_s: int
    median_ratio: float


class Fit(NamedTuple):
    """The settings that fit some rides best, and how well they do."""

    leg_s: int
    speed_kmh: float
    # In the form of the setting. With it, the two above are those of the quickest hour.
    rush_hours: str | None
    traffic_sigma: float
    rides_used: int
    # How many rides were implausible, by reason.
    dropped: dict[str, int]
    held_out: HeldOut


class _Sample(NamedTuple):
    road_km: Numbers
    seconds: Numbers
    hours: NDArray[np.int64]

    def only(self, chosen: NDArray[np.bool_]) -> "_Sample":
        return _Sample(self.road_km[chosen], self.seconds[chosen], self.hours[chosen])


class _Model(NamedTuple):
    leg_s: float
    speed_kmh: float
    factors: Numbers

    def seconds(self, sample: _Sample) -> Numbers:
        return (self.leg_s + sample.road_km * 3600 / self.speed_kmh) * self.factors[sample.hours]

    def errors(self, sample: _Sample) -> Numbers:
        return np.log(sample.seconds / self.seconds(sample))


def calibrate(
    rides: Iterable[TimedRide],
    detour: float,
    zone: tzinfo | None,
    *,
    hourly: bool = True,
    traffic: Traffic = FREE_FLOW,
) -> Fit:
    """Fit seconds a leg, speed, sigma and, if `hourly`, a factor for each hour in `zone`.

    Rush hours that are already known may be given as `traffic`, and are then allowed for. Raises
    CofleetError if too few rides are plausible.
    """
    judged = [(ride, why_implausible(ride)) for ride in rides]
    kept = [ride for ride, reason in judged if reason is None]
    dropped = dict(Counter(reason for _, reason in judged if reason))
    if len(kept) < _FEWEST_RIDES:
        reasons = "".join(f"; {reason}: {count:,}" for reason, count in dropped.items())
        raise CofleetError(
            f"a fit needs {_FEWEST_RIDES} plausible rides, and there are {len(kept)}{reasons}"
        )
    clock = traffic.free_flow_time
    sample = _Sample(
        np.array([great_circle_m(it.origin, it.destination) * detour / 1000 for it in kept]),
        np.array([float(clock(it.start + it.duration_s) - clock(it.start)) for it in kept]),
        np.array([to_datetime(it.start, zone).hour for it in kept]),
    )
    model = _fitted(sample, hourly)
    return Fit(
        leg_s=int(model.leg_s),
        speed_kmh=model.speed_kmh,
        rush_hours=_as_setting(model.factors),
        traffic_sigma=round(min(float(model.errors(sample).std()), 2), 3),
        rides_used=len(kept),
        dropped=dropped,
        held_out=_cross_validated(sample, hourly),
    )


def why_implausible(ride: TimedRide) -> str | None:
    """Name what makes a ride likelier to be a slip in the log than a drive across town."""
    if math.isnan(ride.origin.lat):
        return "without a usable place"
    metres = great_circle_m(ride.origin, ride.destination)
    faults = {
        "shorter than 300 m": metres < 300,
        "longer than 80 km": metres > 80_000,
        "under a minute": ride.duration_s < MINUTE_S,
        "over 3 hours": ride.duration_s > 180 * MINUTE_S,
        "faster than 130 km/h": metres * 3.6 >= 130 * ride.duration_s,
    }
    return next((reason for reason, applies in faults.items() if applies), None)


def _fitted(sample: _Sample, hourly: bool) -> _Model:
    """Return the best model, rounded as its settings will be written."""
    factors = np.ones(_HOURS)
    model = _line_fitted(sample, factors)
    if hourly:
        factors = _hourly_factors(model.errors(sample), sample.hours)
        model = _line_fitted(sample, factors)
    return _Model(round(model.leg_s), round(model.speed_kmh, 1), factors)


def _line_fitted(sample: _Sample, factors: Numbers) -> _Model:
    from scipy.optimize import least_squares  # It would slow the start of every command.

    def errors(values: Numbers) -> Numbers:
        return _Model(values[0], values[1], factors).errors(sample)

    usual_kmh = np.clip(np.median(sample.road_km * 3600 / sample.seconds), 1, 999)
    best = least_squares(
        errors,
        x0=(MINUTE_S, usual_kmh),
        bounds=(_LOWEST, _HIGHEST),
        x_scale=(MINUTE_S, 10),
        loss="soft_l1",
        f_scale=_OUTLIER,
    )
    return _Model(float(best.x[0]), float(best.x[1]), factors)


def _hourly_factors(errors: Numbers, hours: NDArray[np.int64]) -> Numbers:
    """Return how much slower each hour is than the quickest.

    Each hour's mean is shrunk towards that of the day, the more so the fewer rides it has. If the
    hours differ no more than chance would have them, every factor is 1.
    """
    errors = np.clip(errors - errors.mean(), -3 * errors.std(), 3 * errors.std())
    counts = np.bincount(hours, minlength=_HOURS)
    means = np.bincount(hours, errors, _HOURS) / np.maximum(counts, 1)
    degrees = np.count_nonzero(counts) - 1
    within = np.sum((errors - means[hours]) ** 2) / max(len(errors) - degrees - 1, 1)
    # By chance alone this sum is `within` times a chi-squared variable.
    excess = np.sum(counts * means**2) - within * (degrees + 2 * np.sqrt(2 * degrees))
    if not degrees or excess <= 0:
        return np.ones(_HOURS)
    between = excess / len(errors)
    shrunk = means * counts * between / np.maximum(counts * between + within, 1e-12)
    factors: Numbers = np.minimum(np.exp(shrunk - shrunk.min()), MAX_FACTOR).round(2)
    return factors


def _as_setting(factors: Numbers) -> str | None:
    periods = []
    for factor, run in groupby(range(_HOURS), key=lambda hour: factors[hour]):
        hours = list(run)
        if factor > 1:
            periods.append(f"{hours[0]:02}:00-{hours[-1] + 1:02}:00={factor:g}")
    return ",".join(periods) or None


def _cross_validated(sample: _Sample, hourly: bool) -> HeldOut:
    folds = np.random.default_rng(0).permutation(len(sample.seconds)) % _FOLDS
    modelled = np.zeros(len(folds))
    for fold in range(_FOLDS):
        held = folds == fold
        modelled[held] = _fitted(sample.only(~held), hourly).seconds(sample.only(held))
    ratios = sample.seconds / modelled
    return HeldOut(
        rides=len(folds),
        sigma=round(float(np.log(ratios).std()), 3),
        median_error_s=round(float(np.median(np.abs(sample.seconds - modelled)))),
        median_ratio=round(float(np.median(ratios)), 3),
    )

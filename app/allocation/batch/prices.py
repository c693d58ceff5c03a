"""An upper bound on the requests served, by putting a price on each (a Lagrangian relaxation).

Let every window take whichever requests it likes, even those that others take, and earn 1 less the
price for each. Whatever the prices, their sum and the windows' best earnings add up to no less
than the requests that can really be served. A request that several windows take is made dearer,
and one that none takes cheaper, which brings that sum down.
"""

import math

import numpy as np

from app.allocation.batch.deadline import Deadline
from app.allocation.batch.longest_path import PathFinder
from app.allocation.search.problem import DURATION, Problem
from app.jit.decorators import Floats

# What a request's price rises by each time that it is taken, at first and in the end.
_FIRST_STEP, _LAST_STEP = 0.1, 0.002
_MOST_ROUNDS = 400
# The share of the time that goes on finding prices. The rest is for the bound that they give.
_PRICING_SHARE = 0.88
# The weight of the latest round in the running mean of the prices.
_LATEST = 0.2
_ROUNDING = 1e-6


def priced_bound(problem: Problem, deadline: Deadline) -> int | None:
    """Return a number of rentals that no allocation exceeds, or None if the time runs out."""
    finder, count = PathFinder(problem), len(problem.rentals)
    prices = _prices(problem, finder, deadline.portion(_PRICING_SHARE))
    bound = float(prices.sum())
    for open_window in range(len(problem.open_windows)):
        if not deadline.left_s():
            return None
        bound += finder.earn_most(open_window, prices)
    return min(math.floor(bound + _ROUNDING), count)


def _prices(problem: Problem, finder: PathFinder, deadline: Deadline) -> Floats:
    """Prices change after each window's turn, or else windows that are alike would choose alike."""
    takers = np.bincount(np.concatenate(finder.candidates), minlength=len(problem.rentals))
    # A short rental is easy to fit in, so its price must leave little to earn.
    durations_s = problem.rentals[:, DURATION]
    prices: Floats = np.clip(1 - 0.2 * durations_s / durations_s.mean(), 0, 1) * (takers > 0)
    mean, rng = prices.copy(), np.random.default_rng(0)
    windows = [number for number, own in enumerate(finder.candidates) if len(own)]
    progress = 0.0
    while progress < 1:
        step = _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** progress
        for open_window in rng.permutation(windows).tolist():
            if not deadline.left_s():
                return mean
            np.add.at(prices, finder.good_path(open_window, prices), step)
            own = finder.candidates[open_window]
            prices[own] = np.clip(prices[own] - step / takers[own], 0, 1)
        mean += _LATEST * (prices - mean)
        progress = max(progress + 1 / _MOST_ROUNDS, deadline.spent())
    return mean

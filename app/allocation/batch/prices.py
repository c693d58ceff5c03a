"""An upper bound on the requests served, by putting a price on each (a Lagrangian relaxation).

Let every window take whichever requests it likes, even those that others take, and earn 1 less the
price for each. Whatever the prices, their sum and the windows' best earnings add up to no less
than the requests that can really be served. A request that several windows take is made dearer,
and one that none takes cheaper, which brings that sum down.
"""

import math
from collections.abc import Mapping

import numpy as np

from app.allocation.batch.deadline import Deadline
from app.allocation.batch.longest_path import PathFinder
from app.allocation.search.problem import DURATION, Problem
from app.jit.decorators import Floats, Ints

# What a request's price rises by each time that it is taken, at first and in the end.
_FIRST_STEP, _LAST_STEP = 0.07, 0.001
_MOST_ROUNDS = 1000
# After the first few rounds, a window mostly chooses among the requests that it has taken before.
_FULL_ROUNDS, _FULL_EVERY = 8, 8
# The weight of the latest round in the running mean of the prices.
_LATEST = 0.08
_ROUNDING = 1e-6


class Market:
    """A problem's requests with their prices, and the windows that take them."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.finder = problem, PathFinder(problem)
        # The requests that each window could serve. A window with none is left out.
        self.offers = {at: own for at, own in enumerate(self.finder.candidates) if len(own)}
        self.rng = np.random.default_rng(0)
        # A short rental is easy to fit in, so its price must leave little to earn.
        durations_s = problem.rentals[:, DURATION]
        self.prices: Floats = np.clip(1 - 0.2 * durations_s / durations_s.mean(), 0, 1)
        self.prices[self._takers(self.offers) == 0] = 0
        self._was_taken = np.zeros(problem.suits.T.shape, np.bool_)

    def settle(self, deadline: Deadline) -> None:
        """Look for the prices that give the lowest bound."""
        mean, rounds, progress = self.prices.copy(), 0, 0.0
        while progress < 1:
            step = _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** progress
            is_full = rounds < _FULL_ROUNDS or rounds % _FULL_EVERY == 0
            self.adjust(self.offers, step, deadline, is_full)
            rounds += 1
            mean += max(_LATEST, 1 / rounds) * (self.prices - mean)
            progress = max(rounds / _MOST_ROUNDS, deadline.spent())
        self.prices = mean

    def adjust(
        self, offers: Mapping[int, Ints], step: float, deadline: Deadline, is_full: bool = True
    ) -> None:
        """Let each window take its best path, and change the prices after each.

        Otherwise similar windows would all take the same requests.
        """
        prices, takers = self.prices, self._takers(offers)
        for open_window in self.rng.permutation(list(offers)).tolist():
            if not deadline.left_s():
                return
            own, was_taken = offers[open_window], self._was_taken[open_window]
            path = self.finder.good_path(
                open_window, own if is_full else own[was_taken[own]], prices
            )
            was_taken[path] = True
            np.add.at(prices, path, step)
            prices[own] = np.clip(prices[own] - step / takers[own], 0, 1)

    def bound(self, deadline: Deadline) -> int | None:
        """Return a number of rentals that no allocation exceeds, or None if the time runs out."""
        bound = float(self.prices.sum())
        for open_window in self.offers:
            if not deadline.left_s():
                return None
            bound += self.finder.earn_most(open_window, self.prices)
        return min(math.floor(bound + _ROUNDING), len(self.prices))

    def _takers(self, offers: Mapping[int, Ints]) -> Ints:
        """Count, for each request, the windows that it is offered to."""
        offered = np.concatenate([np.zeros(0, np.int64), *offers.values()])
        return np.bincount(offered, minlength=len(self.problem.rentals))

"""Each household's fair share of its cluster's vehicles: the Shapley value.

Let the households join one by one, and count the vehicles that each adds to the fewest that those
before it need. A household's share is that count, averaged over every order of joining.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import combinations
from random import Random
from statistics import fmean, pvariance
from typing import NamedTuple

from app.domain.plans import ClusterProblem
from app.domain.travel import Travel
from app.planning import efforts
from app.planning.budget import DEFAULT
from app.planning.network import Roads
from app.planning.sizing import Sizing

MOST_FOR_EXACT = 8
USUAL_SAMPLES = 100
_SIGMAS_FOR_95_PERCENT = 1.96

Group = frozenset[str]


class Share(NamedTuple):
    """What one household would need alone, and its share of what the cluster needs."""

    household_id: str
    vehicles_alone: int
    vehicles_share: float
    # 0 if the share is exact. A sampled one is this near to the exact one 19 times in 20.
    error: float


def shares_of(
    problem: ClusterProblem, travel: Travel, samples: int = USUAL_SAMPLES, seed: int = 0
) -> list[Share]:
    """Return each household's share. They add up to the fewest vehicles that the cluster needs.

    They are exact if at most `MOST_FOR_EXACT` households have trips. Otherwise they are the mean
    over `samples` random orders. Only the problem's trips, rules and `from_base` count.
    """
    fleets = _Fleets(problem, travel)
    everyone = sorted({trip.household_id for trip in problem.trips})
    if len(everyone) <= MOST_FOR_EXACT:
        found = _exact(everyone, fleets)
    else:
        found = _sampled(everyone, fleets, samples, Random(seed))
    return [
        Share(each, fleets.fewest(frozenset([each])), *found.get(each, (0.0, 0.0)))
        for each in problem.cluster.household_ids
    ]


class _Fleets:
    """The fewest vehicles for any group of one cluster's households."""

    def __init__(self, problem: ClusterProblem, travel: Travel) -> None:
        self._problem = ClusterProblem(
            problem.cluster, problem.trips, problem.rules, problem.from_base
        )
        self._roads = Roads.of(self._problem, travel)
        self._known: dict[Group, int] = {frozenset(): 0}
        # Elsewhere a detour may be quicker than the direct leg, so that more trips may need less.
        self.is_monotone = travel.is_straight

    def fewest(self, group: Group, is_quick: bool = False) -> int:
        """Size a group's fleet as a plan does, or if `is_quick` without the slowest rounds."""
        if group not in self._known:
            trips = tuple(trip for trip in self._problem.trips if trip.household_id in group)
            sizing = Sizing(replace(self._problem, trips=trips), self._roads, seed=0)
            if is_quick:
                sizing.close_gap(efforts.DEFAULT_ROUNDS[:2], DEFAULT)
            else:
                sizing.minimise(DEFAULT)
            self._known[group] = sizing.fleet_size
        return self._known[group]


def _exact(everyone: Sequence[str], fleets: _Fleets) -> dict[str, tuple[float, float]]:
    count, most = len(everyone), fleets.fewest(frozenset(everyone))
    needed: dict[Group, int] = {frozenset(): 0}
    shares = dict.fromkeys(everyone, Fraction(0))
    for size in range(1, count + 1):
        # The chance that a household joins just after a given group of the others.
        chance = Fraction(1, count * math.comb(count - 1, size - 1))
        for group in map(frozenset, combinations(everyone, size)):
            without = {each: needed[group - {each}] for each in group}
            is_known = fleets.is_monotone and max(without.values()) == most
            needed[group] = most if is_known else fleets.fewest(group)
            for each, fewer in without.items():
                shares[each] += chance * (needed[group] - fewer)
    return {each: (float(share), 0.0) for each, share in shares.items()}


def _sampled(
    everyone: Sequence[str], fleets: _Fleets, samples: int, rng: Random
) -> dict[str, tuple[float, float]]:
    most, added = fleets.fewest(frozenset(everyone)), {each: list[int]() for each in everyone}
    for _ in range(samples):
        order = rng.sample(everyone, len(everyone))

        def needed(count: int, order: Sequence[str] = order) -> int:
            return fleets.fewest(frozenset(order[:count]), is_quick=count > 1)

        for each, step in zip(order, _steps(needed, 0, len(order), 0, most), strict=True):
            added[each].append(step)
    # The added term keeps a household that never added a vehicle from seeming certain.
    return {
        each: (
            fmean(steps),
            _SIGMAS_FOR_95_PERCENT * math.sqrt((pvariance(steps) + 1 / samples) / samples),
        )
        for each, steps in added.items()
    }


def _steps(needed: Callable[[int], int], first: int, last: int, low: int, high: int) -> list[int]:
    """Return each step by which `needed` rises from `low` at `first` to `high` at `last`.

    A fleet is far smaller than its cluster, so halving finds its few steps with few solves.
    """
    if low == high or last - first == 1:
        return [high - low] * (last - first)
    middle = (first + last) // 2
    between = min(max(needed(middle), low), high)
    return _steps(needed, first, middle, low, between) + _steps(needed, middle, last, between, high)

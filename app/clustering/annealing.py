"""Moves and swaps of households between neighbouring clusters, by simulated annealing. Compiled."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.clustering.cost import District, cost_of
from app.jit.decorators import Ints, compilable, compiled
from app.jit.rng import below, seeded, uniform

Near = NDArray[np.bool_]

_NOBODY = -1
# Temperatures, in vehicles.
_HOT, _COLD = 0.2, 0.03
_WORK_PER_STEP = 20


class _Clusters(NamedTuple):
    """The clusters: a row for every household, so that each could be alone, and two for trials."""

    members: Ints
    sizes: Ints
    costs: NDArray[np.float64]
    row_of: Ints
    best_row_of: Ints


def improve(
    district: District, near: Near, groups: list[list[int]], max_size: int, work: int, seed: int
) -> list[list[int]]:
    """Move and swap households between groups, and return groups that cost no more.

    `near` tells which households may be in one cluster.
    """
    households = len(near)
    rows = households + 2
    clusters = _Clusters(
        np.zeros((rows, min(max_size, households)), np.int64),
        np.zeros(rows, np.int64),
        np.zeros(rows),
        np.zeros(households, np.int64),
        np.zeros(households, np.int64),
    )
    for row, group in enumerate(groups):
        clusters.members[row, : len(group)] = group
        clusters.sizes[row] = len(group)
        clusters.costs[row], _ = cost_of(district, np.array(group, np.int64))
        clusters.row_of[group] = clusters.best_row_of[group] = row
    _anneal(district, near, np.ascontiguousarray(np.argwhere(near)), clusters, work, seeded(seed))
    best = clusters.best_row_of
    return [np.flatnonzero(best == row).tolist() for row in np.unique(best)]


@compilable
def _write_trial(
    near: Near, clusters: _Clusters, row: int, leaving: int, joining: int, trial: int
) -> bool:
    """Write a changed cluster to a trial row. Say whether the newcomer is near all the others."""
    size = 0
    for household in clusters.members[row, : clusters.sizes[row]]:
        if household != leaving:
            if joining != _NOBODY and not near[joining, household]:
                return False
            clusters.members[trial, size] = household
            size += 1
    if joining != _NOBODY:
        clusters.members[trial, size] = joining
        size += 1
    clusters.sizes[trial] = size
    return True


@compilable
def _adopt(clusters: _Clusters, row: int, trial: int) -> None:
    clusters.sizes[row], clusters.costs[row] = clusters.sizes[trial], clusters.costs[trial]
    for index in range(clusters.sizes[row]):
        clusters.members[row, index] = clusters.members[trial, index]
        clusters.row_of[clusters.members[row, index]] = row


@compilable
def _propose(near: Near, pairs: Ints, clusters: _Clusters, rng: Ints) -> tuple[int, int]:
    """Writes a move or a swap in the last two rows. Returns the rows that they would replace."""
    pair, households = below(rng, len(pairs)), len(near)
    mover, neighbour = pairs[pair, 0], pairs[pair, 1]
    here, there, back = clusters.row_of[mover], clusters.row_of[neighbour], _NOBODY
    if mover == neighbour:
        # Most rows are empty, so this usually gives the mover a cluster of its own.
        there = below(rng, households)
    elif uniform(rng) < 0.5 or clusters.sizes[there] == clusters.members.shape[1]:
        back = neighbour
    if (
        here != there
        and (back != _NOBODY or clusters.sizes[there] < clusters.members.shape[1])
        and _write_trial(near, clusters, there, back, mover, households + 1)
        and _write_trial(near, clusters, here, mover, back, households)
    ):
        return here, there
    return _NOBODY, _NOBODY


@compiled
def _anneal(
    district: District, near: Near, pairs: Ints, clusters: _Clusters, work: int, rng: Ints
) -> None:
    households, costs = len(near), clusters.costs
    spent, above_best = 0, 0.0
    while spent < work:
        spent += _WORK_PER_STEP
        here, there = _propose(near, pairs, clusters, rng)
        if here == _NOBODY:
            continue
        for trial in (households, households + 1):
            costs[trial], took = cost_of(district, clusters.members[trial, : clusters.sizes[trial]])
            spent += took
        rise = costs[households] + costs[households + 1] - costs[here] - costs[there]
        temperature = _HOT * (_COLD / _HOT) ** (spent / work)
        if rise <= -temperature * math.log(1 - uniform(rng)):
            _adopt(clusters, here, households)
            _adopt(clusters, there, households + 1)
            above_best += rise
            if above_best < -1e-9:
                above_best = 0.0
                for household in range(households):
                    clusters.best_row_of[household] = clusters.row_of[household]

"""Agglomerative clustering of homes, by complete linkage, with a limit on size.

The nearest two groups that fit together merge first, as with an all-pairs matrix. Here the merges
are found within a radius that doubles. Groups that could still merge are never closer than half of
it, so each has only a few neighbours, however dense the homes are.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from app.clustering.geometry import Point, centre_of, spread_m

_SMALLEST_RADIUS_M = 1e-6


class _Group(NamedTuple):
    members: list[int]
    points: list[Point]
    centre: Point


def group_by_home(points: Sequence[Point], max_size: int, max_spread_m: float) -> list[list[int]]:
    """Group homes that are near each other, and return each group as indices into `points`."""
    groups = list(_groups_at_one_point(points, max_size))
    full = []
    for radius_m in _radii_m(points, max_spread_m):
        full += [group.members for group in groups if len(group.members) == max_size]
        groups = [group for group in groups if len(group.members) < max_size]
        groups = _merge_within(groups, radius_m, max_size)
    return full + [group.members for group in groups]


def _groups_at_one_point(points: Sequence[Point], max_size: int) -> Iterator[_Group]:
    at_point = defaultdict(list)
    for index, point in enumerate(points):
        at_point[point].append(index)
    for point, members in at_point.items():
        for first in range(0, len(members), max_size):
            yield _Group(members[first : first + max_size], [point], point)


def _radii_m(points: Sequence[Point], max_spread_m: float) -> Iterator[float]:
    distinct = np.array(list(set(points)))
    gaps_m, _ = KDTree(distinct).query(distinct, k=[2])
    radius_m = max(float(np.min(gaps_m)), _SMALLEST_RADIUS_M)
    while radius_m < max_spread_m:
        yield radius_m
        radius_m *= 2
    yield max_spread_m


def _merge_within(groups: list[_Group], radius_m: float, max_size: int) -> list[_Group]:
    live = dict(enumerate(groups))
    spreads_m: dict[int, dict[int, float]] = defaultdict(dict)
    queue: list[tuple[float, int, int]] = []

    def offer(spread: float, one: int, other: int) -> None:
        if spread <= radius_m and len(live[one].members) + len(live[other].members) <= max_size:
            spreads_m[one][other] = spreads_m[other][one] = spread
            heapq.heappush(queue, (spread, one, other))

    for one, other in _nearby_pairs(groups, radius_m, max_size):
        offer(spread_m(groups[one].points, groups[other].points), one, other)

    merged = len(groups)
    while queue:
        _, one, other = heapq.heappop(queue)
        if one in live and other in live:
            live[merged] = _union(live.pop(one), live.pop(other))
            from_one, from_other = spreads_m.pop(one), spreads_m.pop(other)
            for third in from_one:
                if third in live and third in from_other:
                    offer(max(from_one[third], from_other[third]), third, merged)
            merged += 1
    return list(live.values())


def _nearby_pairs(groups: list[_Group], radius_m: float, max_size: int) -> list[list[int]]:
    """Pairs that fit in size and whose centres, never farther than their spread, are near."""
    sizes = np.array([len(group.members) for group in groups])
    # One of any two groups that fit together is at most half full. Only those are sparse.
    small = np.flatnonzero(2 * sizes <= max_size)
    if not len(small):
        return []
    centres = np.array([group.centre for group in groups])
    near = KDTree(centres[small]).sparse_distance_matrix(
        KDTree(centres), radius_m + _SMALLEST_RADIUS_M, output_type="ndarray"
    )
    one, other = small[near["i"]], near["j"]
    once = (one < other) | (2 * sizes[other] > max_size)
    fits = sizes[one] + sizes[other] <= max_size
    pairs: list[list[int]] = np.column_stack((one, other))[once & fits].tolist()
    return pairs


def _union(one: _Group, other: _Group) -> _Group:
    points = one.points + other.points
    return _Group(one.members + other.members, points, centre_of(points))

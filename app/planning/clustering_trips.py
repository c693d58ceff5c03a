"""Clustering by whose trips fit together, under the same limits as by home.

The town is cut into districts, small enough to work out which of their trips clash. In each, the
merge that lowers the bound on vehicles most goes first, and then households move and swap. Each
pass cuts the town along other lines, so that no border stays.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.domain.plans import Rules
from app.domain.travel import Travel
from app.domain.trips import Trip
from app.planning.bounds import clashes_among
from app.planning.clustering_anneal import improve
from app.planning.clustering_cost import District, cost_of, new_district
from app.planning.clustering_space import Point

Group = list[int]

_PASSES = 3
_WORK_PER_HOUSEHOLD = 300_000
# A district holds a few clusters' worth of households, within these numbers of trips.
_DISTRICT_CLUSTERS = 8
_DISTRICT_TRIPS = (700, 2000)


def group_by_trips(
    points: Sequence[Point],
    trips: Sequence[Sequence[Trip]],
    travel: Travel,
    rules: Rules,
    max_size: int,
    max_spread_m: float,
) -> list[Group]:
    """Groups of indices into `points` and `trips`, which have an entry for each household."""
    town = _Town(np.array(points), trips, travel, rules, max_size, max_spread_m)
    groups = [[household] for household in range(len(points))]
    for seed in range(_PASSES if max_size > 1 else 0):
        districts = town.districts(groups, np.random.default_rng(seed))
        groups = [group for district in districts for group in town.regroup(district, seed)]
    return groups


@dataclass(frozen=True)
class _Town:
    points: NDArray[np.float64]
    trips: Sequence[Sequence[Trip]]
    travel: Travel
    rules: Rules
    max_size: int
    max_spread_m: float

    def districts(self, groups: list[Group], random: np.random.Generator) -> Iterator[list[Group]]:
        """Cuts across the longest of a few random directions, until the parts are small."""
        households = [household for group in groups for household in group]
        trips = sum(len(self.trips[household]) for household in households)
        wanted = _DISTRICT_CLUSTERS * self.max_size * trips / len(households)
        if len(groups) == 1 or trips <= np.clip(wanted, *_DISTRICT_TRIPS):
            yield groups
            return
        directions = random.normal(size=(3, 4))
        along = self.points[[group[0] for group in groups]] @ (
            directions / np.linalg.norm(directions, axis=0)
        )
        order = np.argsort(along[:, along.std(axis=0).argmax()], kind="stable")
        for part in np.split(order, [max(1, int(len(groups) * random.uniform(0.4, 0.6)))]):
            yield from self.districts([groups[index] for index in part], random)

    def regroup(self, groups: list[Group], seed: int) -> list[Group]:
        households = [household for group in groups for household in group]
        points = self.points[households]
        apart_m = np.linalg.norm(points[:, None] - points, axis=2)
        near = apart_m <= self.max_spread_m
        if len(groups) == 1 or near.sum() == len(households):
            return groups

        trips = [trip for household in households for trip in self.trips[household]]
        district = new_district(
            [len(self.trips[household]) for household in households],
            clashes_among(trips, self.travel, self.rules),
        )
        number = {household: index for index, household in enumerate(households)}
        local = [[number[household] for household in group] for group in groups]
        local = _merge(district, np.where(near, apart_m, math.inf), local, self.max_size)
        work = _WORK_PER_HOUSEHOLD * len(households)
        local = improve(district, near, local, self.max_size, work, seed)
        return [[households[index] for index in group] for group in local]


def _merge(
    district: District, apart_m: NDArray[np.float64], groups: list[Group], max_size: int
) -> list[Group]:
    """The merge that saves most goes first, then the nearest. `apart_m` is infinite if too far."""
    live: dict[int, tuple[Group, int]] = {}
    queue: list[tuple[int, float, int, int]] = []

    def bound(group: Group) -> int:
        return math.ceil(cost_of(district, np.array(group, np.int64))[0])

    def add(key: int, group: Group) -> None:
        farthest_m, vehicles = apart_m[group].max(axis=0).tolist(), bound(group)
        for other_key, (other, other_vehicles) in live.items():
            if len(group) + len(other) <= max_size:
                spread_m = max(farthest_m[household] for household in other)
                if spread_m < math.inf:
                    change = bound(group + other) - vehicles - other_vehicles
                    heapq.heappush(queue, (change, spread_m, key, other_key))
        live[key] = group, vehicles

    for key, group in enumerate(groups):
        add(key, group)
    while queue:
        *_, one, other = heapq.heappop(queue)
        if one in live and other in live:
            key += 1
            add(key, live.pop(one)[0] + live.pop(other)[0])
    return [group for group, _ in live.values()]

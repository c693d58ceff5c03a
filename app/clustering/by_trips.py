"""Clustering by whose trips fit together, under the same limits as by home.

The town is cut into districts, small enough to work out which of their trips clash. Each is
clustered afresh: the merge that lowers the bound on vehicles most goes first, and then households
move and swap. The result replaces the district's clusters if it needs fewer vehicles. Each pass
cuts the town along other lines, so that no border stays.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from app.clustering.annealing import improve
from app.clustering.by_home import group_by_home
from app.clustering.cost import District, cost_of, new_district
from app.clustering.geometry import Point
from app.domain.plans import ClusterProblem, Rules
from app.domain.travel import Travel
from app.domain.trips import Cluster, Trip
from app.planning.bounds.clique import clashes_among
from app.planning.planner import count_vehicles

Group = list[int]

# Trips that fit in pairs need not fit in threes, and a search on pairs finds just those. So they
# must fit with a share of each window's spare time left over. Each pass tries another share.
_MARGINS = (0.5, 0.35, 0.6, 0.45)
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
    """Group households so that they need few vehicles, and return each group as indices.

    `points` and `trips` have an entry for each household.
    """
    town = _Town(np.array(points), trips, travel, rules, max_size, max_spread_m)
    groups = group_by_home(points, max_size, max_spread_m)
    for seed, margin in enumerate(_MARGINS if max_size > 1 else ()):
        districts = town.districts(groups, np.random.default_rng(seed))
        groups = [
            group
            for old in districts
            for group in min(old, town.regroup(old, margin, seed), key=town.vehicles)
        ]
    return groups


@dataclass(frozen=True)
class _Town:
    points: NDArray[np.float64]
    trips: Sequence[Sequence[Trip]]
    travel: Travel
    rules: Rules
    max_size: int
    max_spread_m: float
    _counted: dict[frozenset[int], int] = field(default_factory=dict)

    def districts(self, groups: list[Group], rng: np.random.Generator) -> Iterator[list[Group]]:
        """Cuts across the longest of a few random directions, until the districts are small."""
        households = [household for group in groups for household in group]
        trips = sum(len(self.trips[household]) for household in households)
        wanted = _DISTRICT_CLUSTERS * self.max_size * trips / len(households)
        if len(groups) == 1 or trips <= np.clip(wanted, *_DISTRICT_TRIPS):
            yield groups
            return
        directions = rng.normal(size=(3, 4))
        along = self.points[[group[0] for group in groups]] @ (
            directions / np.linalg.norm(directions, axis=0)
        )
        order = np.argsort(along[:, along.std(axis=0).argmax()], kind="stable")
        for side in np.split(order, [max(1, int(len(groups) * rng.uniform(0.4, 0.6)))]):
            yield from self.districts([groups[index] for index in side], rng)

    def regroup(self, groups: list[Group], margin: float, seed: int) -> list[Group]:
        """Cluster one district's households afresh, by which of their trips clash."""
        households = [household for group in groups for household in group]
        points = self.points[households]
        apart_m = np.linalg.norm(points[:, None] - points, axis=2)
        near = apart_m <= self.max_spread_m
        if len(groups) == 1 or near.sum() == len(households):
            return groups

        given = [self.trips[household] for household in households]
        self.travel.prefetch((trip.origin, trip.destination) for own in given for trip in own)
        trips = [list(_with_margin(own, self.travel, self.rules, margin)) for own in given]
        clashes = clashes_among([trip for own in trips for trip in own], self.travel, self.rules)
        district = new_district([len(own) for own in trips], clashes)
        merged = _merge(district, np.where(near, apart_m, math.inf), self.max_size)
        work = _WORK_PER_HOUSEHOLD * len(households)
        improved = improve(district, near, merged, self.max_size, work, seed)
        return [[households[index] for index in group] for group in improved]

    def vehicles(self, groups: list[Group]) -> int:
        """Count the vehicles that these groups need in all."""
        for group in groups:
            if frozenset(group) not in self._counted:
                trips = tuple(trip for household in sorted(group) for trip in self.trips[household])
                problem = ClusterProblem(Cluster("", (), trips[0].origin), trips, self.rules)
                self._counted[frozenset(group)] = count_vehicles(problem, self.travel)
        return sum(self._counted[frozenset(group)] for group in groups)


def _with_margin(
    trips: Sequence[Trip], travel: Travel, rules: Rules, margin: float
) -> Iterator[Trip]:
    """Narrow each trip's time window by a share of its spare time, and drop impossible trips."""
    for trip in trips:
        ends, opens, closes = (
            (trip.origin, trip.destination),
            trip.earliest_departure,
            trip.latest_arrival,
        )
        spare_s = min(
            closes - travel.arrival(*ends, opens + rules.boarding_s),
            travel.latest_departure(*ends, closes) - rules.boarding_s - opens,
        )
        if spare_s >= 0 and trip.passengers <= rules.seats:
            cut_s = int(spare_s * margin / 2)
            yield replace(trip, earliest_departure=opens + cut_s, latest_arrival=closes - cut_s)


def _merge(district: District, apart_m: NDArray[np.float64], max_size: int) -> list[Group]:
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

    for key in range(len(apart_m)):
        add(key, [key])
    while queue:
        *_, one, other = heapq.heappop(queue)
        if one in live and other in live:
            key += 1
            add(key, live.pop(one)[0] + live.pop(other)[0])
    return [group for group, _ in live.values()]

"""Cuts a cluster's trips into periods, and sizes the fleet of each.

A quiet time is a gap so long that any vehicle can get from any earlier trip to any later one, as
most nights are. A period is the trips between two quiet times. Periods can be sized apart, and the
cluster needs as many vehicles as its busiest one.
"""

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from app.domain.travel import IMPOSSIBLE_S
from app.planning import efforts
from app.planning.bounds.clique import clashes_in, clashes_of_needs, largest_clash, relax
from app.planning.bounds.one_vehicle import Relaxation
from app.planning.bounds.partition import find_core
from app.planning.efforts import Round, SolverLimit, steps_for
from app.planning.instance import ALWAYS, Network, Routes, served_by
from app.planning.search.search import Search
from app.planning.vehicle_pool import VehiclePool


def split_at_quiet_times(network: Network, pool: VehiclePool) -> list[range]:
    """Return the trips of each period.

    It cuts wherever any vehicle, whatever it did before, can reach any later pick-up before that
    opens.
    """
    if not network.trips:
        return []
    drive, pickups, dropoffs = network.drive, network.stops[::2], network.stops[1::2]
    if drive[dropoffs["place"], network.end_place].max() >= IMPOSSIBLE_S:
        # Which trip a vehicle ends on matters, however quiet the time before it.
        return [network.trips]
    # When the slowest vehicle could arrive at each place, after the trips so far.
    slowest = np.full(len(drive), ALWAYS)
    for vehicle in pool.kinds:
        slowest = np.maximum(slowest, vehicle.ready_free_flow + drive[vehicle.place])
    free = dropoffs["latest"] + dropoffs["dwell"]
    lulls = np.flatnonzero(np.maximum.accumulate(free)[:-1] < pickups["earliest"][1:]) + 1
    cuts = [0]
    for first, lull in pairwise([0, *lulls.tolist()]):
        arrivals = free[first:lull, None] + drive[dropoffs["place"][first:lull]]
        slowest = np.maximum(slowest, arrivals.max(axis=0))
        if (slowest[pickups["place"][lull:]] < pickups["earliest"][lull:]).all():
            cuts.append(lull)
    return [range(first, stop) for first, stop in pairwise([*cuts, len(network.trips)])]


class Proof(NamedTuple):
    """A proven lower bound: these trips need `bound` vehicles.

    In a clash, that is because no two of them fit one vehicle. If `rests_on_starts`, vehicles that
    were free elsewhere or sooner might do better.
    """

    bound: int
    trips: tuple[int, ...]
    is_clash: bool = False
    rests_on_starts: bool = False


class Period:
    """One period's best routes so far, and the proof of how few vehicles it could need.

    When it is made it serves what it can, starting from `routes`, which must be valid. From then on
    the trips served are fixed, and `proof` holds for them.
    """

    def __init__(
        self, network: Network, trips: range, pool: VehiclePool, routes: Routes, seed: int
    ) -> None:
        self.network, self.trips, self.pool, self._seed = network, trips, pool, seed
        self.routes = self._serve_most(pool.cut_to(routes, pool.limit))
        self.served = served_by(self.routes)
        self._members = sorted(self.served)
        self._attempt: Search | None = None
        self.clash = tuple(self._members[each] for each in self._largest_clash())
        self.proof = Proof(len(self.clash), self.clash, is_clash=True)

    @property
    def fleet_size(self) -> int:
        """How many vehicles the best routes need."""
        return self.pool.fleet_size(self.routes)

    @property
    def is_overloaded(self) -> bool:
        """Whether trips are left out although the fleet is as large as it may be."""
        return len(self.served) < len(self.trips) and self.fleet_size >= self.pool.limit

    def _serve_most(self, routes: Routes) -> Routes:
        count, limit = len(self.trips), self.pool.limit
        if limit == 0 or len(served_by(routes)) == count:
            return routes
        vehicles = self.pool.for_size(limit).vehicles(routes, spares=min(count, limit))
        search = Search(self.network, self.trips, vehicles, self._seed)
        search.start_from(routes)
        steps = steps_for(count, efforts.SERVING_STEPS)
        if not search.fill(limit, 1) and not search.fill(limit, steps):
            search.anneal(limit, steps)
        return search.routes()

    @cached_property
    def _relaxed(self) -> Relaxation:
        return relax(self.network, self._members)

    def _largest_clash(self) -> list[int]:
        if len(self.routes) <= 1:
            return list(range(len(self.routes)))
        clashes = clashes_in(self._relaxed)
        if self.pool.need_bits:
            clashes |= clashes_of_needs(self._relaxed, (each.features for each in self.pool.kinds))
        return largest_clash(clashes)

    def _search_with(self, size: int) -> Search:
        routes = self.pool.cut_to(self.routes, size)
        vehicles = self.pool.for_size(size).vehicles(routes)
        search = Search(self.network, self.trips, vehicles, self._seed, self.served)
        search.start_from(routes)
        return search

    def close_gap(self, enough: int, work: Round) -> None:
        """Save vehicles until `enough` are left or the steps run out; then try for a proof."""
        while self.fleet_size > max(enough, self.proof.bound):
            if not self.save_a_vehicle(steps_for(len(self.served), work.steps_per_trip)):
                self._raise_bound(enough, work.proof_work)
                return

    def save_a_vehicle(self, steps: int) -> bool:
        """Try to serve the same trips with one vehicle fewer, and say whether that worked.

        A call that fails leaves its search for the next call to go on with.
        """
        self._attempt = self._attempt or self._search_with(self.fleet_size - 1)
        if not self._attempt.fill(self.fleet_size - 1, steps):
            return False
        self.routes, self._attempt = self._attempt.routes(), None
        return True

    def _hardest_first(self) -> list[int]:
        """Positions among the trips served, by how long the search left each without a vehicle."""
        absences = self._attempt.absences.tolist() if self._attempt else [0] * len(self.trips)
        clash, first = set(self.clash), self.trips.start
        keys = [(trip not in clash, -absences[trip - first]) for trip in self._members]
        return sorted(range(len(keys)), key=keys.__getitem__)

    def _raise_bound(self, enough: int, work: int) -> None:
        hardest = self._hardest_first()
        for vehicles in range(max(enough, self.proof.bound), len(self.routes)):
            core = find_core(self._relaxed, hardest, vehicles, work)
            if core is None:
                return
            self.proof = Proof(vehicles + 1, tuple(self._members[each] for each in core))

    def solve_exactly(self, limit: SolverLimit) -> None:
        """Ask CP-SAT for a smaller fleet, or for proof that there is none."""
        # OR-Tools takes longer to import than most clusters take to plan.
        from app.planning.cpsat_model import fewest_vehicles

        pool = self.pool.for_size(self.fleet_size)
        vehicles = pool.vehicles(self.routes)
        search = Search(self.network, self.trips, vehicles, self._seed, self.served)
        routes, bound = fewest_vehicles(
            search, self.routes, self.clash, self.proof.bound, limit.work
        )
        if self.pool.fleet_size(routes) < self.fleet_size:
            self.routes, self._attempt = routes, None
        # That a fleet is no smaller than the vehicles it keeps says nothing of the trips.
        if bound > max(self.proof.bound, len(pool.kept)):
            is_placed = any(vehicle.ready_at > ALWAYS for vehicle in self.pool.kinds)
            self.proof = Proof(bound, tuple(self._members), rests_on_starts=is_placed)
        if self.proof.bound < self.fleet_size <= len(pool.kept - self.pool.kept):
            # The fleet need not grow after all, so now it may shrink.
            self.solve_exactly(limit)

    def routes_with(self, size: int) -> Routes:
        """Return routes for a smaller fleet, leaving out as few trips as the search can manage."""
        if self.fleet_size <= size:
            return self.routes
        if self._attempt and size == self.fleet_size - 1:
            search = self._attempt
        else:
            search = self._search_with(size)
        steps = steps_for(len(self.served), efforts.FORCING_STEPS)
        search.fill(size, steps)
        if len(self.served) - len(served_by(search.routes())) > self.fleet_size - size:
            search.anneal(size, steps)
        return search.routes()

"""Sizes the fleet of one period: the search lowers it, and the bounds rise to meet it."""

from collections.abc import Callable

import numpy as np

from app.planning import efforts
from app.planning.bounds.prover import Proof, Prover
from app.planning.budget import Budget
from app.planning.efforts import Round, SolverLimit, steps_for
from app.planning.instance import ALWAYS, Network, Routes, served_by
from app.planning.search import parts
from app.planning.search.search import Search
from app.planning.vehicle_pool import VehiclePool

# A large fleet first gives up this share of its vehicles at a time.
_FIRST_CUT = 0.08
# The share of a round's steps that one such cut may take.
_STEPS_FOR_A_CUT = 0.2
# The share of the time left that one attempt at a proof may take.
_PROOF_SHARE = 0.25


class Period:
    """One period's best routes so far, and the proof of how few vehicles it could need.

    When it is made it serves what it can, starting from `routes`, which must be valid. From then on
    the trips served are fixed, and `proof` holds for them.
    """

    def __init__(
        self,
        network: Network,
        trips: range,
        pool: VehiclePool,
        routes: Routes,
        seed: int,
        budget: Budget,
    ) -> None:
        self.network, self.trips, self.pool, self._seed = network, trips, pool, seed
        self.routes = self._serve_most(pool.cut_to(routes, pool.limit), budget)
        self.served = served_by(self.routes)
        self._attempt: Search | None = None
        self._prover = Prover(network, trips, self.served, pool, len(self.routes))
        self._cut = (
            int(self.fleet_size * _FIRST_CUT) if len(self.routes) > parts.MOST_VEHICLES else 1
        )

    @property
    def proof(self) -> Proof:
        """The strongest lower bound so far."""
        return self._prover.proof

    @property
    def fleet_size(self) -> int:
        """How many vehicles the best routes need."""
        return self.pool.fleet_size(self.routes)

    @property
    def is_overloaded(self) -> bool:
        """Whether trips are left out although the fleet is as large as it may be."""
        return len(self.served) < len(self.trips) and self.fleet_size >= self.pool.limit

    def _serve_most(self, routes: Routes, budget: Budget) -> Routes:
        count, limit = len(self.trips), self.pool.limit
        if limit == 0 or len(served_by(routes)) == count:
            return routes
        vehicles = self.pool.for_size(limit).vehicles(routes, spares=min(count, limit))
        search = Search(self.network, self.trips, vehicles, self._seed)
        search.start_from(routes)
        steps = steps_for(count, efforts.SERVING_STEPS)
        if budget.is_timed:
            steps = efforts.timed_steps(count)
        if not search.fill(limit, steps, budget.portion(0.5)):
            search.anneal(limit, steps, budget)
        return search.routes()

    def _search_with(self, size: int) -> Search:
        routes = self.pool.cut_to(self.routes, size)
        most = max(size, self.fleet_size - 1)
        vehicles = self.pool.for_size(most).vehicles(routes, spares=most - size)
        search = Search(self.network, self.trips, vehicles, self._seed, self.served)
        search.start_from(routes)
        return search

    def close_gap(self, enough: int, work: Round, budget: Budget, tell: Callable[[], None]) -> None:
        """Save vehicles until `enough` are left or the steps run out; then try for a proof.

        `tell` is called each time that a vehicle is saved.
        """
        enough = max(enough, self.proof.bound)
        steps = left = steps_for(len(self.served), work.steps_per_trip)
        while self.fleet_size > enough:
            if self._cut > 1:
                left -= self._save_several(enough, int(steps * _STEPS_FOR_A_CUT), left, budget)
                if left <= 0 or budget.is_spent:
                    break
            elif self._save_one(left, budget):
                # A small fleet has few vehicles to save, so each may take the whole round's steps.
                left = left // 2 if len(self.routes) > parts.MOST_VEHICLES else steps
            else:
                break
            tell()
        if self.fleet_size > enough:
            self._raise_bound(enough, work, budget)

    def _save_one(self, steps: int, budget: Budget) -> bool:
        """Try to serve the same trips with one vehicle fewer, and say whether that worked.

        A call that fails leaves its search for the next call to go on with.
        """
        self._attempt = self._attempt or self._search_with(self.fleet_size - 1)
        if not self._attempt.fill(self.fleet_size - 1, steps, budget):
            return False
        self.routes, self._attempt = self._attempt.routes(), None
        return True

    def _save_several(self, enough: int, steps: int, left: int, budget: Budget) -> int:
        """Try to save several vehicles at once, and return the steps taken.

        If that fails, vehicles are handed back to the trips that still wait. If that takes most of
        them, fewer are tried next time.
        """
        before, steps = self.fleet_size, max(steps, efforts.LEAST_STEPS_A_CUT)
        size = max(before - self._cut, enough)
        search = self._search_with(size)
        if not search.fill(size, min(steps, left), budget):
            search.return_to_best()
            search.fill(before - 1, 1)
        if not search.waiting():
            self.routes = search.routes()
        if steps <= left and 2 * (before - self.fleet_size) < before - size:
            self._cut = self._cut * 2 // 3
        return search.steps

    def _raise_bound(self, known: int, work: Round, budget: Budget) -> None:
        absences = self._attempt.work.absences if self._attempt else np.zeros(len(self.trips), int)
        most, cap = len(self.routes), budget.portion(_PROOF_SHARE).cap
        if work.partition_work and not budget.is_spent:
            allowed = cap(work.partition_work, efforts.PARTITION_WORK_A_SECOND)
            self._prover.partition(absences, known, most, int(allowed))
        is_open = max(known, self.proof.bound) < most
        if is_open and work.covering_work and len(self.served) > efforts.FEW_TRIPS:
            allowed = cap(
                efforts.scaled(len(self.served), work.covering_work), efforts.COVERING_WORK_A_SECOND
            )
            if allowed:
                self._prover.cover(absences, known, most, int(allowed))

    def solve_exactly(self, limit: SolverLimit) -> None:
        """Ask CP-SAT for a smaller fleet, or for proof that there is none."""
        # OR-Tools takes longer to import than most clusters take to plan.
        from app.planning.cpsat_model import fewest_vehicles

        pool = self.pool.for_size(self.fleet_size)
        vehicles = pool.vehicles(self.routes)
        search = Search(self.network, self.trips, vehicles, self._seed, self.served)
        routes, bound = fewest_vehicles(
            search, self.routes, self._prover.clash, self.proof.bound, limit.work
        )
        if self.pool.fleet_size(routes) < self.fleet_size:
            self.routes, self._attempt = routes, None
        # That a fleet is no smaller than the vehicles it keeps says nothing of the trips.
        if bound > max(self.proof.bound, len(pool.kept)):
            is_placed = any(vehicle.ready_at > ALWAYS for vehicle in self.pool.kinds)
            self._prover.proof = Proof(bound, tuple(sorted(self.served)), rests_on_starts=is_placed)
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

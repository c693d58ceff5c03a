"""The fleet of one stretch between quiet times: the best routes so far, and a proven bound."""

from functools import cached_property
from typing import NamedTuple

from app.planning import efforts
from app.planning.bounds import clashes_in, largest_clash, relax
from app.planning.efforts import Round, SolverLimit, steps_for
from app.planning.garage import Garage
from app.planning.instance import ALWAYS, Network, Routes, served_by
from app.planning.one_vehicle import Relaxation
from app.planning.packing import find_core
from app.planning.search import Search


class Proof(NamedTuple):
    """These trips need `bound` vehicles. In a clash, that is because no two of them fit one.

    If `rests_on_starts`, vehicles that were free elsewhere or sooner might do better.
    """

    bound: int
    trips: tuple[int, ...]
    is_clash: bool = False
    rests_on_starts: bool = False


class Stretch:
    """Serves what it can when it is made, starting from `routes`, which must be valid.

    From then on the trips served are fixed, and `proof` holds for them.
    """

    def __init__(
        self, network: Network, trips: range, garage: Garage, routes: Routes, seed: int
    ) -> None:
        self.network, self.trips, self.garage, self._seed = network, trips, garage, seed
        self.routes = self._serve_most(garage.cut_to(routes, garage.limit))
        self.served = served_by(self.routes)
        self._members = sorted(self.served)
        self._attempt: Search | None = None
        self.clash = tuple(self._members[each] for each in self._largest_clash())
        self.proof = Proof(len(self.clash), self.clash, is_clash=True)

    @property
    def fleet_size(self) -> int:
        return self.garage.fleet_size(self.routes)

    @property
    def is_overloaded(self) -> bool:
        return len(self.served) < len(self.trips) and self.fleet_size >= self.garage.limit

    def _serve_most(self, routes: Routes) -> Routes:
        count, limit = len(self.trips), self.garage.limit
        if limit == 0 or len(served_by(routes)) == count:
            return routes
        vehicles = self.garage.for_size(limit).vehicles(routes, spares=min(count, limit))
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
        return largest_clash(clashes_in(self._relaxed))

    def _search_with(self, size: int) -> Search:
        routes = self.garage.cut_to(self.routes, size)
        vehicles = self.garage.for_size(size).vehicles(routes)
        search = Search(self.network, self.trips, vehicles, self._seed, self.served)
        search.start_from(routes)
        return search

    def narrow(self, enough: int, work: Round) -> None:
        """Save vehicles until `enough` are left or the steps run out; then try for a proof."""
        while self.fleet_size > max(enough, self.proof.bound):
            if not self.save_a_vehicle(steps_for(len(self.served), work.steps_per_trip)):
                self._raise_bound(enough, work.proof_work)
                return

    def save_a_vehicle(self, steps: int) -> bool:
        """A call that fails leaves its search for the next call to go on with."""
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
        # OR-Tools takes longer to import than most clusters take to plan.
        from app.planning.exact import fewest_vehicles

        garage = self.garage.for_size(self.fleet_size)
        vehicles = garage.vehicles(self.routes)
        search = Search(self.network, self.trips, vehicles, self._seed, self.served)
        routes, bound = fewest_vehicles(
            search, self.routes, self.clash, self.proof.bound, limit.work
        )
        if self.garage.fleet_size(routes) < self.fleet_size:
            self.routes, self._attempt = routes, None
        # That a fleet is no smaller than the vehicles it keeps says nothing of the trips.
        if bound > max(self.proof.bound, len(garage.kept)):
            is_placed = any(vehicle.ready_at > ALWAYS for vehicle in self.garage.kinds)
            self.proof = Proof(bound, tuple(self._members), rests_on_starts=is_placed)
        if self.proof.bound < self.fleet_size <= len(garage.kept - self.garage.kept):
            # The fleet need not grow after all, so now it may shrink.
            self.solve_exactly(limit)

    def routes_with(self, size: int) -> Routes:
        """Routes for a smaller fleet, which leave out as few trips as the search can manage."""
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

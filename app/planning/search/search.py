"""Ruin and recreate over some of a network's trips. Its limits count steps, never seconds."""

from collections.abc import Collection, Mapping
from functools import cached_property

import numpy as np

from app.jit.decorators import Ints
from app.jit.rng import seeded
from app.planning.instance import Network, Routes, VehicleSlot
from app.planning.search.loop import BEST, CURRENT, lay_out, ruin_and_recreate
from app.planning.search.recreate import QUEUED
from app.planning.search.ruin import neighbours
from app.planning.search.solution import VISIT
from app.planning.search.timing import TIMES

# The first temperature of annealing, in mean direct drives.
TEMPERATURE = 0.3


class Search:
    """A search for routes over a range of trips, which holds the best routes found.

    If `only` is given, the other trips of the range are left out.
    """

    def __init__(
        self,
        network: Network,
        trips: range,
        vehicles: Mapping[int, VehicleSlot],
        seed: int = 0,
        only: Collection[int] | None = None,
    ) -> None:
        self.trips = trips
        self.instance = network.instance(trips, vehicles)
        if only is not None and len(only) < len(trips):
            left_out = [2 * (trip - trips.start) for trip in trips if trip not in only]
            self.instance.nodes["penalty"][left_out] = 0
        size = len(self.instance.nodes)
        self.starts = dict(zip(vehicles, range(2 * len(trips), size, 2), strict=True))
        self._solutions = np.zeros((3, size), VISIT)
        self.visits = self._solutions[BEST]
        self.times = np.zeros(size, TIMES)
        self._queue = np.zeros(len(trips), QUEUED)
        self._rng = seeded(seed)
        # For how many steps each trip has been without a vehicle.
        self.absences = np.zeros(len(trips), np.int64)

    @cached_property
    def _near(self) -> Ints:
        return neighbours(self.instance)

    def start_from(self, routes: Routes) -> bool:
        """Start from these routes, and say whether they are valid, as they must be to go on."""
        first = 2 * self.trips.start
        nodes = []
        for slot, route in routes.items():
            nodes += [self.starts[slot], *(node - first for node in route)]
        valid = lay_out(self.instance, self.visits, self.times, np.array(nodes, np.int64))
        self._solutions[CURRENT] = self.visits
        return valid

    def routes(self) -> Routes:
        """Return the best routes found, with nodes numbered as in the network."""
        first = 2 * self.trips.start
        following = self.visits["next"].tolist()
        routes: Routes = {}
        for slot, start in self.starts.items():
            node = following[start]
            while node != start + 1:
                routes.setdefault(slot, []).append(node + first)
                node = following[node]
        return routes

    def cost(self) -> int:
        """Return what the best routes cost in driving, vehicles and trips that changed vehicle."""
        return int(self.visits["cost"][2 * len(self.trips) + 1 :: 2].sum())

    def fill(self, limit: int, steps: int) -> bool:
        """Try to serve every trip with `limit` vehicles. A further call goes on from here.

        The first step is a plain cheapest insertion.
        """
        return self._ruin_and_recreate(limit, steps, 0.0) == 0

    def anneal(self, limit: int, steps: int) -> None:
        """Search for routes that serve more trips, and then drive less, with `limit` vehicles."""
        places = self.instance.nodes["place"][: 2 * len(self.trips)]
        direct = self.instance.drive[places[::2], places[1::2]]
        self._solutions[CURRENT] = self.visits
        self._ruin_and_recreate(limit, steps, TEMPERATURE * (1 + int(direct.sum()) / len(direct)))

    def _ruin_and_recreate(self, limit: int, steps: int, temperature: float) -> int:
        near = self._near if steps > 1 else np.zeros((0, 0), np.int64)
        scratch = (self.times, self._queue, near, self.absences, self._rng)
        return ruin_and_recreate(
            self.instance, self._solutions, *scratch, limit, steps, temperature
        )

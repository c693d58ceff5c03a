"""One instance's solutions and working arrays, and the way to the compiled loop."""

from functools import cached_property
from random import Random

import numpy as np

from app.planning.instance import NOBODY, Instance
from app.planning.search.loop import BEST, CURRENT, Schedule, lay_out, ruin_and_recreate
from app.planning.search.solution import VISIT
from app.planning.search.workspace import new_workspace

# The stops of each vehicle that has any, by its start. All are numbered as in the instance.
Paths = dict[int, list[int]]


class Annealer:
    """Holds the best solution so far in `visits`, and the one that the search stands on."""

    def __init__(self, instance: Instance, seed: int) -> None:
        self.instance = instance
        self._solutions = np.zeros((3, len(instance.nodes)), VISIT)
        self.visits, self.current = self._solutions[BEST], self._solutions[CURRENT]
        self.work = new_workspace(instance, seed)
        self.times, self._seed = self.work.times, seed

    @cached_property
    def rng(self) -> Random:
        """The random numbers for choices that are made outside the compiled loop."""
        return Random(self._seed)

    @cached_property
    def mean_drive(self) -> float:
        """The mean direct drive of a trip, which is the unit of temperatures and prices."""
        places = self.instance.nodes["place"][: 2 * self.instance.trips]
        return 1 + int(self.instance.drive[places[::2], places[1::2]].sum()) / self.instance.trips

    def stand_on(self, paths: Paths) -> bool:
        """Make these the current routes, and say whether they are valid, as they must be."""
        nodes = []
        for start, path in paths.items():
            nodes += [start, *path]
        return lay_out(self.instance, self.current, self.times, np.array(nodes, np.int64))

    def keep_current(self) -> None:
        """Make the current routes the best ones."""
        self._solutions[BEST] = self.current

    def return_to_best(self) -> None:
        """Make the best routes the current ones."""
        self._solutions[CURRENT] = self.visits

    def paths(self, which: int = BEST) -> Paths:
        """Return the routes of the BEST or the CURRENT solution."""
        following = self._solutions[which]["next"].tolist()
        paths: Paths = {}
        for start in range(2 * self.instance.trips, len(following), 2):
            path, node = [], following[start]
            while node != start + 1:
                path.append(node)
                node = following[node]
            if path:
                paths[start] = path
        return paths

    def waiting(self, which: int = BEST) -> list[int]:
        """Return the trips that are to be served and have no vehicle."""
        pickups = slice(0, 2 * self.instance.trips, 2)
        has_none = self._solutions[which]["start"][pickups] == NOBODY
        trips: list[int] = (
            (has_none * self.instance.nodes["penalty"][pickups]).nonzero()[0].tolist()
        )
        return trips

    def cost(self, which: int = BEST) -> int:
        """Return what the routes cost in driving, vehicles and trips that changed vehicle."""
        return int(self._solutions[which]["cost"][2 * self.instance.trips + 1 :: 2].sum())

    def run(self, schedule: Schedule) -> int:
        """Take steps from the current routes, and return how many were taken."""
        return ruin_and_recreate(self.instance, self._solutions, self.work, schedule)

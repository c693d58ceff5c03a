"""The local search over some stretches, from their bookings to better ones."""

import numpy as np

from app.allocation.search.loop import Arrangement, anneal
from app.allocation.search.problem import UNSERVED, Problem
from app.allocation.search.ruin_recreate import Scratch, SearchParams
from app.allocation.search.solution import Solution, booked_order
from app.jit.rng import seeded


class Search:
    def __init__(self, problem: Problem, seed: int) -> None:
        rentals, open_windows = len(problem.rentals), len(problem.open_windows)
        order, served = booked_order(problem)
        self._problem = problem
        self._routes = Solution(
            np.zeros((*order.shape, 3), dtype=np.int64),
            np.zeros_like(served),
            np.full(rentals, UNSERVED, dtype=np.int64),
        )
        self._current = Arrangement(order, served, np.zeros((open_windows, 3)))
        # Its negative scores say that it has yet to be scored.
        self._best = Arrangement(order.copy(), served.copy(), np.full((open_windows, 3), -1.0))
        self._scratch = Scratch(
            seeded(seed),
            np.zeros_like(served),
            np.zeros(open_windows),
            np.zeros(rentals, dtype=np.int64),
            np.zeros(rentals),
            np.zeros(rentals, dtype=np.int64),
        )

    @property
    def unserved(self) -> int:
        return len(self._problem.rentals) - int(self._best.served.sum())

    def run(
        self,
        params: SearchParams,
        steps: int,
        progress: tuple[float, float] = (0.0, 1.0),
        *,
        until_all_served: bool = False,
    ) -> None:
        """Goes on from where the last run stopped, through one part of the cooling."""
        enough = len(self._problem.rentals) + (not until_all_served)
        state = self._routes, self._current, self._best, self._scratch
        anneal(self._problem, *state, params, steps, progress, enough)

    def best_routes(self) -> list[list[int]]:
        order, served, _ = self._best
        return [order[at, 1 : count + 1].tolist() for at, count in enumerate(served.tolist())]

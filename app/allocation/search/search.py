"""The local search over some open windows, from their bookings to better ones."""

import numpy as np

from app.allocation.search.loop import Arrangement, anneal
from app.allocation.search.problem import UNSERVED, Problem
from app.allocation.search.ruin_recreate import Scratch, SearchParams
from app.allocation.search.solution import Solution, booked_order
from app.jit.rng import seeded


class Search:
    """One search, which starts from the bookings as they are and remembers the best it finds."""

    def __init__(self, problem: Problem, seed: int) -> None:
        rentals, open_windows = len(problem.rentals), len(problem.open_windows)
        order, served = booked_order(problem)
        self._problem = problem
        self._solution = Solution(
            slots=np.zeros((*order.shape, 3), dtype=np.int64),
            served=np.zeros_like(served),
            open_window_of=np.full(rentals, UNSERVED, dtype=np.int64),
        )
        self._current = Arrangement(order, served, np.zeros((open_windows, 3)))
        # Its negative scores say that it has yet to be scored.
        self._best = Arrangement(order.copy(), served.copy(), np.full((open_windows, 3), -1.0))
        self._scratch = Scratch(
            rng=seeded(seed),
            changed=np.zeros_like(served),
            nearness=np.zeros(open_windows),
            pool=np.zeros(rentals, dtype=np.int64),
            priority=np.zeros(rentals),
            was_served=np.zeros(rentals, dtype=np.int64),
        )

    @property
    def unserved(self) -> int:
        """How many rentals the best arrangement leaves out."""
        return len(self._problem.rentals) - int(self._best.served.sum())

    def run(
        self,
        params: SearchParams,
        steps: int,
        progress: tuple[float, float] = (0.0, 1.0),
        *,
        until_all_served: bool = False,
    ) -> None:
        """Go on from where the last run stopped. `progress` is these steps' span of the cooling."""
        enough = len(self._problem.rentals) + (not until_all_served)
        state = self._solution, self._current, self._best, self._scratch
        anneal(self._problem, *state, params, steps, progress, enough)

    def best_routes(self) -> list[list[int]]:
        """Return each open window's rentals, in order, in the best arrangement found."""
        order, served = self._best.order, self._best.served
        return [order[at, 1 : count + 1].tolist() for at, count in enumerate(served.tolist())]

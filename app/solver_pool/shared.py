"""Solvers for a process of the service, whose threads share them."""

import threading
from collections.abc import Iterable, Iterator

from app.domain.plans import ClusterProblem, Effort
from app.solver_pool.pool import Solved, SolverPool

_PATIENCE_S = 1.0


class SharedSolvers:
    """A pool, which serves one caller at a time, and a spare that starts only if two overlap."""

    def __init__(self, pool: SolverPool, spare: SolverPool) -> None:
        self.pool, self._spare = pool, spare
        self._solving, self._spare_solving = threading.Lock(), threading.Lock()

    def solve(self, problems: Iterable[ClusterProblem], effort: Effort) -> Iterator[Solved]:
        """Solve on the pool, or on the spare if another caller's solve goes on and on."""
        if self._solving.acquire(timeout=_PATIENCE_S):
            try:
                return iter(list(self.pool.solve(list(problems), effort)))
            finally:
                self._solving.release()
        with self._spare_solving:
            return iter(list(self._spare.solve(list(problems), effort)))

    def close(self) -> None:
        """End the children, and with them any solve that is under way."""
        self.pool.close()
        self._spare.close()

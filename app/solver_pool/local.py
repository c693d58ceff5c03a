"""Solving in the caller's own process, for simulations and tests."""

from collections.abc import Iterable, Iterator

from app.domain.checks.plan import check_plan
from app.domain.errors import CofleetError
from app.domain.plans import ClusterProblem, Effort
from app.domain.travel import Travel
from app.planning.budget import Budget
from app.planning.planner import plan_cluster
from app.solver_pool.pool import Solved


class LocalSolvers:
    """Plans and checks as a pool's children do, but with no limit on time or memory."""

    def __init__(self, travel: Travel) -> None:
        self._travel = travel

    def solve(self, problems: Iterable[ClusterProblem], effort: Effort) -> Iterator[Solved]:
        """Yield the checked plan, or the failure, of each problem."""
        for problem in problems:
            try:
                plan = plan_cluster(problem, self._travel, Budget(effort))
            except CofleetError as error:
                yield Solved(problem, None, str(error), 0, "error")
                continue
            if violations := check_plan(problem, plan, self._travel):
                raise RuntimeError(f"the solver's plan failed its check: {violations[0]}")
            yield Solved(problem, plan, None, 0)

"""Solving a study's clusters, whose drive times change from one case to the next."""

from collections.abc import Sequence
from contextlib import AbstractContextManager

from app.cli import planning
from app.domain.plans import ClusterPlan, ClusterProblem, Effort
from app.domain.travel import Travel
from app.solver_pool.pool import SolverPool
from app.study.survey import Survey


class StudySolver(AbstractContextManager["StudySolver"]):
    """Plans clusters in a pool of processes, which it replaces when the drive times change."""

    def __init__(self, survey: Survey, jobs: int | None, effort: Effort) -> None:
        self._travel, self._jobs, self._effort = survey.travel, jobs, effort
        self._pool = planning.solver_pool(survey.travel, jobs, survey.cluster_by)

    def __call__(
        self, label: str, problems: Sequence[ClusterProblem], travel: Travel
    ) -> list[tuple[ClusterPlan, float]]:
        """Return each problem's plan and CPU seconds, in the order given."""
        if travel is not self._travel:
            self._pool.close()
            self._travel, self._pool = travel, SolverPool(travel, self._jobs)
        return planning.solve_all(self._pool, self._effort, label, problems)

    def __exit__(self, *_: object) -> None:
        self._pool.close()

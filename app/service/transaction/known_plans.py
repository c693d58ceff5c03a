"""Deciding with the planner's help, without ever waiting for the planner."""

import logging
from collections import Counter, OrderedDict
from collections.abc import Collection, Sequence
from threading import Lock

from app.domain.errors import CofleetError
from app.domain.plans import ClusterPlan, ClusterProblem
from app.logs import log_failure
from app.metrics import count_failure
from app.service.ports import Solvers
from app.service.transaction.known_legs import LegsMissingError, Missing

log = logging.getLogger(__name__)

_REMEMBERED = 400
# A cluster may change while it is being solved. After this many times in a row it goes without.
_MOST_IN_VAIN = 5


class KnownPlans:
    """The plans of the problems that decisions have posed lately.

    A decision that poses a new one is thrown away, as when it lacks a drive time, and is made again
    once that is solved. So nobody else waits, and a dry run and the real change share one plan.
    """

    def __init__(self, solvers: Solvers) -> None:
        self._solvers, self._lock = solvers, Lock()
        self._plans: OrderedDict[ClusterProblem, ClusterPlan | None] = OrderedDict()
        self._asked = Counter[object]()

    def get(self, problems: Sequence[ClusterProblem], may_wait: bool) -> list[ClusterPlan | None]:
        """Return each problem's plan or None, or if one `may_wait`, raise for those not solved."""
        kinds = set(map(_kind, problems))
        with self._lock:
            unknown = [each for each in problems if each not in self._plans]
            if unknown and may_wait and all(self._asked[it] < _MOST_IN_VAIN for it in kinds):
                self._asked.update(kinds)
                raise LegsMissingError(Missing(problems=unknown))
            for each in kinds:
                self._asked.pop(each, None)
            return list(map(self._plans.get, problems))

    def fetch(self, problems: Collection[ClusterProblem]) -> None:
        """Solve these problems. One that the solver fails on has no plan."""
        try:
            for solved in self._solvers.solve(dict.fromkeys(problems), "default"):
                if solved.cause not in (None, "error"):
                    count_failure("solver", solved.cause or "")
                with self._lock:
                    self._plans[solved.problem] = solved.plan
        except CofleetError as error:
            log_failure(log, "planning a cluster again", error)
        self.forgo(problems)

    def forgo(self, problems: Collection[ClusterProblem]) -> None:
        """Let decisions go on without the plans of those of these that are not solved yet."""
        with self._lock:
            for each in problems:
                self._plans.setdefault(each, None)
            while len(self._plans) > max(_REMEMBERED, 2 * len(problems)):
                self._plans.popitem(last=False)


def _kind(problem: ClusterProblem) -> object:
    """Return what stays the same when a problem is posed again after its cluster has changed."""
    return problem.cluster.id, problem.leeway, any(each.gives_way for each in problem.spans)

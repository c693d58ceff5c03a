"""Shares the work of making a fleet smaller among its periods, the search and the bounds."""

from collections.abc import Callable, Iterable, Sequence

from app.planning import efforts
from app.planning.bounds.prover import Proof
from app.planning.budget import Budget
from app.planning.efforts import Round, SolverLimit
from app.planning.period import Period
from app.planning.vehicle_pool import VehiclePool


class Minimiser:
    """Works on whichever periods keep a cluster's fleet above its bound."""

    def __init__(self, periods: Sequence[Period], pool: VehiclePool) -> None:
        self.periods, self.pool = periods, pool

    @property
    def fleet_size(self) -> int:
        """How many vehicles the busiest period needs so far."""
        return max((each.fleet_size for each in self.periods), default=len(self.pool.kept))

    @property
    def proof(self) -> Proof:
        """The strongest of the periods' lower bounds."""
        proofs = (period.proof for period in self.periods)
        return max(proofs, key=lambda each: (each.bound, each.is_clash), default=Proof(0, ()))

    @property
    def _enough(self) -> int:
        """No period gains by getting below this many vehicles."""
        overloaded = (each.fleet_size for each in self.periods if each.is_overloaded)
        return max(self.proof.bound, len(self.pool.kept), *overloaded)

    @property
    def is_settled(self) -> bool:
        """Whether more work could not make the fleet smaller."""
        return self.fleet_size <= self._enough

    def _fullest(self) -> list[Period]:
        """The periods that stand between the fleet and its bound, shortest first."""
        size = None if self.is_settled else self.fleet_size
        fullest = [period for period in self.periods if period.fleet_size == size]
        return sorted(fullest, key=lambda period: len(period.served))

    def minimise(
        self,
        budget: Budget,
        report: Callable[[], None] = lambda: None,
        tell: Callable[[], None] = lambda: None,
    ) -> None:
        """Bring the fleet and its bound together.

        `report` is called before each long step, and `tell` whenever either may have moved.
        """
        is_large = any(len(period.trips) > efforts.MANY_TRIPS for period in self.periods)
        if is_large and not self.is_settled:
            report()
        self.close_gap(efforts.DEFAULT_ROUNDS, budget, tell)
        if budget.is_timed:
            self._try_solver(efforts.FLEET_SOLVER["default"], budget, report)
        if budget.is_thorough and not self.is_settled:
            report()
            self.close_gap(efforts.THOROUGH_ROUNDS, budget, tell)
        limit = efforts.FLEET_SOLVER["thorough" if budget.is_thorough else "default"]
        self._try_solver(limit, budget, report)
        if budget.is_timed:
            self.close_gap(efforts.TIMED_ROUNDS, budget, tell)
        tell()

    def close_gap(
        self, rounds: Iterable[Round], budget: Budget, tell: Callable[[], None] = lambda: None
    ) -> None:
        """Work on the busiest periods, round by round, until the fleet meets its bound."""
        for work in rounds:
            done: list[Period] = []
            while waiting := [period for period in self._fullest() if period not in done]:
                if budget.is_spent:
                    return
                # The fleet shrinks only if all of them do, so each gets its share of the time.
                waiting[0].close_gap(self._enough, work, budget.portion(1 / len(waiting)), tell)
                done.append(waiting[0])
                tell()

    def _try_solver(self, limit: SolverLimit, budget: Budget, report: Callable[[], None]) -> None:
        """Give the busiest periods to CP-SAT, until one is too large or it has failed too often."""
        done: list[Period] = []
        while waiting := [period for period in self._fullest() if period not in done]:
            failures = sum(period.fleet_size == self.fleet_size for period in done)
            is_too_large = len(waiting[0].served) > limit.most_trips
            if is_too_large or failures >= limit.most_failures or budget.is_spent:
                return
            if not done:
                report()
            work = budget.cap(limit.work, efforts.SOLVER_WORK_A_SECOND)
            waiting[0].solve_exactly(limit._replace(work=work))
            done.append(waiting[0])

"""Solves clusters side by side, in processes that can be killed."""

import os
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from threading import RLock
from typing import NamedTuple, Self

from app.domain.errors import CofleetError
from app.domain.plans import ClusterPlan, ClusterProblem, Effort
from app.domain.travel import Travel
from app.solver_pool.child import SolverProcess
from app.solver_pool.messages import (
    Batch,
    BestSoFar,
    Ended,
    Finished,
    Imported,
    Ready,
    Setup,
    Status,
    WarmUp,
)
from app.solver_pool.shares import Shares

_BATCH_TRIPS = 100
_START_LIMIT_S = 900
# Planning grows with the pairs of trips in a cluster. This many take about as long as a start-up.
_PAIRS_PER_CHILD = 20_000


OnStatus = Callable[[ClusterProblem, Status], None]


class Solved(NamedTuple):
    """The outcome for one cluster.

    `plan` has passed the check. If there is also an `error`, it is the best plan from before the
    failure.
    """

    problem: ClusterProblem
    plan: ClusterPlan | None
    error: str | None
    cpu_s: float
    # With an error: "overran", "out_of_memory", "crashed" or "error".
    cause: str | None = None


def solve_limit_s(problem: ClusterProblem, effort: Effort) -> float:
    """Return the seconds after which a solve is killed.

    This is a last resort, far above any healthy solve, as the planner limits its own work.
    """
    return (60 + len(problem.trips)) * (10 if effort == "thorough" else 1)


def usable_cores() -> int:
    """Count the processor cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _half_of_the_memory_mb() -> int:
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2**21


@dataclass
class _Work:
    """What one child is doing. `since` is when it started up, or began its current problem."""

    since: float = field(default_factory=time.monotonic)
    is_ready: bool = False
    problems: deque[ClusterProblem] = field(default_factory=deque)
    best: ClusterPlan | None = None
    # The time limit of its batch, if there is one.
    seconds: float = 0
    ends_at: float = 0


class _Call(NamedTuple):
    """One call of `solve`: the problems that no child has yet, and how to treat them."""

    waiting: deque[ClusterProblem]
    effort: Effort
    shares: Shares
    on_status: OnStatus


class SolverPool:
    """Up to `jobs` child processes that plan clusters. They start on first use and are kept.

    It serves one caller at a time, but any thread may `close` it. A solve may allocate `memory_mb`,
    which is half of the machine's memory unless it is given. Set `is_timed` if solves will be given
    `seconds`: children then start more slowly, and spend none of that time on compiling.
    """

    def __init__(
        self,
        travel: Travel,
        jobs: int | None = None,
        *,
        memory_mb: int | None = None,
        is_timed: bool = False,
        planner: str = "app.planning.planner",
        limit_s: Callable[[ClusterProblem, Effort], float] = solve_limit_s,
    ) -> None:
        self._setup = Setup(travel, planner, memory_mb or _half_of_the_memory_mb(), is_timed)
        self._jobs = jobs or usable_cores()
        self._limit_s = limit_s
        self._work: dict[SolverProcess, _Work] = {}
        self._events: SimpleQueue[tuple[SolverProcess, object]] = SimpleQueue()
        self._lock = RLock()
        self._is_closed = False
        self._is_compiled = False
        self._compiler: SolverProcess | None = None
        self._awaiting_compiler: list[SolverProcess] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def start(self, children: int = 1) -> None:
        """Have this many children, up to `jobs`, get ready while the caller does other things."""
        with self._lock:
            if self._is_closed:
                raise CofleetError("planning was stopped")
            while len(self._work) < min(children, self._jobs):
                self._work[SolverProcess(self._setup, self._hear)] = _Work()

    def solve(
        self,
        problems: Iterable[ClusterProblem],
        effort: Effort = "default",
        seconds: float | None = None,
        on_status: OnStatus = lambda _problem, _status: None,
    ) -> Generator[Solved, None, None]:
        """Plan the clusters, and yield the outcome of each as it finishes.

        With `seconds`, they share about that much time, whatever the effort. `on_status` hears of
        the fleet and bound of long solves.
        """
        # Largest first, so that no child is left with a long solve after the others finish.
        waiting = deque(sorted(problems, key=lambda problem: -len(problem.trips)))
        unanswered = len(waiting)
        children = _children_worth_starting(waiting, "thorough" if seconds else effort)
        call = _Call(waiting, effort, Shares(waiting, self._jobs, seconds), on_status)
        try:
            while unanswered:
                self.start(min(children, unanswered))
                self._hand_out(call)
                if solved := self._next_event(call):
                    unanswered -= 1
                    yield solved
        finally:
            for child, work in self._work.copy().items():
                if work.problems:
                    self._dismiss(child)

    def close(self) -> None:
        """Kill the children. A solve that is under way raises an error."""
        with self._lock:
            self._is_closed = True
        for child in self._work.copy():
            child.kill()

    def _hear(self, child: SolverProcess, message: object) -> None:
        """Runs in the child's thread. One child compiles, and the rest then load its cache."""
        with self._lock:
            if isinstance(message, Imported):
                self._awaiting_compiler.append(child)
            elif isinstance(message, Ready):
                self._is_compiled = True
            elif isinstance(message, Ended) and child is self._compiler:
                self._compiler = None
            while self._awaiting_compiler and (self._is_compiled or self._compiler is None):
                self._compiler = self._awaiting_compiler.pop()
                self._compiler.tell(WarmUp())
        self._events.put((child, message))

    def _hand_out(self, call: _Call) -> None:
        waiting, shares = call.waiting, call.shares
        for child, work in self._work.items():
            if waiting and work.is_ready and not work.problems and child.is_alive:
                busy_until = [each.ends_at for each in self._work.values() if each.problems]
                batch = work.problems = _take_batch(waiting, len(waiting) // (4 * self._jobs))
                seconds = shares.seconds(batch, waiting, busy_until)
                work.since, work.seconds = time.monotonic(), seconds or 0
                work.ends_at = work.since + work.seconds
                child.tell(Batch(tuple(batch), call.effort, seconds, shares.threads(batch)))

    def _next_event(self, call: _Call) -> Solved | None:
        waiting, effort = call.waiting, call.effort
        deadlines = {child: self._deadline(work, effort) for child, work in self._work.items()}
        first_due = min(deadlines, key=deadlines.__getitem__)
        try:
            wait_s = min(max(deadlines[first_due] - time.monotonic(), 0), _START_LIMIT_S)
            child, message = self._events.get(timeout=wait_s)
        except Empty:
            if time.monotonic() < deadlines[first_due]:
                return None
            return self._give_up(first_due, "overran", "the solver overran its time limit", waiting)

        work = self._work.get(child)
        if work is None or self._is_closed:
            return None
        match message:
            case Ready():
                work.is_ready = True
            case Status():
                call.on_status(work.problems[0], message)
            case BestSoFar(plan):
                work.best = _better(work.best, plan)
            case Finished(plan, error, cpu_s, cause):
                solved = Solved(work.problems.popleft(), plan or work.best, error, cpu_s, cause)
                work.since, work.best = time.monotonic(), None
                return solved
            case Ended(reason):
                error = f"the solver's process ended with {reason}"
                return self._give_up(child, "crashed", error, waiting)
        return None

    def _deadline(self, work: _Work, effort: Effort) -> float:
        if work.problems:
            return work.since + work.seconds + self._limit_s(work.problems[0], effort)
        return float("inf") if work.is_ready else work.since + _START_LIMIT_S

    def _give_up(
        self, child: SolverProcess, cause: str, error: str, waiting: deque[ClusterProblem]
    ) -> Solved | None:
        """End the child. Only the problem that it was on is lost; the rest of its batch waits."""
        work = self._dismiss(child)
        if not work.is_ready:
            raise CofleetError(f"planning could not start: {error}")
        if not work.problems:
            return None
        problem = work.problems.popleft()
        waiting.extendleft(reversed(work.problems))
        return Solved(problem, work.best, error, time.monotonic() - work.since, cause)

    def _dismiss(self, child: SolverProcess) -> _Work:
        child.kill()
        with self._lock:
            return self._work.pop(child)


def _children_worth_starting(problems: Iterable[ClusterProblem], effort: Effort) -> int:
    pairs = sum(len(problem.trips) ** 2 for problem in problems)
    return 1 + pairs * (100 if effort == "thorough" else 1) // _PAIRS_PER_CHILD


def _take_batch(waiting: deque[ClusterProblem], most: int) -> deque[ClusterProblem]:
    """At least one problem. Small ones go together, to spare the child a wait between them."""
    batch = deque([waiting.popleft()])
    trips = len(batch[0].trips)
    while waiting and len(batch) < most and trips < _BATCH_TRIPS:
        batch.append(waiting.popleft())
        trips += len(batch[-1].trips)
    return batch


def _better(old: ClusterPlan | None, new: ClusterPlan) -> ClusterPlan:
    def rank(plan: ClusterPlan) -> tuple[int, ...]:
        return len(plan.unplanned), plan.fleet_size, plan.drive_s, -plan.lower_bound

    return new if old is None or rank(new) <= rank(old) else old

"""The program that a solver process runs."""

import gc
import math
import os
import resource
import sys
import time
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib import import_module
from pathlib import Path
from queue import SimpleQueue
from threading import Thread
from types import ModuleType
from typing import IO, Any

from app.domain.checks.plan import check_plan
from app.domain.errors import CofleetError
from app.domain.plans import ClusterPlan, ClusterProblem
from app.planning.budget import Budget
from app.solver_pool.messages import (
    BestSoFar,
    Finished,
    Imported,
    Ready,
    Setup,
    Status,
    receive,
    send,
)
from app.solver_pool.shares import weight

_STATUS_EVERY_S = 1.5
# The field of /proc/self/statm that counts data and stack.
_DATA_PAGES = 5
_BLAS = "scipy.linalg.cython_blas"


def main() -> None:
    """Load the planner, and then solve the batches that the parent sends until it goes."""
    tell = partial(send, _private_stdout())
    inbox: SimpleQueue[Any] = SimpleQueue()
    Thread(target=_listen, args=(inbox,), daemon=True).start()

    # Importing makes many objects and no garbage, so collecting meanwhile only costs time.
    gc.disable()
    # Numba looks for scipy's BLAS, which is slow to load and which no compiled loop here uses.
    sys.modules[_BLAS] = None  # type: ignore[assignment]
    setup = inbox.get()
    planner = import_module(setup.planner)
    tell(Imported())
    inbox.get()
    planner.warm_up()
    del sys.modules[_BLAS]
    if setup.is_timed:
        # This imports parts of scipy that need its BLAS.
        planner.warm_up_fully()
    gc.freeze()
    gc.enable()
    _limit_memory(setup.memory_mb)
    tell(Ready())

    while True:
        batch = inbox.get()
        until = math.inf if batch.seconds is None else time.monotonic() + batch.seconds
        with ThreadPoolExecutor(batch.threads) as threads:
            budget = Budget(
                batch.effort, until, time.monotonic, threads.map if batch.threads > 1 else map
            )
            for number, problem in enumerate(batch.problems):
                share = weight([problem]) / weight(batch.problems[number:])
                tell(_solve(planner, problem, setup, budget.portion(share), tell))


def _limit_memory(allowed_mb: int) -> None:
    """Have Linux refuse this process more memory than it holds now, plus the allowance."""
    if sys.platform == "linux":
        pages = int(Path("/proc/self/statm").read_text(encoding="ascii").split()[_DATA_PAGES])
        wanted = pages * resource.getpagesize() + allowed_mb * 2**20
        soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
        if soft == resource.RLIM_INFINITY or wanted < soft:
            resource.setrlimit(resource.RLIMIT_DATA, (wanted, hard))


def _private_stdout() -> IO[bytes]:
    """Whatever a library prints goes to standard error, and not into the messages."""
    stream = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    return stream


def _listen(inbox: SimpleQueue[Any]) -> None:
    try:
        for message in receive(os.fdopen(0, "rb")):
            inbox.put(message)
    except Exception:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


class _Teller:
    """Passes on a long solve's fleet and bound when they change, but not too often."""

    def __init__(self, tell: Callable[[object], None]) -> None:
        self._tell, self._told = tell, Status(0, 0)
        self._quiet_until = time.monotonic() + _STATUS_EVERY_S

    def __call__(self, fleet_size: int, lower_bound: int) -> None:
        status, now = Status(fleet_size, lower_bound), time.monotonic()
        is_news = status != self._told and (fleet_size > lower_bound or any(self._told))
        if is_news and now >= self._quiet_until:
            self._told, self._quiet_until = status, now + _STATUS_EVERY_S
            self._tell(status)


def _solve(
    planner: ModuleType,
    problem: ClusterProblem,
    setup: Setup,
    budget: Budget,
    tell: Callable[[object], None],
) -> Finished:
    travel = setup.travel

    def report(plan: ClusterPlan) -> None:
        if not check_plan(problem, plan, travel):
            tell(BestSoFar(plan))

    started_s, cause = time.process_time(), "error"
    try:
        plan = planner.plan_cluster(
            problem, travel, budget, on_plan=report, on_status=_Teller(tell)
        )
        violations = check_plan(problem, plan, travel)
        error = f"the solver's plan failed its check: {violations[0]}" if violations else None
    except MemoryError:
        error = f"the solver needed more than its {setup.memory_mb:,} MB of memory"
        cause = "out_of_memory"
    except CofleetError as failure:
        error = str(failure)
    except Exception as failure:
        error = f"the solver failed: {failure!r}"
    cpu_s = time.process_time() - started_s
    return Finished(plan, None, cpu_s) if error is None else Finished(None, error, cpu_s, cause)


if __name__ == "__main__":
    main()

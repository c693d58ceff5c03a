import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from app.domain.errors import CofleetError
from app.domain.places import Place
from app.domain.plans import ClusterProblem
from app.domain.trips import Cluster, Trip
from app.solver_pool.pool import SolverPool
from app.travel.straight import StraightLine

HOME = Place(50, 8)
TRIP = Trip("t", "h", HOME, Place(50.01, 8), 0, 1000)


def problems(*acts):
    return [ClusterProblem(Cluster(act, ("h",), HOME), (TRIP,)) for act in acts]


def unruly_pool(jobs=1, limit_s=20, memory_mb=None, is_timed=False):
    return SolverPool(
        StraightLine(30, 1.3),
        jobs,
        memory_mb=memory_mb,
        is_timed=is_timed,
        planner="tests.solver_pool.unruly_planner",
        limit_s=lambda *_: limit_s,
    )


def solver_pid(pool):
    (solved,) = pool.solve(problems("fine"))
    return int(solved.plan.explanation.summary)


def ends(pid):
    for _ in range(200):
        try:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.05)
    return False


@pytest.fixture(scope="module")
def pool():
    with unruly_pool() as shared:
        yield shared


@pytest.mark.parametrize(("is_timed", "warmth"), [(False, ""), (True, "fully")])
def test_only_a_pool_for_timed_solves_warms_up_fully(is_timed, warmth):
    with unruly_pool(is_timed=is_timed) as pool:
        (solved,) = pool.solve(problems("tell-warmth"))
    assert solved.plan.explanation.summary == warmth


def test_a_solve_that_outgrows_its_memory_fails_alone(pool):
    assert [each.error for each in pool.solve(problems("grow"))] == [None]
    with unruly_pool(memory_mb=200) as small:
        greedy, modest = small.solve(problems("report grow", "fine"))
    assert (greedy.cause, greedy.error) == (
        "out_of_memory",
        "the solver needed more than its 200 MB of memory",
    )
    assert greedy.plan and modest.plan and modest.error is None


def test_every_problem_is_answered_once():
    asked = problems(*map(str, range(200)), "print")
    with unruly_pool(jobs=2) as pool:
        pool.start(2)
        answers = list(pool.solve(asked))

    assert sorted(s.plan.cluster.id for s in answers) == sorted(p.cluster.id for p in asked)
    assert all(s.error is None and s.plan.cluster == s.problem.cluster for s in answers)


@pytest.mark.parametrize(
    ("acts", "has_plan", "error"),
    [
        ("abort", False, "ended with signal 9"),
        ("report abort", True, "ended with signal 9"),
        ("report-invalid abort", False, "ended with signal 9"),
        ("invalid", False, "failed its check: trip t is neither served"),
        ("report report-invalid invalid", True, "failed its check"),
        ("router", False, "the router does not answer"),
        ("report raise", True, "ZeroDivisionError"),
    ],
)
def test_a_failure_leaves_the_best_checked_plan_and_spares_its_batch(pool, acts, has_plan, error):
    answers = list(pool.solve(problems("report", acts, *map(str, range(20)))))

    (failed,) = [solved for solved in answers if solved.error]
    assert len(answers) == 22
    assert (failed.problem.cluster.id, failed.plan is not None) == (acts, has_plan)
    assert error in failed.error


def test_a_child_that_overruns_is_ended_and_its_plan_used():
    with unruly_pool(limit_s=1) as pool:
        (solved,) = pool.solve(problems("report hang"))

        assert "overran" in solved.error
        assert ends(int(solved.plan.explanation.summary))


def test_a_quiet_solve_may_take_longer_than_a_child_may_take_to_start(monkeypatch):
    with unruly_pool(limit_s=1) as pool:
        list(pool.solve(problems("a")))
        monkeypatch.setattr("app.solver_pool.pool._START_LIMIT_S", 0.01)
        (solved,) = pool.solve(problems("report hang"))
        assert (solved.cause, solved.cpu_s >= 1) == ("overran", True)


def test_one_child_compiles_and_that_counts_against_no_limit(tmp_path, monkeypatch):
    monkeypatch.setenv("UNRULY_CACHE", str(tmp_path))
    with unruly_pool(jobs=3, limit_s=1) as pool:
        pool.start(3)
        assert [solved.error for solved in pool.solve(problems(*"abc"))] == [None] * 3

    assert len(list(tmp_path.glob("compiled-by-*"))) == 1


def test_a_child_that_cannot_start_is_a_clear_error(monkeypatch):
    monkeypatch.setenv("UNRULY_START", "fail")
    with unruly_pool() as pool, pytest.raises(CofleetError, match=r"could not start.*status 3"):
        list(pool.solve(problems("fine")))


def test_children_outlive_the_thread_that_first_used_them():
    with unruly_pool() as pool:
        with ThreadPoolExecutor(1) as thread:
            pid = thread.submit(solver_pid, pool).result()
        assert solver_pid(pool) == pid
    assert ends(pid)


def test_a_child_that_died_while_idle_costs_no_plan(pool):
    pid = solver_pid(pool)
    os.kill(pid, signal.SIGKILL)
    assert ends(pid)
    time.sleep(0.2)

    assert solver_pid(pool) != pid


def test_an_abandoned_solve_does_not_leak_into_the_next(pool):
    answers = pool.solve(problems("first", "hang", *"abcdefgh"))
    next(answers)
    answers.close()

    assert [solved.plan.cluster.id for solved in pool.solve(problems("next"))] == ["next"]


def test_closing_from_another_thread_stops_a_solve():
    with ThreadPoolExecutor(1) as thread, unruly_pool() as pool:
        solver_pid(pool)
        solving = thread.submit(list, pool.solve(problems("hang")))
        time.sleep(0.2)
        pool.close()
        with pytest.raises(CofleetError, match="stopped"):
            solving.result(timeout=10)


PARENT = """
from tests.solver_pool.test_pool import *
with unruly_pool() as pool:
    try:
        print(solver_pid(pool), flush=True)
        list(pool.solve(problems("hang")))
    except KeyboardInterrupt:
        print("interrupted")
"""


@pytest.mark.parametrize(
    ("stop_signal", "last_words"), [(signal.SIGKILL, ""), (signal.SIGINT, "interrupted\n")]
)
def test_a_busy_child_ends_silently_with_its_parent(stop_signal, last_words):
    with subprocess.Popen(
        [sys.executable, "-c", PARENT],
        cwd=Path(__file__).parents[2],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        # A test run in the background would otherwise pass on its deafness to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as parent:
        child_pid = int(parent.stdout.readline())
        time.sleep(0.3)
        os.killpg(parent.pid, stop_signal)

        assert ends(child_pid)
        assert parent.stdout.read() == last_words


def test_a_long_solve_tells_its_fleet_and_bound():
    told = []
    with unruly_pool() as pool:
        solving = pool.solve(problems("use-time"), seconds=1.6, on_status=lambda *s: told.append(s))
        (solved,) = solving
    assert solved.error is None
    assert told[-1] == (solved.problem, (3, 2))

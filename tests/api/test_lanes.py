"""A caller who sends much slow work at once makes nobody else wait for all of it."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from app.api.lanes import Lanes
from app.service.errors import RefusedError
from tests.scheme import answer
from tests.service.households.own import try_to_add


def run_together(callers, places=1, group=None, longest=None):
    """Send one task for each caller, and return the order in which they began, and the outcomes."""
    order = []

    async def send(lanes, caller):
        async with lanes.place(caller, group):
            order.append(caller)
            await asyncio.sleep(0)

    async def send_all():
        lanes = Lanes("test", places=places, each=1, patience_s=30, longest=longest)
        return await asyncio.gather(*map(partial(send, lanes), callers), return_exceptions=True)

    return order, asyncio.run(send_all())


def test_another_caller_waits_for_one_task_of_many():
    assert run_together("aaaabc")[0] == [*"abcaaa"]


def test_callers_of_one_group_take_turns_with_each_other():
    assert run_together("aaaabc", places=3, group="cluster")[0] == [*"abcaaa"]


def test_only_so_many_of_a_callers_tasks_may_wait():
    order, outcomes = run_together("aaaab", longest=3)
    assert [each.code for each in outcomes if each] == ["rate_limited"]
    assert sorted(order) == [*"aaab"]


def test_a_task_whose_turn_does_not_come_in_time_is_refused():
    async def wait_behind_another():
        lanes = Lanes("test", places=1, each=1, patience_s=0.01)
        async with lanes.place("a"):
            await lanes.run("b", lambda: None)

    with pytest.raises(RefusedError, match="busy"):
        asyncio.run(wait_behind_another())


def test_while_a_household_adds_many_trips_only_that_household_waits(scheme, monkeypatch):
    scheme.commuters(0, 20)
    is_solving, may_end, solvers = threading.Event(), threading.Event(), scheme.context.solvers.pool
    solve = solvers.solve

    def solve_slowly(*arguments):
        is_solving.set()
        assert may_end.wait(120)
        return solve(*arguments)

    monkeypatch.setattr(solvers, "solve", solve_slowly)
    with ThreadPoolExecutor(8) as pool:
        sent = [pool.submit(try_to_add, scheme, 6, 7, f"{at}:00") for at in range(18, 26)]
        try:
            assert is_solving.wait(60)
            scheme.schedule()
            scheme.book(26, "10:00", "11:00")
            answer(try_to_add(scheme, 26, 27, "12:00", household_id="hb"), 201)
        finally:
            may_end.set()
        for each in sent:
            answer(each.result(timeout=120), 201)

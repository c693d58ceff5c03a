"""Gathering concurrent requests into batches."""

import asyncio
import threading
from types import SimpleNamespace

import pytest

from app.api import batcher
from app.api.batcher import Batcher


@pytest.fixture
def doubling():
    """A batcher, and the batches that it has been given."""
    batches = []

    def double(numbers):
        batches.append(numbers)
        return [2 * each if each >= 0 else ValueError(each) for each in numbers]

    gathering = Batcher("test", double, gathers=True)
    yield gathering, batches
    gathering.close()


def run(*callers):
    """Run these coroutines together."""

    async def together():
        async with asyncio.timeout(30):
            return await asyncio.gather(*callers, return_exceptions=True)

    return asyncio.run(together())


async def call(gathering, *arguments):
    """Submit once."""
    return await gathering.submit(*arguments)


async def call_twice(gathering, number, pause_s):
    """Submit twice in a row, as a busy client does."""
    first = await gathering.submit(number)
    await asyncio.sleep(pause_s)
    return await gathering.submit(first)


def test_one_items_failure_spares_the_others_in_its_batch(doubling):
    gathering, batches = doubling
    first, failed, last = run(*(call(gathering, each) for each in [1, -1, 3]))
    assert (first, type(failed), last) == (2, ValueError, 6)
    assert batches == [[1, -1, 3]]


def test_busy_callers_share_their_next_batch_too(doubling, monkeypatch):
    monkeypatch.setattr(batcher, "_GATHER_S", 3600)
    gathering, batches = doubling
    answers = run(*(call_twice(gathering, number, number / 1000) for number in range(20)))
    assert answers == [4 * number for number in range(20)]
    assert list(map(len, batches)) == [20, 20]


def test_a_few_callers_wait_for_nobody(doubling, monkeypatch):
    monkeypatch.setattr(batcher, "_GATHER_S", 3600)
    gathering, _ = doubling
    assert run(call_twice(gathering, 1, 0), call(gathering, 5)) == [4, 10]


def test_callers_that_do_not_come_back_hold_nobody_up(doubling):
    gathering, _ = doubling
    assert run(call_twice(gathering, 1, 0), *(call(gathering, n) for n in range(20)))[0] == 4


def test_a_caller_with_a_long_queue_gets_no_more_turns_than_another(doubling):
    gathering, batches = doubling
    run(*(call(gathering, 1, "busy") for _ in range(200)), call(gathering, 2, "other"))
    assert batches[0][:3] == [1, 2, 1]


def test_what_a_batch_had_no_time_for_is_served_in_turn():
    served = []

    def first_only(items):
        served.append(items[0])
        return items[:1]

    slow, items = Batcher("test", first_only), ["a1", "a2", "a3", "b1", "b2", "c1"]
    assert run(*(call(slow, each, each[0]) for each in items)) == items
    assert served == ["a1", "b1", "c1", "a2", "b2", "a3"]
    slow.close()


def test_an_item_that_has_waited_too_long_is_refused_and_never_run(doubling):
    gathering, batches = doubling
    late, in_time = run(call(gathering, 1, None, -1), call(gathering, 2))
    assert (late.code, in_time, batches) == ("overloaded", 4, [[2]])


def test_a_batcher_lets_its_batch_fill_only_while_the_one_that_it_defers_to_is_at_work(monkeypatch):
    monkeypatch.setattr(batcher, "_DEFER_S", 3600)
    released = threading.Event()
    urgent = Batcher("test", lambda items: [released.wait(30)] * len(items))
    patient = Batcher("test", list, defers_to=urgent)

    async def submit_alone_and_then_beside_it():
        assert await patient.submit(1) == 1
        blocked, deferred = urgent.submit(0), patient.submit(2)
        await asyncio.sleep(0.05)
        released.set()
        await blocked
        return deferred.done()

    assert run(submit_alone_and_then_beside_it()) == [False]
    urgent.close()
    patient.close()


def test_a_quick_caller_shares_no_batch_with_a_slow_one_and_waits_for_one_slow_item(monkeypatch):
    used_s, batches, loops = [0.0], [], []
    monkeypatch.setattr(batcher, "_BATCH_S", 3600)
    clocks = SimpleNamespace(monotonic=lambda: used_s[0], thread_time=lambda: used_s[0])
    monkeypatch.setattr(batcher, "time", clocks)

    def handle(items):
        batches.append([])
        for item in pacing.paced(items):
            batches[-1].append(item)
            used_s[0] += 1 if "slow" in item else 0.001
            if item == "slow 2":
                asyncio.run_coroutine_threadsafe(arrive(), loops[0]).result()
        return batches[-1]

    async def arrive():
        pacing.submit("quick", "b")

    async def ask():
        loops.append(asyncio.get_running_loop())
        await pacing.submit("slow 1", "a")
        await asyncio.gather(*(pacing.submit(f"slow {it}", "a") for it in (2, 3, 4)))

    pacing = Batcher("test", handle)
    assert run(ask()) == [None]
    assert batches == [["slow 1"], ["slow 2"], ["quick"], ["slow 3", "slow 4"]]
    pacing.close()


def test_a_caller_whose_item_was_cut_short_stays_slow(monkeypatch):
    monkeypatch.setattr(batcher, "_BATCH_S", 0)
    batches = []

    def handle(items):
        batches.append(items)
        return [it == "slice" and pacing.has_time() for it in pacing.paced(items)]

    async def ask():
        await pacing.submit("slice", "a")
        await asyncio.gather(pacing.submit("slice", "a"), pacing.submit("booking", "b"))

    monkeypatch.setattr(batcher, "_SLOW_S", 3600)
    pacing = Batcher("test", handle)
    assert run(ask()) == [None]
    assert batches == [["slice"], ["slice"], ["booking"]]
    pacing.close()

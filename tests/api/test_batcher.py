"""Gathering concurrent requests into batches."""

import asyncio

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


async def call_twice(gathering, number, pause_s):
    """Submit twice in a row, as a busy client does."""
    first = await gathering.submit(number)
    await asyncio.sleep(pause_s)
    return await gathering.submit(first)


def test_one_items_failure_spares_the_others_in_its_batch(doubling):
    gathering, batches = doubling
    first, failed, last = run(*map(gathering.submit, [1, -1, 3]))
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
    assert run(call_twice(gathering, 1, 0), gathering.submit(5)) == [4, 10]


def test_callers_that_do_not_come_back_hold_nobody_up(doubling):
    gathering, _ = doubling
    assert run(call_twice(gathering, 1, 0), *map(gathering.submit, range(20)))[0] == 4

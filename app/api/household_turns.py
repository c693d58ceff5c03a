"""Households take turns at the solver, so one that sends many changes delays only itself."""

import asyncio
from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import TypeVar

from fastapi.concurrency import run_in_threadpool

from app.service.errors import RefusedError, overloaded

T = TypeVar("T")

MAX_WAITING_PER_HOUSEHOLD = 20
_PATIENCE_S = 60


class HouseholdTurns:
    """Runs the requests that plan a cluster at once, going round the households that are waiting.

    A request waits on the event loop, where it holds no thread and no connection. They run one at
    a time: the solver serves one caller, and neighbours' plans would put each other out of date.
    """

    def __init__(self) -> None:
        self._turn = asyncio.Lock()
        self._own_turns = defaultdict[str, asyncio.Lock](asyncio.Lock)
        self._waiting = Counter[str]()

    async def run(self, household_id: str, work: Callable[[], T]) -> T:
        """Run `work` in a thread, after the household's earlier requests and others' turns."""
        if self._waiting[household_id] >= MAX_WAITING_PER_HOUSEHOLD:
            detail = f"A household may have {MAX_WAITING_PER_HOUSEHOLD} changes waiting at once."
            raise RefusedError("rate_limited", detail)
        deadline = asyncio.get_running_loop().time() + _PATIENCE_S
        self._waiting[household_id] += 1
        try:
            own_turn = self._own_turns[household_id]
            async with _held(own_turn, deadline), _held(self._turn, deadline):
                return await run_in_threadpool(work)
        finally:
            self._waiting[household_id] -= 1
            if not self._waiting[household_id]:
                del self._waiting[household_id], self._own_turns[household_id]


@asynccontextmanager
async def _held(lock: asyncio.Lock, deadline: float) -> AsyncIterator[None]:
    try:
        async with asyncio.timeout_at(deadline):
            await lock.acquire()
    except TimeoutError:
        raise overloaded() from None
    try:
        yield
    finally:
        lock.release()

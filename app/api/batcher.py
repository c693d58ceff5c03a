"""Gathering concurrent requests into one call, made on a thread of its own."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import Context
from typing import Any, Generic, NamedTuple, TypeVar

from prometheus_client import Histogram

from app.service.errors import overloaded

T = TypeVar("T")

_MAX_BATCH = 64
_MAX_WAIT_S = 10
_BUSY = 8
_GATHER_S = 0.01


class _Waiting(NamedTuple):
    item: Any
    answer: asyncio.Future[Any]
    since: float


class Batcher(Generic[T]):
    """Queues items, and passes them to `handle` in batches.

    A batch is whatever arrived during the last one, so a lone request does not wait. `handle`
    returns a result or an exception for each item. The queue's length is bounded by the limit on
    requests in flight.
    """

    def __init__(
        self,
        name: str,
        handle: Callable[[list[T]], Sequence[Any]],
        *,
        gathers: bool = False,
        sizes: Histogram | None = None,
    ) -> None:
        self._handle, self._gathers, self._sizes = handle, gathers, sizes
        self._thread = ThreadPoolExecutor(1, name)
        self._waiting: deque[_Waiting] = deque()
        self._draining: asyncio.Task[None] | None = None
        self._expected, self._gathered = 0, asyncio.Event()

    async def submit(self, item: T) -> Any:
        """Queue an item, and return its result or raise its exception."""
        loop = asyncio.get_running_loop()
        answer = loop.create_future()
        self._waiting.append(_Waiting(item, answer, time.monotonic()))
        if len(self._waiting) == self._expected:
            self._gathered.set()
        if self._draining is None or self._draining.done():
            # In a context of its own, or it would log under the first caller's request id.
            self._draining = loop.create_task(self._drain(), context=Context())
        return await answer

    def close(self) -> None:
        """Wait for the running batch, and stop the thread."""
        self._thread.shutdown()

    async def _drain(self) -> None:
        while batch := self._next_batch():
            items = [each.item for each in batch]
            if self._sizes is not None:
                self._sizes.observe(len(items))
            try:
                outcomes = await asyncio.wrap_future(self._thread.submit(self._handle, items))
            except Exception as error:
                outcomes = [error] * len(batch)
            for each, outcome in zip(batch, outcomes, strict=True):
                _settle(each.answer, outcome)
            callers = len(batch) + len(self._waiting)
            if self._gathers and callers > _BUSY:
                await self._gather(min(callers, _MAX_BATCH))

    async def _gather(self, expected: int) -> None:
        """Gives busy callers a moment to come back: much of a commit's cost is paid once."""
        if len(self._waiting) < expected:
            self._expected = expected
            self._gathered.clear()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._gathered.wait(), _GATHER_S)

    def _next_batch(self) -> list[_Waiting]:
        batch: list[_Waiting] = []
        too_old = time.monotonic() - _MAX_WAIT_S
        while self._waiting and len(batch) < _MAX_BATCH:
            each = self._waiting.popleft()
            if each.since < too_old:
                _settle(each.answer, overloaded())
            else:
                batch.append(each)
        return batch


def _settle(answer: asyncio.Future[Any], outcome: Any) -> None:
    if answer.done():
        return
    if isinstance(outcome, Exception):
        answer.set_exception(outcome)
    else:
        answer.set_result(outcome)

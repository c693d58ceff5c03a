"""Gathering concurrent requests into one call, made on a thread of its own."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import Context
from typing import Any, Generic, NamedTuple, TypeVar

from prometheus_client import Histogram

from app.metrics import WAITING
from app.service.errors import overloaded
from app.service.transaction.attempts import REQUEST_PATIENCE_S

T = TypeVar("T")

_MAX_BATCH = 64
_BUSY = 8
_GATHER_S = 0.01
_DEFER_S = 0.1
# A paced batch that has taken this long ends, and the rest wait for the next.
_BATCH_S = 0.025
# An item that takes this much CPU time makes its caller slow. Most bookings take far less.
_SLOW_S = 0.003
_MOST_SLOW_CALLERS = 10_000


class _Waiting(NamedTuple):
    item: Any
    caller: Hashable
    answer: asyncio.Future[Any]
    since: float
    deadline: float


class Batcher(Generic[T]):
    """Queues items, and passes them to `handle` in batches that take from each caller in turn.

    A batch is whatever arrived during the last one, so a lone request does not wait. `handle`
    returns a result or an exception for each item. It may stop early, and the rest are then first
    in the next batch. The queue's length is bounded by the limit on requests in flight.

    A `handle` that takes its items through `paced` shows which callers are slow: those whose last
    item was. Slow and quick callers then have batches of their own, in turn, so that a quick one
    never waits for a row of searches.

    While the batcher that it `defers_to` is at work, it lets its batches fill for a moment. Fewer
    and larger batches take less of the process.
    """

    def __init__(
        self,
        name: str,
        handle: Callable[[list[T]], Sequence[Any]],
        *,
        gathers: bool = False,
        defers_to: "Batcher[Any] | None" = None,
        sizes: Histogram | None = None,
    ) -> None:
        self._handle, self._gathers, self._sizes = handle, gathers, sizes
        self._defers_to = defers_to
        self._thread = ThreadPoolExecutor(1, name)
        # In the order of the callers' turns.
        self._queues: dict[Hashable, deque[_Waiting]] = {}
        self._count, self._waits = 0, WAITING.labels(name)
        self._draining: asyncio.Task[None] | None = None
        self._expected, self._gathered = 0, asyncio.Event()
        self._batch, self._began = list[_Waiting](), 0.0
        self._slow_callers: set[Hashable] = set()
        self._is_slow_turn = self._has_run_out = False
        # The CPU time of the items in the latest batch of quick callers.
        self._quick_turn_s = 0.0

    @property
    def is_at_work(self) -> bool:
        """Whether any item is queued or being handled."""
        return self._draining is not None and not self._draining.done()

    def submit(
        self, item: T, caller: Hashable = None, patience_s: float = REQUEST_PATIENCE_S
    ) -> asyncio.Future[Any]:
        """Queue an item, and return its result. It is refused if not begun within `patience_s`."""
        loop, now = asyncio.get_running_loop(), time.monotonic()
        waiting = _Waiting(item, caller, loop.create_future(), now, now + patience_s)
        self._queues.setdefault(caller, deque()).append(waiting)
        self._count += 1
        if self._count == self._expected:
            self._gathered.set()
        if not self.is_at_work:
            # In a context of its own, or it would log under the first caller's request id.
            self._draining = loop.create_task(self._drain(), context=Context())
        return waiting.answer

    def paced(self, items: Sequence[T]) -> Iterator[T]:
        """Yield the batch's items to `handle`, for as long as the batch has time."""
        self._began = time.monotonic()
        if not self._is_slow_turn:
            self._quick_turn_s = 0
        for item, waiting in zip(items, self._batch, strict=True):
            used_s, self._has_run_out = time.thread_time(), False
            yield item
            used_s = time.thread_time() - used_s
            # An item that has stopped short for want of time would have taken longer.
            if used_s > _SLOW_S or self._has_run_out:
                self._slow_callers.add(waiting.caller)
            else:
                self._slow_callers.discard(waiting.caller)
                self._quick_turn_s += 0 if self._is_slow_turn else used_s
            if not self.has_time():
                return

    def has_time(self) -> bool:
        """Say whether the batch may go on.

        While a quick caller waits, slow callers get only as long as the last quick batch took.
        """
        took_s = time.monotonic() - self._began
        self._has_run_out = took_s >= _BATCH_S or (
            self._is_slow_turn
            and took_s > self._quick_turn_s
            and not self._slow_callers.issuperset(list(self._queues))
        )
        return not self._has_run_out

    def close(self) -> None:
        """Wait for the running batch, and stop the thread."""
        self._thread.shutdown()

    async def _drain(self) -> None:
        while batch := await self._next_batch():
            self._batch, items = batch, [each.item for each in batch]
            began = time.monotonic()
            try:
                outcomes = await asyncio.wrap_future(self._thread.submit(self._handle, items))
            except Exception as error:
                outcomes = [error] * len(batch)
            if len(self._slow_callers) > _MOST_SLOW_CALLERS:
                self._slow_callers.clear()
            if self._sizes is not None:
                self._sizes.observe(len(outcomes))
            done, left = batch[: len(outcomes)], batch[len(outcomes) :]
            self._waits.observe(began - min(each.since for each in done))
            for each, outcome in zip(done, outcomes, strict=True):
                _settle(each.answer, outcome)
            if left:
                self._put_back(left, served={each.caller for each in done})
            elif self._gathers and (callers := len(batch) + self._count) > _BUSY:
                await self._gather(min(callers, _MAX_BATCH))

    async def _gather(self, expected: int) -> None:
        """Gives busy callers a moment to come back: much of a commit's cost is paid once."""
        if self._count < expected:
            self._expected = expected
            self._gathered.clear()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._gathered.wait(), _GATHER_S)

    async def _next_batch(self) -> list[_Waiting]:
        if self._defers_to and self._defers_to.is_at_work and 0 < self._count < _MAX_BATCH:
            await asyncio.sleep(_DEFER_S)
        batch: list[_Waiting] = []
        while self._queues and not batch:
            slow = [each for each in self._queues if each in self._slow_callers]
            quick = [each for each in self._queues if each not in self._slow_callers]
            self._is_slow_turn = not quick or (bool(slow) and not self._is_slow_turn)
            batch = self._take_from(deque(slow if self._is_slow_turn else quick))
        return batch

    def _take_from(self, callers: deque[Hashable]) -> list[_Waiting]:
        batch: list[_Waiting] = []
        now = time.monotonic()
        while callers and len(batch) < _MAX_BATCH:
            queue = self._queues.pop(callers.popleft())
            each = queue.popleft()
            self._count -= 1
            if queue:
                self._queues[each.caller] = queue
                callers.append(each.caller)
            if each.deadline < now:
                _settle(each.answer, overloaded())
            else:
                batch.append(each)
        return batch

    def _put_back(self, left: Sequence[_Waiting], served: set[Hashable]) -> None:
        """Queue what a batch had no time for. Callers that have just had a turn go last."""
        queues = {each.caller: deque[_Waiting]() for each in left} | self._queues
        for each in reversed(left):
            queues[each.caller].appendleft(each)
        self._queues = dict(sorted(queues.items(), key=lambda pair: pair[0] in served))
        self._count += len(left)


def _settle(answer: asyncio.Future[Any], outcome: Any) -> None:
    if answer.done():
        return
    if isinstance(outcome, Exception):
        answer.set_exception(outcome)
    else:
        answer.set_result(outcome)

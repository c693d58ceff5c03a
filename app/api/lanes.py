"""Sharing a few places for slow work between callers, who wait for them without using a thread."""

import asyncio
from collections.abc import AsyncIterator, Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, asynccontextmanager
from contextvars import copy_context
from typing import TypeVar
from weakref import WeakValueDictionary

from app.service.errors import overloaded

T = TypeVar("T")


class Lanes:
    """Lets `places` tasks run at once, in order of arrival, and at most `each` for one caller.

    A caller's further tasks wait in that caller's own lane, where they are in nobody else's way.
    """

    def __init__(self, name: str, *, places: int, each: int, patience_s: float) -> None:
        self._each, self._patience_s = each, patience_s
        self._places = asyncio.Semaphore(places)
        self._lanes = WeakValueDictionary[Hashable, asyncio.Semaphore]()
        self._threads = ThreadPoolExecutor(places, name)
        self._running: set[asyncio.Task[object]] = set()

    @asynccontextmanager
    async def place(self, caller: Hashable) -> AsyncIterator[None]:
        """Wait for a place and hold it, or refuse if none comes free in time."""
        lane = self._lanes.setdefault(caller, asyncio.Semaphore(self._each))
        async with AsyncExitStack() as held:
            try:
                async with asyncio.timeout(self._patience_s):
                    await held.enter_async_context(lane)
                    await held.enter_async_context(self._places)
            except TimeoutError:
                raise overloaded() from None
            yield

    async def run(self, caller: Hashable, work: Callable[[], T]) -> T:
        """Run `work` on a thread. It keeps its place until it ends, even if nobody waits for it."""

        async def in_place() -> T:
            async with self.place(caller):
                return await asyncio.wrap_future(self._threads.submit(copy_context().run, work))

        task = asyncio.create_task(in_place())
        self._running.add(task)
        task.add_done_callback(self._running.discard)
        return await asyncio.shield(task)

    def close(self) -> None:
        """Let the threads end once they are idle."""
        self._threads.shutdown(wait=False)

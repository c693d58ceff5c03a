"""Sharing a few threads for slow work between callers, who wait for them without using one."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator, Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, asynccontextmanager
from contextvars import copy_context
from typing import TypeVar

from app.metrics import WAITING
from app.service.errors import RefusedError, overloaded

T = TypeVar("T")


class Lanes:
    """Lets `places` tasks run at once, in order of arrival, and at most `each` for one caller.

    A caller's further tasks wait in that caller's own lane, where they are in nobody else's way.
    A lane holds `longest` tasks at most, if that is given.
    """

    def __init__(
        self, name: str, *, places: int, each: int, patience_s: float, longest: int | None = None
    ) -> None:
        self._each, self._patience_s, self._longest = each, patience_s, longest
        self._places = asyncio.Semaphore(places)
        self._lanes: dict[Hashable, asyncio.Semaphore] = {}
        self._lengths = Counter[Hashable]()
        self._threads = ThreadPoolExecutor(places, name)
        self._running: set[asyncio.Task[object]] = set()
        self._waiting = WAITING.labels(name)

    @asynccontextmanager
    async def place(self, caller: Hashable, group: Hashable = None) -> AsyncIterator[None]:
        """Wait for a place and hold it, or refuse if none comes free in time.

        Callers of one `group` take turns, and together have no more places than one caller.
        """
        if self._longest and self._lengths[caller] >= self._longest:
            detail = f"A caller may have {self._longest} such requests waiting at once."
            raise RefusedError("rate_limited", detail)
        async with AsyncExitStack() as held:
            try:
                with self._waiting.time():
                    async with asyncio.timeout(self._patience_s):
                        for key in (caller,) if group is None else (caller, ("group", group)):
                            await held.enter_async_context(self._lane(key))
                        await held.enter_async_context(self._places)
            except TimeoutError:
                raise overloaded() from None
            yield

    async def run(self, caller: Hashable, work: Callable[[], T], group: Hashable = None) -> T:
        """Run `work` on a thread. It keeps its place until it ends, even if nobody waits for it."""

        async def in_place() -> T:
            async with self.place(caller, group):
                return await asyncio.wrap_future(self._threads.submit(copy_context().run, work))

        task = asyncio.create_task(in_place())
        self._running.add(task)
        task.add_done_callback(self._running.discard)
        return await asyncio.shield(task)

    def close(self) -> None:
        """Let the threads end once they are idle."""
        self._threads.shutdown(wait=False)

    @asynccontextmanager
    async def _lane(self, key: Hashable) -> AsyncIterator[None]:
        lane = self._lanes.setdefault(key, asyncio.Semaphore(self._each))
        self._lengths[key] += 1
        try:
            async with lane:
                yield
        finally:
            self._lengths[key] -= 1
            if not self._lengths[key]:
                del self._lengths[key], self._lanes[key]

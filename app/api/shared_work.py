"""Work that anyone may ask for without a key, and that must therefore not pile up."""

import asyncio
from collections.abc import Callable
from contextvars import Context
from typing import Generic, TypeVar

T = TypeVar("T")

_REST_S = 0.25


class SharedWork(Generic[T]):
    """Runs one call at a time on a thread, with a rest between. Callers who meet share a result."""

    def __init__(self) -> None:
        self._running: asyncio.Task[T] | None = None
        self._rests_until = 0.0

    async def run(self, work: Callable[[], T]) -> T:
        """Return the result of the call that is under way, or else that of `work`."""
        if self._running is None or self._running.done():
            # In a context of its own, or it would log under the first caller's request id.
            self._running = asyncio.create_task(self._run_after_rest(work), context=Context())
        return await asyncio.shield(self._running)

    async def _run_after_rest(self, work: Callable[[], T]) -> T:
        now = asyncio.get_running_loop().time
        await asyncio.sleep(self._rests_until - now())
        try:
            return await asyncio.to_thread(work)
        finally:
            self._rests_until = now() + _REST_S

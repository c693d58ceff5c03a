"""Sharing the health check between those who ask for it."""

import asyncio
from contextvars import Context

from app.service import health
from app.service.context import AppContext

# Anyone may ask, and each check takes the scheme's lock for a moment.
_REST_S = 0.25


class Readiness:
    """Runs one health check at a time, with a rest between. Callers who meet share its result."""

    def __init__(self, context: AppContext) -> None:
        self._context = context
        self._running: asyncio.Task[health.Health] | None = None
        self._rests_until = 0.0

    async def check(self) -> health.Health:
        """Return the result of the check that is under way, or else of a new one."""
        if self._running is None or self._running.done():
            # In a context of its own, or it would log under the first caller's request id.
            self._running = asyncio.create_task(self._run(), context=Context())
        return await asyncio.shield(self._running)

    async def _run(self) -> health.Health:
        now = asyncio.get_running_loop().time
        await asyncio.sleep(self._rests_until - now())
        try:
            return await asyncio.to_thread(health.check, self._context)
        finally:
            self._rests_until = now() + _REST_S

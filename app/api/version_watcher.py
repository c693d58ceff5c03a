"""Long polls: letting many vehicles wait for their tasks to change, at one query for them all."""

import asyncio
from contextlib import suppress
from contextvars import Context

from sse_starlette.sse import AppStatus

from app.service.context import AppContext
from app.service.errors import overloaded

_POLL_S = 0.25


class VersionWatcher:
    """Wakes each waiting request once its vehicle's version is no longer the one that it knows."""

    def __init__(self, context: AppContext) -> None:
        self._context = context
        self._waiting: dict[asyncio.Event, tuple[str, int]] = {}
        self._polling: asyncio.Task[None] | None = None

    async def wait(self, vehicle_id: str, version: int, wait_s: float) -> None:
        """Return when the version differs, or after `wait_s` seconds at most."""
        # Those who wait count as requests in flight, and must leave room for bookings.
        if len(self._waiting) >= max(self._context.settings.max_waiting // 2, 1):
            raise overloaded()
        changed = asyncio.Event()
        self._waiting[changed] = vehicle_id, version
        if self._polling is None or self._polling.done():
            self._polling = asyncio.create_task(self._poll(), context=Context())
        try:
            with suppress(TimeoutError):
                await asyncio.wait_for(changed.wait(), wait_s)
        finally:
            del self._waiting[changed]

    async def _poll(self) -> None:
        while waiting := dict(self._waiting):
            versions: dict[str, int] = {}
            # After a failure all are woken, and each request then meets the cause for itself.
            with suppress(Exception):
                versions = await asyncio.to_thread(self._read, [key for key, _ in waiting.values()])
            for changed, (vehicle_id, version) in waiting.items():
                # The server waits for open requests before it stops, so they end when told.
                if versions.get(vehicle_id) != version or AppStatus.should_exit:
                    changed.set()
            await asyncio.sleep(_POLL_S)

    def _read(self, vehicle_ids: list[str]) -> dict[str, int]:
        with self._context.reading(is_brief=True) as snapshot:
            return snapshot.vehicles.versions(vehicle_ids)

"""Following the event feed for clients that keep a connection open."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import suppress
from contextvars import Context
from dataclasses import dataclass, field

from sse_starlette import ServerSentEvent

from app.logs import log_failure
from app.repositories.events import Named
from app.service.context import AppContext
from app.service.errors import RefusedError, overloaded
from app.service.feed import EventPage, Reader, read_events
from app.service.views import to_json

log = logging.getLogger(__name__)

PAGE_SIZE = 500
MAX_STREAMS_EACH = 20
_POLL_S = 0.25
# A quiet stream reads the feed this often all the same, and so notices a revoked key.
_RECHECK_S = 15
_READS_AT_ONCE = 2


@dataclass(eq=False)
class _Stream:
    reader: Reader
    has_news: asyncio.Event = field(default_factory=asyncio.Event)


class EventStreams:
    """The open streams of one process.

    One task watches the feed for all of them, and wakes only those that a new event names. So a
    thousand idle streams cost no more queries than one.
    """

    def __init__(self, context: AppContext) -> None:
        self._context = context
        self._streams: set[_Stream] = set()
        self._watching: asyncio.Task[None] | None = None
        self._reads = asyncio.Semaphore(_READS_AT_ONCE)

    def require_room(self, reader: Reader) -> None:
        """Refuse a stream that would be too many for its reader, or leave no room for requests."""
        if len(self._streams) >= max(1, self._context.settings.max_waiting // 2):
            raise overloaded()
        own = sum(each.reader == reader for each in self._streams)
        if reader != Reader() and own >= MAX_STREAMS_EACH:
            raise RefusedError("rate_limited", f"A key may have {MAX_STREAMS_EACH} streams open.")

    async def read(self, reader: Reader, after: str) -> EventPage:
        """Read a page of the feed, without taking more than a few of the pool's connections."""
        async with self._reads:
            return await asyncio.to_thread(read_events, self._context, reader, after, PAGE_SIZE)

    async def follow(
        self, reader: Reader, first: EventPage, is_allowed: Callable[[], Awaitable[bool]]
    ) -> AsyncIterator[ServerSentEvent]:
        """Yield the first page's events and all later ones, for as long as the key is allowed."""
        stream, page = _Stream(reader), first
        stream.has_news.set()
        self._streams.add(stream)
        if self._watching is None or self._watching.done():
            self._watching = asyncio.create_task(self._watch(), context=Context())
        try:
            if not first["events"]:
                # A client that is cut off before any event then resumes from here.
                yield ServerSentEvent(id=first["next"])
            while True:
                for event in page["events"]:
                    yield ServerSentEvent(to_json(event), id=event["id"])
                if len(page["events"]) < PAGE_SIZE:
                    with suppress(TimeoutError):
                        await asyncio.wait_for(stream.has_news.wait(), _RECHECK_S)
                stream.has_news.clear()
                if not await is_allowed():
                    return
                page = await self.read(reader, page["next"])
        except Exception as error:
            # The client connects again, and loses nothing.
            log_failure(log, "an event stream", error)
        finally:
            self._streams.discard(stream)

    async def _watch(self) -> None:
        seen: int | None = None
        while self._streams:
            started = time.monotonic()
            try:
                latest, named = await asyncio.to_thread(self._news_since, seen)
            except Exception as error:
                log_failure(log, "watching the event feed", error)
            else:
                for each in self._streams if latest != seen else ():
                    if named is None or _is_named(each.reader, named):
                        each.has_news.set()
                seen = latest
            await asyncio.sleep(max(_POLL_S, time.monotonic() - started))

    def _news_since(self, seen: int | None) -> tuple[int, Named | None]:
        with self._context.reading() as snapshot:
            latest = snapshot.feed.last_id()
            if seen is None or latest <= seen:
                return latest, None
            return latest, snapshot.feed.named_after(seen)


def _is_named(reader: Reader, named: Named) -> bool:
    return (
        reader == Reader()
        or reader.renter_id in named.renter_ids
        or reader.household_id in named.household_ids
    )

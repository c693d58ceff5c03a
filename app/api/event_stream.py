"""Following the event feed for clients that keep a connection open."""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import suppress
from contextvars import Context
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from app.domain.events import Event
from app.domain.rentals import member_renter_id
from app.logs import log_failure
from app.service.context import AppContext
from app.service.errors import RefusedError, overloaded
from app.service.feed import EventOut, EventPage, Reader, event_out, read_events
from app.service.views import to_json

log = logging.getLogger(__name__)

PAGE_SIZE = 500
MAX_STREAMS_EACH = 20
_POLL_S = 0.25
# A quiet stream checks this often whether its key has been revoked.
_RECHECK_S = 15
_READS_AT_ONCE = 2
_MOST_NEWS = 2000


@dataclass(eq=False)
class _Stream:
    reader: Reader
    has_news: asyncio.Event = field(default_factory=asyncio.Event)
    # The messages that it has yet to send, each with its event's id.
    news: list[tuple[int, bytes]] = field(default_factory=list)
    # Whether it may have missed something, and must read the feed itself.
    is_behind: bool = True


class EventStreams:
    """The open streams of one process.

    One task reads and encodes each new event once, and hands it to the streams that it names. A
    stream reads the feed itself only to catch up.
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
    ) -> AsyncIterator[bytes]:
        """Yield the first page's events and all later ones, for as long as the key is allowed."""
        stream, cursor = _Stream(reader), int(first["next"])
        self._streams.add(stream)
        if self._watching is None or self._watching.done():
            self._watching = asyncio.create_task(self._watch(), context=Context())
        try:
            # A client that is cut off before any event can resume from this id.
            yield b"".join(map(_message, first["events"])) or b"id: %d\n" % cursor
            while True:
                if not stream.is_behind:
                    with suppress(TimeoutError):
                        async with asyncio.timeout(_RECHECK_S):
                            await stream.has_news.wait()
                stream.has_news.clear()
                news, stream.news = stream.news, []
                if stream.is_behind:
                    stream.is_behind = False
                    page = await self.read(reader, str(cursor))
                    news = [(int(each["id"]), _message(each)) for each in page["events"]]
                    stream.is_behind |= len(news) == PAGE_SIZE
                if not await is_allowed():
                    return
                if news and news[-1][0] > cursor:
                    yield b"".join([message for number, message in news if number > cursor])
                    cursor = news[-1][0]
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
                seen, found = await asyncio.to_thread(self._news_since, seen)
            except Exception as error:
                log_failure(log, "watching the event feed", error)
            else:
                self._hand_out(found)
            await asyncio.sleep(max(_POLL_S, time.monotonic() - started))

    def _news_since(self, seen: int | None) -> tuple[int, list[tuple[int, Event]] | None]:
        """Return the feed's last id and its new events, or None if those are unknown or many."""
        with self._context.reading() as snapshot:
            latest = snapshot.feed.last_id()
            if seen is None or not 0 <= latest - seen <= _MOST_NEWS:
                return latest, None
            return latest, snapshot.feed.after(seen, _MOST_NEWS) if latest > seen else []

    def _hand_out(self, found: list[tuple[int, Event]] | None) -> None:
        everything = []
        by_name = defaultdict[str | None, list[tuple[int, bytes]]](list)
        for number, event in found or ():
            shown = partial(event_out, number, event, self._context.settings.timezone)
            everything.append((number, _message(shown(names_parties=True))))
            item = number, _message(shown(names_parties=False))
            for name in (event.renter_id, *map(member_renter_id, event.household_ids)):
                if item not in by_name[name][-1:]:
                    by_name[name].append(item)
        for stream in self._streams if found != [] else ():
            name = stream.reader.renter_id
            stream.news += by_name.get(name, []) if name else everything
            if found is None or len(stream.news) > _MOST_NEWS:
                stream.is_behind, stream.news = True, []
            if stream.news or stream.is_behind:
                stream.has_news.set()


def _message(event: EventOut) -> bytes:
    return f"id: {event['id']}\ndata: {to_json(event)}\n\n".encode()


def keep_alive() -> Any:
    """Return a comment with no empty line after it, which some clients would take for a message."""
    return b": ping\n"

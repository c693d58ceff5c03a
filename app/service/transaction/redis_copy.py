"""The copy of the vehicles in Redis, as a process uses it: any call may fail, and none must."""

import logging
from collections.abc import Callable, Collection
from typing import TypeVar

from redis import Redis, RedisError, ResponseError

from app.domain.vehicles import Vehicle
from app.logs import log_failure
from app.store.commit import Committed
from app.store.redis_windows import RedisWindows, Snapshot
from app.store.scheme import Head

log = logging.getLogger(__name__)
T = TypeVar("T")


class RedisCopy:
    """Reads and writes the vehicles in Redis. If it fails, Postgres has all that it has."""

    def __init__(self, redis: Redis) -> None:
        # False from when its data may be wrong until it has been rebuilt.
        self.is_trusted = True
        self._redis = redis
        self._live: RedisWindows | None = None
        # While it is down only `head` tries it, so that no booking waits for it a second time.
        self._is_down = False

    def use_scheme(self, scheme_id: str) -> None:
        """Say whose vehicles are meant. A restore may change that."""
        if self._live is None or self._live.scheme_id != scheme_id:
            self._live = RedisWindows(self._redis, scheme_id)

    def head(self) -> Head | None:
        """Return the revision that Redis holds, or None if it holds none or is down."""
        return self._try(RedisWindows.head, even_if_down=True)

    def changes_since(self, head: Head | None) -> Snapshot | None:
        """Return the vehicles changed after `head`, or with None all, if Redis has them."""
        if not self.is_trusted:
            return None
        return self._try(lambda live: live.changes_since(head) if head else live.everything())

    def publish(self, scheme_id: str, committed: Committed, changed: Collection[Vehicle]) -> bool:
        """Write a commit's vehicles. Return False if Redis lacks an earlier commit's."""
        self.use_scheme(scheme_id)
        before, after = committed.before, committed.after
        if before is None or after is None:
            return True
        return self._try(lambda live: live.publish(before, after, changed)) is not False

    def advance(self, before: Head, after: Head, changed: Collection[Vehicle]) -> bool:
        """Move Redis on by several revisions. Return whether it has left `before`, by any hand."""
        self._try(lambda live: live.publish(before, after, changed))
        return self.head() != before

    def rebuild(self, head: Head, vehicles: list[Vehicle]) -> None:
        """Replace all that Redis holds."""

        def rebuild(live: RedisWindows) -> None:
            live.rebuild(head, vehicles)
            self.is_trusted = True
            log.info("rebuilt the vehicles in Redis", extra={"revision": head.revision})

        self._try(rebuild)

    def _try(self, call: Callable[[RedisWindows], T], *, even_if_down: bool = False) -> T | None:
        if self._live is None or (self._is_down and not even_if_down):
            return None
        try:
            result = call(self._live)
        except RedisError as error:
            log_failure(log, "using the copy in Redis", error)
            self._is_down = not isinstance(error, ResponseError)
            return None
        self._is_down = False
        return result

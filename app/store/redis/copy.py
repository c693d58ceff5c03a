"""The copy of the vehicles in Redis, as a process uses it: any call may fail, and none must."""

import logging
from collections.abc import Callable, Collection, Mapping
from typing import TypeVar

from redis import Redis, RedisError, ResponseError

from app.domain.vehicles import Vehicle
from app.logs import log_failure
from app.repositories.store import Head, VehiclesAt
from app.store.redis.failures import as_store_error
from app.store.redis.vehicles import RedisVehicles

log = logging.getLogger(__name__)
T = TypeVar("T")


class RedisCopy:
    """Reads and writes the vehicles in Redis. If it fails, Postgres has all that it has."""

    def __init__(self, redis: Redis) -> None:
        # False from when its data may be wrong until it has been rebuilt.
        self.is_trusted = True
        self.client = redis
        self._live: RedisVehicles | None = None
        # While it is down only `head` tries it, so that no booking waits for it a second time.
        self.is_down = False

    def use_scheme(self, scheme_id: str) -> None:
        """Say whose vehicles are meant. A restore may change that."""
        if self._live is None or self._live.scheme_id != scheme_id:
            self._live = RedisVehicles(self.client, scheme_id)

    def head(self) -> Head | None:
        """Return the revision that Redis holds, or None if it holds none or is down."""
        return self._try(RedisVehicles.head, even_if_down=True)

    def changes_since(self, head: Head | None, known: Mapping[str, Vehicle]) -> VehiclesAt | None:
        """Return the vehicles changed after `head`, or with None all, if Redis has them."""
        if not self.is_trusted:
            return None
        return self._try(
            lambda live: live.changes_since(head, known) if head else live.everything()
        )

    def publish(self, before: Head, after: Head, changed: Collection[Vehicle]) -> bool:
        """Move Redis from one revision to a later one. Return False if it is not at `before`."""
        return self._try(lambda live: live.publish(before, after, changed)) is not False

    def rebuild(self, head: Head, vehicles: list[Vehicle]) -> None:
        """Replace all that Redis holds."""

        def rebuild(live: RedisVehicles) -> None:
            live.rebuild(head, vehicles)
            self.is_trusted = True
            log.info("rebuilt the vehicles in Redis", extra={"revision": head.revision})

        self._try(rebuild)

    def _try(self, call: Callable[[RedisVehicles], T], *, even_if_down: bool = False) -> T | None:
        if self._live is None or (self.is_down and not even_if_down):
            return None
        try:
            result = call(self._live)
        except RedisError as error:
            log_failure(log, "using the copy in Redis", as_store_error(error))
            self.is_down = not isinstance(error, ResponseError)
            return None
        self.is_down = False
        return result

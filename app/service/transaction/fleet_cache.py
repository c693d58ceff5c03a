"""One process's copy of every vehicle, with the allocator's index over it."""

import logging
import time
from collections.abc import Callable, Iterable
from typing import TypeVar

from redis import Redis, RedisError, ResponseError
from sqlalchemy import Connection

from app.allocation.allocator import Allocator
from app.domain.vehicles import Vehicle
from app.store import scheme as scheme_store
from app.store import vehicles as vehicle_store
from app.store.redis_windows import RedisWindows, Snapshot
from app.store.scheme import Head, Scheme

log = logging.getLogger(__name__)
T = TypeVar("T")

# After a failure Redis is left alone this long, so that bookings do not each wait for it.
_REDIS_BACKOFF_S = 1.0


class FleetCache:
    """Every vehicle at one revision, updated from Redis if possible and else from Postgres."""

    def __init__(self, allocator: Allocator, redis: Redis) -> None:
        self.allocator = allocator
        self.vehicles: dict[str, Vehicle] = {}
        self.head: Head | None = None
        self._redis = redis
        self._live: RedisWindows | None = None
        self._skip_redis_until = 0.0
        self._trusts_redis = True

    def put(self, vehicle: Vehicle) -> None:
        """Add or replace a vehicle, here and in the allocator's index."""
        self.vehicles[vehicle.id] = vehicle
        self.allocator.put(vehicle.timetable)

    def remove(self, vehicle_id: str) -> None:
        """Drop a vehicle, here and from the allocator's index."""
        del self.vehicles[vehicle_id]
        self.allocator.remove(vehicle_id)

    def invalidate(self) -> None:
        """Make the next catch-up load everything from Postgres, and rebuild Redis from that."""
        self.head, self._trusts_redis = None, False

    def catch_up(self, connection: Connection, scheme: Scheme) -> None:
        """Update the cache to exactly `scheme.head`.

        The connection must hold the scheme's lock or be a snapshot, so that the head does not move.
        """
        if self._live is None or self._live.scheme_id != scheme.id:
            self._live = RedisWindows(self._redis, scheme.id)
        if self.head == scheme.head:
            return
        if self._trusts_redis:
            self._follow_redis(scheme.head)
        if self.head != scheme.head:
            changed = self.head and scheme_store.changed_since(connection, self.head)
            vehicles = vehicle_store.load(connection, changed)
            self._apply(Snapshot(scheme.head, vehicles), is_whole=changed is None)

    def _follow_redis(self, wanted: Head) -> None:
        head = self.head
        found = self._try_redis(
            lambda live: live.changes_since(head) if head else live.everything()
        )
        if found and found.head.revision <= wanted.revision:
            self._apply(found, is_whole=head is None)

    def _apply(self, snapshot: Snapshot, *, is_whole: bool) -> None:
        self.head = None
        if is_whole:
            self.vehicles = {vehicle.id: vehicle for vehicle in snapshot.vehicles}
            self.allocator.load(vehicle.timetable for vehicle in snapshot.vehicles)
        else:
            for vehicle in snapshot.vehicles:
                self.put(vehicle)
        self.head = snapshot.head

    def publish(self, before: Head, changed_ids: Iterable[str]) -> bool:
        """Write the changes since `before` to Redis. Return False if it was at another revision."""
        head, changed = self.head, [self.vehicles[each] for each in changed_ids]
        if head is None:
            return False
        return (
            self._try_redis(lambda live: live.publish(before, head, changed, len(self.vehicles)))
            is not False
        )

    def shown_by_redis(self) -> Head | None:
        """Return the revision that Redis holds, or None if it holds none or is down."""
        return self._try_redis(RedisWindows.head)

    def resync_redis(self, connection: Connection, shown: Head | None) -> None:
        """Bring Redis up to this cache's revision, rebuilding it if need be.

        `shown` is Redis's revision, and must have been read before the cache last caught up.
        """
        head = self.head
        if head is None or (shown == head and self._trusts_redis):
            return
        changed = scheme_store.changed_since(connection, shown) if shown else None
        if shown and changed is not None and self._trusts_redis:
            self.publish(shown, changed)
            # Whoever moved it on, it is sound. Only a Redis that cannot be moved is rebuilt.
            if self.shown_by_redis() != shown:
                return

        def rebuild(live: RedisWindows) -> None:
            live.rebuild(head, list(self.vehicles.values()))
            self._trusts_redis = True
            log.info("rebuilt the vehicles in Redis", extra={"revision": head.revision})

        self._try_redis(rebuild)

    def _try_redis(self, call: Callable[[RedisWindows], T]) -> T | None:
        """Make a call to Redis, or return None if it fails. Postgres has all that Redis has."""
        if self._live is None or time.monotonic() < self._skip_redis_until:
            return None
        try:
            return call(self._live)
        except ResponseError as error:
            log.warning("Redis refused a command", extra={"error": str(error)[:200]})
            return None
        except RedisError as error:
            log.warning(
                "Redis failed; using Postgres instead", extra={"error": type(error).__name__}
            )
            self._skip_redis_until = time.monotonic() + _REDIS_BACKOFF_S
            return None

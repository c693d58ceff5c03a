"""One process's copy of every vehicle, with the allocator's index over it."""

from collections.abc import Callable, Iterable

from sqlalchemy import Connection

from app.allocation.allocator import Allocator
from app.domain.vehicles import Vehicle
from app.service.transaction.redis_copy import RedisCopy
from app.store import scheme as scheme_store
from app.store import vehicles as vehicle_store
from app.store.commit import Committed
from app.store.redis_windows import Snapshot
from app.store.scheme import Head, Scheme


class FleetCache:
    """Every vehicle at one revision, updated from Redis if possible and else from Postgres.

    It is for one thread at a time, except for `invalidate`.
    """

    def __init__(self, allocator: Allocator, redis: RedisCopy) -> None:
        self.allocator = allocator
        self.vehicles: dict[str, Vehicle] = {}
        self.head: Head | None = None
        # What each renter may book, and until when, before their rentals are counted again.
        self.quota_allowances: dict[str, tuple[int, int]] = {}
        self._redis = redis
        # Vehicles that are newer than `head`: this process committed them after another's commit.
        self._ahead: set[str] = set()
        self._is_suspect = False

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
        self._is_suspect, self._redis.is_trusted = True, False

    def note_own_commit(self, committed: Committed, vehicle_ids: Iterable[str]) -> None:
        """Record that these vehicles, as the cache has them, have been committed."""
        if committed.before and committed.before == self.head:
            self.head = committed.after
        else:
            self._ahead.update(vehicle_ids)

    def catch_up(self, connection: Connection, scheme: Scheme) -> None:
        """Update the cache to exactly `scheme.head`, which the connection's snapshot must show."""
        self._redis.use_scheme(scheme.id)
        if self._is_suspect:
            self.head, self._is_suspect = None, False
        if self.head != scheme.head:
            found = self._redis.changes_since(self.head)
            if found and found.head.revision <= scheme.head.revision:
                self._apply(found, is_whole=self.head is None)
        if self.head != scheme.head:
            changed = self.head and scheme_store.changed_since(connection, self.head)
            vehicles = vehicle_store.load(connection, changed)
            self._apply(Snapshot(scheme.head, vehicles), is_whole=changed is None)
        if self._ahead:
            # Postgres no longer has this process's last commit, as after a restore.
            self._apply(Snapshot(scheme.head, vehicle_store.load(connection)), is_whole=True)

    def _apply(self, snapshot: Snapshot, *, is_whole: bool) -> None:
        self.head = None
        if is_whole:
            self.vehicles = {vehicle.id: vehicle for vehicle in snapshot.vehicles}
            self.allocator.load(vehicle.timetable for vehicle in snapshot.vehicles)
            self._ahead.clear()
        else:
            for vehicle in snapshot.vehicles:
                if vehicle.id not in self._ahead or vehicle != self.vehicles[vehicle.id]:
                    self.put(vehicle)
                self._ahead.discard(vehicle.id)
        self.head = snapshot.head

    def plan_redis_repair(
        self, connection: Connection, shown: Head | None, may_rebuild: bool
    ) -> Callable[[], None]:
        """Return a function that brings Redis up to this revision, and needs the cache no more.

        `shown` is Redis's revision, and must have been read before the cache last caught up.
        """
        head, redis = self.head, self._redis
        if head is None or (shown == head and redis.is_trusted):
            return lambda: None
        changed = shown and scheme_store.changed_since(connection, shown)
        if not may_rebuild and (changed is None or not redis.is_trusted):
            return lambda: None
        vehicles = self.vehicles.copy()

        def repair() -> None:
            # Whoever moved it on, it is sound. Only a Redis that cannot be moved is rebuilt.
            if (
                shown
                and changed is not None
                and redis.is_trusted
                and redis.advance(shown, head, [vehicles[each] for each in changed])
            ):
                return
            if may_rebuild:
                redis.rebuild(head, list(vehicles.values()))

        return repair

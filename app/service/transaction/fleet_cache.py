"""One process's copy of every vehicle, and keeping it and the shared copy up to date."""

from collections.abc import Callable, Iterable

from app.allocation.allocator import Allocator
from app.repositories.chargers import working
from app.repositories.snapshot import Snapshot
from app.repositories.store import Committed, FleetCopy, Head, VehiclesAt
from app.schedule.backlog import Backlog
from app.schedule.fleet import Fleet
from app.schedule.stations import Stations


class FleetCache:
    """Every vehicle at one revision, updated from the shared copy if possible, else the store.

    It is for one thread at a time, except for `invalidate`.
    """

    def __init__(self, allocator: Allocator, copy: FleetCopy) -> None:
        self.fleet = Fleet(allocator)
        self.backlog = Backlog(self.fleet)
        self.head: Head | None = None
        # What each renter may book, and until when, before their rentals are counted again.
        self.quota_allowances: dict[str, tuple[int, int]] = {}
        self._copy = copy
        # Vehicles that are newer than `head`: this process committed them after another's commit.
        self._ahead: set[str] = set()
        self._is_suspect = False

    def invalidate(self) -> None:
        """Make the next catch-up load everything from the store, and rebuild the copy from that."""
        self._is_suspect, self._copy.is_trusted = True, False

    def note_own_commit(self, committed: Committed, vehicle_ids: Iterable[str]) -> None:
        """Record that these vehicles, as the cache has them, have been committed."""
        if committed.before and committed.before == self.head:
            self.head = committed.after
        else:
            self._ahead.update(vehicle_ids)

    def catch_up(self, snapshot: Snapshot) -> None:
        """Update the cache to exactly the snapshot's revision."""
        head = snapshot.scheme.head
        self._copy.use_scheme(snapshot.scheme.id)
        if (token := snapshot.scheme.chargers_token) != self.fleet.stations.token:
            self.fleet.use(Stations(token, working(snapshot.chargers.all())))
        if self._is_suspect:
            self.head, self._is_suspect = None, False
        if self.head != head:
            found = self._copy.changes_since(self.head, self.fleet)
            if found and found.head.revision <= head.revision:
                self._apply(found, is_whole=self.head is None)
        if self.head != head:
            changed = self.head and snapshot.schemes.changed_since(self.head)
            self._apply(VehiclesAt(head, snapshot.vehicles.load(changed)), is_whole=changed is None)
        if self._ahead:
            # The store no longer has this process's last commit, as after a restore.
            self._apply(VehiclesAt(head, snapshot.vehicles.load()), is_whole=True)

    def _apply(self, found: VehiclesAt, *, is_whole: bool) -> None:
        self.head = None
        if is_whole:
            self.fleet.load(found.vehicles)
            self._ahead.clear()
        else:
            for vehicle in found.vehicles:
                if vehicle.id not in self._ahead or vehicle != self.fleet[vehicle.id]:
                    self.fleet.put(vehicle)
                self._ahead.discard(vehicle.id)
        self.head = found.head

    def plan_copy_repair(
        self, snapshot: Snapshot, shown: Head | None, may_rebuild: bool
    ) -> Callable[[], None]:
        """Return a function that brings the copy up to this revision, and needs the cache no more.

        `shown` is the copy's revision, and must have been read before the cache last caught up.
        """
        head, copy = self.head, self._copy
        if head is None or (shown == head and copy.is_trusted):
            return lambda: None
        changed = shown and snapshot.schemes.changed_since(shown)
        if not may_rebuild and (changed is None or not copy.is_trusted):
            return lambda: None
        vehicles = dict(self.fleet)

        def repair() -> None:
            if shown and changed is not None and copy.is_trusted:
                copy.publish(shown, head, [vehicles[each] for each in sorted(changed)])
                # Whoever moved it on, it is sound. Only a copy that cannot be moved is rebuilt.
                if copy.head() != shown:
                    return
            if may_rebuild:
                copy.rebuild(head, list(vehicles.values()))

        return repair

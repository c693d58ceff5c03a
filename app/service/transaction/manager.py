"""The only way to change a schedule or emit an event: decide on a snapshot, then try to commit."""

import logging
import random
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TypeVar

from redis import Redis
from sqlalchemy import Engine
from sqlalchemy.exc import IntegrityError

from app.allocation.allocator import Allocator
from app.domain.travel import Travel
from app.domain.vehicles import Vehicle
from app.logs import log_failure
from app.metrics import WAITING
from app.service.errors import overloaded
from app.service.settings import ServiceSettings
from app.service.transaction.fleet_cache import FleetCache
from app.service.transaction.known_legs import KnownLegs, LegsMissingError, Missing
from app.service.transaction.redis_copy import RedisCopy
from app.service.transaction.transaction import Clock, Transaction
from app.service.transaction.turn import Turn
from app.service.transaction.unit_of_work import UnitOfWork
from app.store import events as event_store
from app.store.commit import Changes, Committed, Lease, commit
from app.store.database import snapshot

log = logging.getLogger(__name__)
T = TypeVar("T")

# How long a request may wait for its turn and try again, and how long background work may.
REQUEST_PATIENCE_S = 8.0
BACKGROUND_PATIENCE_S = 300.0
# A decision holds for the moment at which it was made, so it must be committed this soon.
_FRESH_S = 3.0
# Bookings of a leased vehicle wait, for this long if the lease's holder freezes.
_SHORT_LEASE_S = 3.0
_CONFLICTS_BEFORE_LEASE = 2
# A change that cannot be split, and takes longer than a short lease, would otherwise never be made.
_CONFLICTS_BEFORE_LONG_LEASE = 6
_CONFLICTS_BEFORE_DISPLACING_ANYWAY = 8


class ConflictError(Exception):
    """Another commit changed what a decision had read. Nothing was done, so make it again."""


def pause_s(conflicts: int) -> float:
    """Return how long to wait after this many conflicts in a row. After one, there is no need."""
    return random.uniform(0, min(0.002 * (2 ** min(conflicts - 1, 10) - 1), 0.25))


class TransactionManager:
    """Runs functions that decide a change, and commits what they decide.

    Such a function may run several times, so it must change nothing except through its argument.
    Those that use the fleet cache take turns, and so must be brief.
    """

    def __init__(
        self, engine: Engine, redis: Redis, settings: ServiceSettings, travel: Travel, clock: Clock
    ) -> None:
        self._engine, self._settings, self._clock = engine, settings, clock
        self._legs = KnownLegs(travel) if travel.is_remote else None
        self._travel = self._legs or travel
        self._redis = RedisCopy(redis)
        self._cache = FleetCache(Allocator(self._travel, settings.policy), self._redis)
        self._turn = Turn()

    @property
    def is_loaded(self) -> bool:
        """Whether the fleet cache holds a revision."""
        return self._cache.head is not None

    def peek(self, vehicle_id: str) -> Vehicle | None:
        """Return a vehicle from the fleet cache at once. It may be old, or not yet committed."""
        return self._cache.vehicles.get(vehicle_id)

    def known_travel(self) -> Travel:
        """Return drive times that never wait for a routing server, for one thread's own use."""
        return self._legs.for_another_thread() if self._legs else self._travel

    def write(
        self,
        decide: Callable[[UnitOfWork], T],
        patience_s: float = BACKGROUND_PATIENCE_S,
        *,
        once: bool = False,
    ) -> T:
        """Run `decide` and commit its changes, starting again after each conflict.

        If bookings keep changing its vehicles, it leases them for the time of one more attempt.
        With `once`, the first conflict raises ConflictError instead.
        """
        holder, took_s, conflicts = secrets.token_hex(8), 0.0, 0

        def decide_with_care(uow: UnitOfWork) -> T:
            result = decide(uow)
            is_final = any(each.type == "rental.displaced" for each in uow.events)
            if is_final and conflicts < _CONFLICTS_BEFORE_DISPLACING_ANYWAY:
                uow.require_no_time_freed()
            return result

        for left_s in _attempts(patience_s):
            started, fresh_s = time.monotonic(), max(_FRESH_S, 2 * took_s)
            lease_s = 0.2 + 3 * took_s
            if conflicts < _CONFLICTS_BEFORE_LONG_LEASE:
                lease_s = min(lease_s, _SHORT_LEASE_S)
            lease = Lease(holder, lease_s) if conflicts >= _CONFLICTS_BEFORE_LEASE else None
            try:
                result, lost = self.try_write(decide_with_care, left_s, fresh_s, lease)
            except LegsMissingError as error:
                self.fetch(error.missing)
                continue
            if not lost:
                return result
            if once:
                raise ConflictError
            took_s, conflicts = time.monotonic() - started, conflicts + 1
            time.sleep(pause_s(conflicts))
        raise overloaded()

    def try_write(
        self,
        decide: Callable[[UnitOfWork], T],
        patience_s: float = REQUEST_PATIENCE_S,
        fresh_s: float = _FRESH_S,
        lease: Lease | None = None,
    ) -> tuple[T, set[int]]:
        """Run `decide` and commit once. Return its result, and the steps that met a conflict.

        If the reply to the commit is lost, the cache's changes are undone all the same. It learns
        the outcome when it next catches up.
        """
        with ExitStack() as turn:
            turn.enter_context(self._turn.taken(patience_s))
            with self._opened() as uow:
                result = uow.run(decide)
                changes = uow.changes()._replace(deadline=uow.scheme.read_at + fresh_s, lease=lease)
            changed = {each: uow.vehicles[each] for each in uow.changed_vehicle_ids()}
            if changes.locks_households:
                # It may wait for an upload, and bookings must not wait with it.
                uow.undo()
                turn.close()
            try:
                committed = self._commit(changes)
            except BaseException:
                uow.undo()
                raise
            kept = [
                it.id for it in changes.vehicles if it.is_changed and it.part not in committed.lost
            ]
            if not changes.locks_households:
                uow.undo_vehicles(changed.keys() - kept)
                self._cache.note_own_commit(committed, kept)
        if not self._redis.publish(uow.scheme.id, committed, [changed[each] for each in kept]):
            self._sync_quietly()
        return result, uow.steps_in(committed.lost)

    def write_rows(
        self, decide: Callable[[Transaction], T], patience_s: float = BACKGROUND_PATIENCE_S
    ) -> T:
        """Like `write`, for a change that needs no vehicle. It takes no turn, and may be slow."""
        for conflicts, _ in enumerate(_attempts(patience_s), 1):
            with snapshot(self._engine) as connection:
                transaction = Transaction(connection, self._clock())
                result = decide(transaction)
            committed = self._commit(transaction.changes())
            if not committed.lost:
                self._redis.publish(transaction.scheme.id, committed, ())
                if event_store.would_queue(transaction.events):
                    self.release_queued_events()
                return result
            time.sleep(pause_s(conflicts))
        raise overloaded()

    def dry_run(
        self, decide: Callable[[UnitOfWork], T], patience_s: float = BACKGROUND_PATIENCE_S
    ) -> T:
        """Run `decide` on the current schedule, undo its changes, and return its result."""
        for left_s in _attempts(patience_s):
            try:
                with self._turn.taken(left_s), self._opened() as uow:
                    result = uow.run(decide)
                    uow.undo()
                    return result
            except LegsMissingError as error:
                self.fetch(error.missing)
        raise overloaded()

    def fetch(self, missing: Missing) -> None:
        """Ask the routing server for what a decision lacked. Nobody else waits for it."""
        if self._legs:
            with WAITING.labels("router_answer").time():
                self._legs.fetch(missing)

    def release_queued_events(self) -> None:
        """Move the outbox's events to the feed, a few in each commit."""
        while self.write_rows(lambda it: event_store.release_some(it.connection, it.writes)):
            pass

    def sync(self, *, may_rebuild: bool = True) -> bool:
        """Bring the cache and Redis up to date. Return whether any rental's deadline has passed."""
        if not self.is_loaded:
            self.dry_run(lambda _: None)
        shown = self._redis.head()
        scheme = self.dry_run(lambda uow: uow.scheme)
        # A Redis that has moved on meanwhile is being kept up by the commits themselves.
        if not self._redis.is_trusted or (shown != scheme.head and self._redis.head() == shown):
            repair = self.dry_run(
                lambda uow: self._cache.plan_redis_repair(uow.connection, shown, may_rebuild)
            )
            repair()
        return bool(scheme.due_rental_ids)

    def _sync_quietly(self) -> None:
        """Give Redis the commits that it lacks. It never raises, as the commit has been made.

        A rebuild would keep the next bookings waiting, so it is left to the periodic sync.
        """
        try:
            self.sync(may_rebuild=False)
        except Exception as error:
            log_failure(log, "bringing Redis up to date", error)

    def _commit(self, changes: Changes) -> Committed:
        if not changes.statements and not changes.marked:
            # Nothing is written, so the snapshot is the moment at which the answers were true.
            return Committed(frozenset())
        try:
            return commit(self._engine, changes)
        except IntegrityError:
            if changes.vehicles:
                log.error("Postgres refused a write; loading every vehicle from it again")
                self._cache.invalidate()
            raise

    @contextmanager
    def _opened(self) -> Iterator[UnitOfWork]:
        """Open a unit of work on a new snapshot, and undo its changes if the block raises."""
        with ExitStack() as on_failure:
            with snapshot(self._engine) as connection:
                uow = UnitOfWork(connection, self._clock, self._cache, self._settings, self._travel)
                on_failure.callback(uow.undo)
                yield uow
            on_failure.pop_all()


def _attempts(patience_s: float) -> Iterator[float]:
    """Yield the seconds that are left before each attempt, until there are none."""
    deadline = time.monotonic() + patience_s
    while (left_s := deadline - time.monotonic()) > 0:
        yield left_s

"""The only way to change a schedule: lock, catch up, decide, commit, then publish to Redis."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from redis import Redis
from sqlalchemy import Engine
from sqlalchemy.exc import IntegrityError

from app.allocation.allocator import Allocator
from app.domain.travel import Travel
from app.service.settings import ServiceSettings
from app.service.transaction.fleet_cache import FleetCache
from app.service.transaction.lock import Clock, Transaction, lock_scheme
from app.service.transaction.unit_of_work import UnitOfWork
from app.store import households as household_store
from app.store.bulk_write import StaleWriteError
from app.store.database import snapshot

log = logging.getLogger(__name__)


class TransactionManager:
    """Opens units of work on the process's fleet cache. Threads that use it take turns."""

    def __init__(
        self, engine: Engine, redis: Redis, settings: ServiceSettings, travel: Travel, clock: Clock
    ) -> None:
        self._engine, self._settings, self._travel, self._clock = engine, settings, travel, clock
        self._cache = FleetCache(Allocator(travel, settings.policy), redis)
        self._thread_lock = threading.RLock()

    @property
    def is_loaded(self) -> bool:
        """Whether the fleet cache holds a revision."""
        return self._cache.head is not None

    @contextmanager
    def write(self, *, lock_households: bool = False) -> Iterator[UnitOfWork]:
        """Open a unit of work under the scheme's lock, and commit it when the block ends.

        If the reply to the commit is lost, the cache's changes are undone all the same. It learns
        the outcome when it next catches up.
        """
        with self._engine.connect() as connection:
            if lock_households:
                household_store.lock(connection)
            with self._thread_lock:
                uow = None
                try:
                    with lock_scheme(connection, self._clock) as transaction:
                        uow = self._open(transaction)
                        yield uow
                        head, changed_ids = uow.flush()
                    connection.commit()
                except BaseException as error:
                    if uow:
                        uow.undo()
                    if isinstance(error, StaleWriteError | IntegrityError):
                        log.error("Postgres refused a write; loading every vehicle from it again")
                        self._cache.invalidate()
                    connection.rollback()
                    raise
                self._cache.head = head
                if changed_ids and not self._cache.publish(uow.scheme.head, changed_ids):
                    # An earlier writer has not published to Redis, and may have died.
                    connection.close()
                    self._resync_redis_quietly()

    @contextmanager
    def dry_run(self) -> Iterator[UnitOfWork]:
        """Open a unit of work that takes no lock in Postgres, and is always undone."""
        with self._thread_lock, snapshot(self._engine) as connection:
            uow = self._open(Transaction(connection, self._clock()))
            try:
                yield uow
            finally:
                uow.undo()

    def sync(self) -> bool:
        """Bring the cache and Redis up to date. Return whether any rental's deadline has passed."""
        with self._thread_lock:
            if not self.is_loaded:
                with self.dry_run():
                    pass
            shown = self._cache.shown_by_redis()
            with self.dry_run() as uow:
                self._cache.resync_redis(uow.connection, shown)
                return bool(uow.scheme.due_rental_ids)

    def _resync_redis_quietly(self) -> None:
        """Repair Redis after a commit. It never raises, or the commit would seem to have failed."""
        try:
            self.sync()
        except Exception:
            log.warning("could not bring Redis up to date", exc_info=True)

    def _open(self, transaction: Transaction) -> UnitOfWork:
        self._cache.catch_up(transaction.connection, transaction.scheme)
        # The clock is read again, since catching up may have taken long.
        transaction.now = self._clock()
        return UnitOfWork(transaction, self._cache, self._settings, self._travel)

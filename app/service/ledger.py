"""The one way to change a schedule: lock, catch up, decide, commit, and only then tell Redis."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from redis import Redis
from sqlalchemy import Connection, Engine
from sqlalchemy.exc import IntegrityError

from app.allocation.allocator import Allocator
from app.domain.travel import Travel
from app.service.draft import Draft
from app.service.mirror import Mirror
from app.service.settings import ServiceSettings
from app.store import registry
from app.store import scheme as scheme_store
from app.store.database import snapshot
from app.store.writes import StaleWriteError

log = logging.getLogger(__name__)

Clock = Callable[[], int]


class Ledger:
    """Any thread may use it; they take turns."""

    def __init__(
        self, engine: Engine, redis: Redis, settings: ServiceSettings, travel: Travel, clock: Clock
    ) -> None:
        self._engine, self._settings, self._travel, self._clock = engine, settings, travel, clock
        self._mirror = Mirror(Allocator(travel, settings.policy), redis)
        self._turn = threading.RLock()

    @property
    def is_loaded(self) -> bool:
        return self._mirror.head is not None

    @contextmanager
    def write(self, *, lock_registry: bool = False) -> Iterator[Draft]:
        """A transaction on the current state of every vehicle, committed as the block ends.

        If the commit's answer is lost, the mirror is undone all the same, and learns the outcome
        when it next catches up.
        """
        with self._engine.connect() as connection:
            if lock_registry:
                registry.lock(connection)
            with self._turn:
                draft = self._open(connection, lock=True)
                before = draft.scheme.head
                try:
                    yield draft
                    head, changed_ids = draft.flush()
                    connection.commit()
                except BaseException as error:
                    draft.undo()
                    if isinstance(error, StaleWriteError | IntegrityError):
                        log.error("Postgres refused a write; loading every vehicle from it again")
                        self._mirror.distrust()
                    connection.rollback()
                    raise
                self._mirror.head = head
                if changed_ids and not self._mirror.publish(before, changed_ids):
                    # An earlier writer has not told Redis, and may have died.
                    connection.close()
                    self._mend_redis_quietly()

    @contextmanager
    def rehearse(self) -> Iterator[Draft]:
        """A draft that takes no lock in Postgres, and is always undone."""
        with self._turn, snapshot(self._engine) as connection:
            draft = self._open(connection, lock=False)
            try:
                yield draft
            finally:
                draft.undo()

    def keep_in_step(self) -> bool:
        """Catch up, and mend Redis if it is behind or lost. Says whether any rental is due."""
        with self._turn:
            if not self.is_loaded:
                with self.rehearse():
                    pass
            shown = self._mirror.shown_by_redis()
            with self.rehearse() as draft:
                self._mirror.mend_redis(draft.connection, shown)
                return bool(draft.scheme.due_rental_ids)

    def _mend_redis_quietly(self) -> None:
        """The commit has been made, so no failure here may pass for its failure."""
        try:
            self.keep_in_step()
        except Exception:
            log.warning("could not bring Redis up to date", exc_info=True)

    def _open(self, connection: Connection, *, lock: bool) -> Draft:
        scheme = scheme_store.read(connection, self._clock(), lock=lock)
        self._mirror.catch_up(connection, scheme)
        # Read again, since the wait for the lock may have been long.
        now = self._clock()
        return Draft(connection, scheme, self._mirror, self._settings, self._travel, now)

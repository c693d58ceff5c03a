"""The one way to write: decide on a snapshot, then commit if what was read still holds."""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TypeVar

import msgspec

from app.allocation.allocator import Allocator
from app.domain.errors import ConstraintError
from app.domain.events import Event
from app.domain.travel import Travel
from app.domain.vehicles import Vehicle
from app.logs import log_failure
from app.metrics import CONFLICTS, WAITING
from app.repositories.store import Changes, Committed, Lease, Store
from app.service.errors import overloaded
from app.service.ports import Clock, Ids, Solvers
from app.service.settings import ServiceSettings
from app.service.transaction.attempts import (
    BACKGROUND_PATIENCE_S,
    REQUEST_PATIENCE_S,
    Attempts,
    ConflictError,
)
from app.service.transaction.fleet_cache import FleetCache
from app.service.transaction.known_legs import KnownLegs, LegsMissingError, Missing
from app.service.transaction.known_plans import KnownPlans
from app.service.transaction.transaction import QUEUED_EVENTS
from app.service.transaction.turn import Turn
from app.service.transaction.unit_of_work import UnitOfWork

log = logging.getLogger(__name__)
T = TypeVar("T")
Decide = Callable[[UnitOfWork], T]

# A decision holds for the moment at which it was made, so it must be committed this soon.
_FRESH_S = 3.0
# Bookings of a leased vehicle wait, for this long if the lease's holder freezes.
_SHORT_LEASE_S = 3.0
_CONFLICTS_BEFORE_LEASE = 2
# A change that cannot be split, and takes longer than a short lease, would otherwise never be made.
_CONFLICTS_BEFORE_LONG_LEASE = 6
_CONFLICTS_BEFORE_DISPLACING_ANYWAY = 8


class Transactions:
    """Runs functions that decide a change, and commits what they decide.

    Such a function may run several times, so it must change nothing except through its argument.
    Those that use the `fleet` take turns, and so must be brief. The others may be slow.
    """

    def __init__(
        self,
        store: Store,
        settings: ServiceSettings,
        travel: Travel,
        clock: Clock,
        ids: Ids,
        solvers: Solvers,
    ) -> None:
        self._store, self._settings, self._clock, self._ids = store, settings, clock, ids
        self._legs = KnownLegs(travel) if travel.is_remote else None
        self._travel = self._legs or travel
        self._cache = FleetCache(Allocator(self._travel, settings.policy), store.copy)
        self._turn, self.plans = Turn(), KnownPlans(solvers)

    def peek(self, vehicle_id: str) -> Vehicle | None:
        """Return a vehicle from the fleet cache at once. It may be old, or not yet committed."""
        return self._cache.fleet.get(vehicle_id)

    def write(
        self,
        decide: Decide[T],
        patience_s: float = BACKGROUND_PATIENCE_S,
        *,
        fleet: bool = True,
        once: bool = False,
        is_dry: bool = False,
    ) -> T:
        """Run `decide` and commit its changes, starting again after each conflict.

        If bookings keep changing its vehicles, it leases them for the time of one more attempt.
        With `once`, the first conflict raises ConflictError instead. If dry, it commits nothing.
        """
        attempts, holder, took_s = (
            Attempts(self._clock, self._ids, patience_s),
            self._ids.short(),
            0.0,
        )

        def decide_with_care(uow: UnitOfWork) -> T:
            result = decide(uow)
            is_final = any(each.type == "rental.displaced" for each in uow.events)
            if is_final and attempts.conflicts < _CONFLICTS_BEFORE_DISPLACING_ANYWAY:
                uow.require_no_time_freed()
            return result

        for left_s in attempts:
            started, lease_s = self._clock.elapsed(), 0.2 + 3 * took_s
            if attempts.conflicts < _CONFLICTS_BEFORE_LONG_LEASE:
                lease_s = min(lease_s, _SHORT_LEASE_S)
            is_leasing = fleet and attempts.conflicts >= _CONFLICTS_BEFORE_LEASE
            try:
                result, lost = self.attempt(
                    decide_with_care,
                    left_s,
                    fleet=fleet,
                    is_dry=is_dry,
                    fresh_s=max(_FRESH_S, 2 * took_s),
                    lease=Lease(holder, lease_s) if is_leasing else None,
                )
            except LegsMissingError as error:
                took_s = self._clock.elapsed() - started
                self.fetch(error.missing)
                if error.missing.problems:
                    # Solves are bounded by their work, and one that is done should be used.
                    attempts.allow_more(self._clock.elapsed() - started)
                continue
            if not lost:
                return result
            if once:
                raise ConflictError
            took_s = self._clock.elapsed() - started
            self._clock.pause(attempts.pause_s())
        raise overloaded()

    def dry_run(self, decide: Decide[T], patience_s: float = BACKGROUND_PATIENCE_S) -> T:
        """Run `decide` on the current schedule, undo its changes, and return its result."""
        return self.write(decide, patience_s, is_dry=True)

    def attempt(
        self,
        decide: Decide[T],
        patience_s: float = REQUEST_PATIENCE_S,
        *,
        fleet: bool = True,
        is_dry: bool = False,
        fresh_s: float = _FRESH_S,
        lease: Lease | None = None,
    ) -> tuple[T, set[int]]:
        """Run `decide` and commit once. Return its result, and the steps that met a conflict.

        If the reply to the commit is lost, the cache's changes are undone all the same. It learns
        the outcome when it next catches up.
        """
        with ExitStack() as turn:
            if fleet:
                turn.enter_context(self._turn.taken(patience_s))
            with self._opened(fleet) as uow:
                result = uow.run(decide)
                if is_dry:
                    uow.undo()
                    return result, set()
                # Other rows may be locked by an upload, and bookings must not wait for that.
                keeps_turn = fleet and (len(uow.steps) > 1 or not uow.writes.made)
                if not fleet:
                    uow.queue_many_events()
                changes = uow.changes()
                if fleet:
                    changes = changes._replace(deadline=uow.scheme.read_at + fresh_s, lease=lease)
            changed = {each: uow.fleet[each] for each in uow.changed_vehicle_ids()}
            if not keeps_turn:
                uow.undo()
                turn.close()
            try:
                committed = self._commit(changes)
            except BaseException:
                uow.undo()
                raise
            lost = committed.lost
            kept = [it.id for it in changes.vehicles if it.is_changed and it.part not in lost]
            if keeps_turn:
                uow.undo_vehicles(changed.keys() - kept)
                self._cache.note_own_commit(committed, kept)
        if committed.before and committed.after:
            self._store.copy.use_scheme(uow.scheme.id)
            vehicles = [changed[each] for each in kept]
            if not self._store.copy.publish(committed.before, committed.after, vehicles) and fleet:
                self._sync_quietly()
        if uow.has_queued_events and not lost:
            self.release_queued_events()
        return result, uow.steps_in(lost)

    def fetch(self, missing: Missing) -> None:
        """Ask the routing server and the planner for what a decision lacked. Nobody else waits."""
        if self._legs:
            with WAITING.labels("router_answer").time():
                self._legs.fetch(missing)
        if missing.problems:
            self.plans.fetch(missing.problems)

    def release_queued_events(self) -> None:
        """Move the events that wait as jobs to the feed, a few in each commit."""

        def release(uow: UnitOfWork) -> bool:
            for job in uow.jobs.due(QUEUED_EVENTS, uow.now, 1):
                uow.jobs.remove(job, is_exact=True)
                uow.events += msgspec.convert(job.data, list[Event])
            return bool(uow.events)

        while self.write(release, fleet=False):
            pass

    def sync(self, *, may_rebuild: bool = True) -> bool:
        """Bring the cache and the copy up to date. Say whether a rental's deadline has passed."""
        copy, cache = self._store.copy, self._cache
        if cache.head is None:
            self.dry_run(lambda _: None)
        shown = copy.head()
        if not may_rebuild and (shown is None or not copy.is_trusted):
            return False
        scheme = self.dry_run(lambda uow: uow.scheme)
        # A copy that has moved on meanwhile is being kept up by the commits themselves.
        if not copy.is_trusted or (shown != scheme.head and copy.head() == shown):
            self.dry_run(lambda uow: cache.plan_copy_repair(uow, shown, may_rebuild))()
        return scheme.next_due_at is not None and scheme.next_due_at <= self._clock()

    def _sync_quietly(self) -> None:
        """Give the copy the commits that it lacks. It never raises, as the commit has been made.

        A rebuild would keep the next bookings waiting, so it is left to the periodic sync.
        """
        try:
            self.sync(may_rebuild=False)
        except Exception as error:
            log_failure(log, "bringing Redis up to date", error)

    def _commit(self, changes: Changes) -> Committed:
        if not changes.writes:
            # Nothing is written, so the snapshot is the moment at which the answers were true.
            return Committed(frozenset())
        try:
            committed = self._store.commit(changes)
        except ConstraintError:
            if changes.vehicles:
                log.error("the store refused a write; loading every vehicle from it again")
                self._cache.invalidate()
            raise
        CONFLICTS.inc(bool(committed.lost))
        return committed

    @contextmanager
    def _opened(self, fleet: bool) -> Iterator[UnitOfWork]:
        """Open a unit of work on a new snapshot, and undo its changes if the block raises."""
        cache, travel = self._cache if fleet else None, self._travel
        if self._legs and not fleet:
            travel = self._legs.for_another_thread()
        with ExitStack() as on_failure:
            with self._store.snapshot() as tables:
                uow = UnitOfWork(
                    tables, self._settings, self._clock, self._ids, travel, cache, self.plans
                )
                on_failure.callback(uow.undo)
                yield uow
            on_failure.pop_all()

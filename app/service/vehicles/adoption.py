"""Putting the planner's vehicles in the register, some clusters at a time."""

from collections.abc import Iterable

from app.repositories.jobs import Job
from app.schedule.register import adopt
from app.service.context import AppContext
from app.service.jobs import do_jobs
from app.service.transaction.names import FLEETS
from app.service.transaction.unit_of_work import UnitOfWork

# The kind of job that adopts the vehicles for which the register's first entry had no time.
ADOPTION = "adoption"
_VEHICLES_AT_ONCE = 50


def open_register(uow: UnitOfWork, cluster_ids: Iterable[str] = ()) -> int:
    """See to it that these clusters' vehicles are in the register, and that all others will be.

    Returns how many of the planner's vehicles that is, or 0 if there was a register already.
    """
    uow.mark_changed(FLEETS)
    if uow.vehicles.has_register():
        _adopt(uow, cluster_ids)
        return 0
    count = sum(not each.state.retired for each in uow.fleet.values())
    if _adopt_some(uow, cluster_ids):
        uow.jobs.add(Job(ADOPTION, ""))
    if count:
        uow.emit("register.opened", {"adopted": count})
    return count


def finish_adoption(context: AppContext) -> None:
    """Adopt what is left, here and now, unless a worker has begun to."""
    do_jobs(context, ADOPTION, adopt_the_rest)


def adopt_the_rest(context: AppContext, _: Job) -> None:
    """Adopt the vehicles that are left, in commits between which bookings go on."""
    while context.transactions.write(_adopt_some):
        pass


def _adopt_some(uow: UnitOfWork, first: Iterable[str] = ()) -> bool:
    """Adopt these clusters' vehicles and some others, and say whether any are left."""
    uow.mark_changed(FLEETS)
    left = uow.vehicles.states(limit=_VEHICLES_AT_ONCE + 1, registered=False, retired=False)
    _adopt(uow, [*first, *(each.cluster_id for each in left)])
    return len(left) > _VEHICLES_AT_ONCE


def _adopt(uow: UnitOfWork, cluster_ids: Iterable[str]) -> None:
    fleet, cluster_ids = uow.fleet, sorted(set(cluster_ids))
    if ids := [
        it for key in cluster_ids for it in fleet.ids_of(key) if not fleet[it].state.registered
    ]:
        uow.change(adopt, ids, uow.vehicles.ids_serving(cluster_ids))

"""How far ahead trips are planned and vehicles are rented."""

from collections.abc import Iterable
from functools import partial

from app.domain.times import DAY_S, end_of_day
from app.repositories.snapshot import Snapshot
from app.schedule.horizon import roll, rolled, vehicle_horizon
from app.service.context import AppContext
from app.service.settings import ServiceSettings
from app.service.transaction.names import SCHEME
from app.service.transaction.unit_of_work import UnitOfWork

_VEHICLES_AT_ONCE = 100


def rolling_end(settings: ServiceSettings, now: int) -> int:
    """Return the end of the last day within `horizon_days` of now."""
    return end_of_day(now, settings.timezone, settings.horizon_days)


def recurring_end(settings: ServiceSettings, now: int) -> int:
    """Return how far ahead recurring trips are planned.

    It is a day further than rentals are booked, so that the next extension finds none in its way.
    """
    return rolling_end(settings, now) + DAY_S


def horizon_of(uow: UnitOfWork, recurring_until: int | None) -> int:
    """Return how far ahead a cluster's vehicles may be rented, given how far it is planned."""
    return vehicle_horizon(
        uow.scheme.horizon or rolling_end(uow.settings, uow.now), recurring_until, ()
    )


def bookable_until(snapshot: Snapshot) -> int | None:
    """Return until when every cluster's vehicles are for rent, or None if there is no plan."""
    horizon, planned_until = snapshot.scheme.horizon, snapshot.clusters.last_recurring_until()
    return min(horizon, planned_until - DAY_S) if horizon and planned_until else horizon


def widen_scheme_horizon(context: AppContext, *, may_narrow: bool = False) -> bool:
    """Move the last bookable time forward, as days pass and later trips are loaded.

    It reaches a day past the last trip's, for rentals that run over midnight. With
    `may_narrow` it also comes back, as when a trip with a mistyped year has been deleted.
    It says whether anything changed.
    """
    settings = context.settings

    def widen(uow: UnitOfWork) -> bool:
        now, scheme = uow.now, uow.scheme
        last_arrival = uow.trips.last_arrival()
        wanted = max(rolling_end(settings, now), end_of_day(last_arrival, settings.timezone, 1))
        if wanted > (scheme.horizon or 0) or (may_narrow and wanted != scheme.horizon):
            uow.mark_changed(SCHEME)
            uow.schemes.change(horizon=wanted)
            return True
        return False

    return context.transactions.write(widen, fleet=False)


def open_later_days(context: AppContext) -> None:
    """Widen the horizon for a trip that was just planned, and put the new days up for rent."""
    if widen_scheme_horizon(context):
        roll_vehicles(context)


def roll_vehicles(context: AppContext) -> None:
    """Fit each vehicle's free windows to its horizon, and archive its past commitments."""

    def find_behind(uow: UnitOfWork) -> list[str]:
        horizons = _horizons(uow, uow.fleet).items()
        return [key for key, horizon in horizons if rolled(uow.fleet[key], horizon, uow.now)]

    behind = context.transactions.dry_run(find_behind)
    for first in range(0, len(behind), _VEHICLES_AT_ONCE):
        context.transactions.write(partial(_roll, behind[first : first + _VEHICLES_AT_ONCE]))


def _roll(vehicle_ids: Iterable[str], uow: UnitOfWork) -> None:
    for vehicle_id, horizon in _horizons(uow, vehicle_ids).items():
        uow.change(roll, vehicle_id, horizon)


def _horizons(uow: UnitOfWork, vehicle_ids: Iterable[str]) -> dict[str, int]:
    if (horizon := uow.scheme.horizon) is None:
        return {}
    cluster_of = {key: uow.fleet[key].state.cluster_id for key in sorted(vehicle_ids)}
    until = uow.clusters.recurring_until(set(cluster_of.values()))
    return {key: vehicle_horizon(horizon, until.get(it), ()) for key, it in cluster_of.items()}

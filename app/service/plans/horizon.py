"""How far ahead trips are planned and vehicles are rented."""

from collections.abc import Iterable
from functools import partial

from app.domain.commitments import Commitment
from app.domain.times import DAY_S, end_of_day
from app.domain.vehicles import Vehicle
from app.service.context import AppContext
from app.service.settings import ServiceSettings
from app.service.transaction.transaction import SCHEME, Transaction
from app.service.transaction.unit_of_work import UnitOfWork
from app.store import clusters
from app.store import households as household_store
from app.store import scheme as scheme_store

# Commitments stay in a vehicle's live schedule this long after they end.
_HISTORY_S = DAY_S
_VEHICLES_AT_ONCE = 100


def rolling_end(settings: ServiceSettings, now: int) -> int:
    """Return the end of the last day within `horizon_days` of now."""
    return end_of_day(now, settings.timezone, settings.horizon_days)


def recurring_end(settings: ServiceSettings, now: int) -> int:
    """Return how far ahead recurring trips are planned.

    It is a day further than rentals are booked, so that the next extension finds none in its way.
    """
    return rolling_end(settings, now) + DAY_S


def vehicle_horizon(
    scheme_horizon: int, recurring_until: int | None, commitments: Iterable[Commitment]
) -> int:
    """Return how far ahead a vehicle may be rented: not into time that is still to be planned."""
    wanted = scheme_horizon if recurring_until is None else recurring_until - DAY_S
    return max([wanted, *(each.end for each in commitments if each.request)])


def widen_scheme_horizon(context: AppContext, *, may_narrow: bool = False) -> None:
    """Move the last bookable time forward, as days pass and later trips are loaded.

    It reaches a day past the last trip's, for rentals that run over midnight. With
    `may_narrow` it also comes back, as when a trip with a mistyped year has been deleted.
    """
    settings = context.settings

    def widen(transaction: Transaction) -> None:
        now, scheme = transaction.now, transaction.scheme
        last_arrival = household_store.last_arrival(transaction.connection)
        wanted = max(rolling_end(settings, now), end_of_day(last_arrival, settings.timezone, 1))
        if wanted > (scheme.horizon or 0) or (may_narrow and wanted != scheme.horizon):
            transaction.require_unchanged(SCHEME)
            transaction.mark_changed(SCHEME)
            scheme_store.change(transaction.writes, scheme.id, horizon=wanted)

    context.transactions.write_rows(widen)


def roll_vehicles(context: AppContext) -> None:
    """Fit each vehicle's free windows to its horizon, and archive its past commitments."""
    behind = context.transactions.dry_run(
        lambda uow: [it.id for it in _moved_on(uow, uow.vehicles)]
    )
    for first in range(0, len(behind), _VEHICLES_AT_ONCE):
        context.transactions.write(partial(_roll, behind[first : first + _VEHICLES_AT_ONCE]))


def _roll(vehicle_ids: Iterable[str], uow: UnitOfWork) -> None:
    for vehicle in _moved_on(uow, vehicle_ids):
        uow.put(vehicle)


def _moved_on(uow: UnitOfWork, vehicle_ids: Iterable[str]) -> list[Vehicle]:
    """Return those of these vehicles that are behind, each moved on to today."""
    horizon, vehicles = uow.scheme.horizon, [uow.vehicles[each] for each in vehicle_ids]
    if horizon is None:
        return []
    until = clusters.recurring_until(uow.connection, {it.state.cluster_id for it in vehicles})
    return [rolled for each in vehicles if (rolled := _rolled(each, horizon, until, uow.now))]


def _rolled(
    vehicle: Vehicle, horizon: int, recurring_until: dict[str, int], now: int
) -> Vehicle | None:
    """Return the vehicle moved on to today, or None if it is up to date.

    History is archived a whole day at a time, so that each vehicle is written once a day.
    """
    vehicle_state, before = vehicle.state, (now - _HISTORY_S) // DAY_S * DAY_S
    wanted = vehicle_horizon(horizon, recurring_until.get(vehicle_state.cluster_id), ())
    if not vehicle_state.horizon:
        # It was registered in a cluster that has no plan, so its owners' trips are not known yet.
        return None
    commitments = vehicle.commitments()
    if wanted < vehicle_state.horizon:
        # What is booked stays, with time to drive back to the base.
        booked_until = vehicle_horizon(0, None, commitments) + DAY_S
        wanted = max(wanted, min(booked_until, vehicle_state.horizon))
    has_history = any(each.end < before for each in commitments)
    if not has_history and (vehicle_state.retired or wanted == vehicle_state.horizon):
        return None
    return vehicle._replace(state=vehicle_state._replace(horizon=wanted)).without_history(before)

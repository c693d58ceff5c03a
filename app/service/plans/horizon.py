"""How far ahead trips are planned and vehicles are rented."""

from collections.abc import Iterable

from app.domain.commitments import Commitment
from app.domain.times import DAY_S, end_of_day
from app.domain.vehicles import Vehicle
from app.service.context import Service
from app.service.settings import ServiceSettings
from app.store import clusters, registry
from app.store import scheme as scheme_store

# Commitments stay in a vehicle's live schedule this long after they end.
_HISTORY_S = DAY_S
_VEHICLES_AT_ONCE = 300


def rolling_end(settings: ServiceSettings, now: int) -> int:
    return end_of_day(now, settings.timezone, settings.horizon_days)


def recurring_end(settings: ServiceSettings, now: int) -> int:
    """A day past the rentals, so that the next extension finds no rental in its way."""
    return rolling_end(settings, now) + DAY_S


def vehicle_horizon(
    scheme_horizon: int, recurring_until: int | None, commitments: Iterable[Commitment]
) -> int:
    """Time in which owners' trips are still to be planned is not rented."""
    wanted = scheme_horizon if recurring_until is None else recurring_until - DAY_S
    return max([wanted, *(each.end for each in commitments if each.request)])


def widen_scheme_horizon(service: Service) -> None:
    """It reaches a day past the last trip's, for rentals that run over midnight."""
    settings = service.settings
    with service.reading() as connection:
        last_arrival = registry.last_arrival(connection)
    with service.engine.begin() as connection:
        now = service.clock()
        scheme = scheme_store.read(connection, now, lock=True)
        wanted = max(rolling_end(settings, now), end_of_day(last_arrival, settings.timezone, 1))
        if wanted > (scheme.horizon or 0):
            scheme_store.set_horizon(connection, wanted)


def roll_vehicles(service: Service) -> None:
    """Extend each vehicle's free windows to its horizon, and let go of its past."""
    with service.ledger.rehearse() as draft:
        horizon, until = draft.scheme.horizon, clusters.recurring_until(draft.connection)
        if horizon is None:
            return
        behind = [
            vehicle.id
            for vehicle in draft.vehicles.values()
            if _rolled(vehicle, horizon, until, draft.now)
        ]
    for first in range(0, len(behind), _VEHICLES_AT_ONCE):
        with service.ledger.write() as draft:
            until = clusters.recurring_until(draft.connection)
            for vehicle_id in behind[first : first + _VEHICLES_AT_ONCE]:
                if rolled := _rolled(draft.vehicles[vehicle_id], horizon, until, draft.now):
                    draft.put(rolled)


def _rolled(
    vehicle: Vehicle, horizon: int, recurring_until: dict[str, int], now: int
) -> Vehicle | None:
    """None if it is up to date. History goes a whole day at a time, to write each vehicle daily."""
    terms, before = vehicle.terms, (now - _HISTORY_S) // DAY_S * DAY_S
    wanted = vehicle_horizon(horizon, recurring_until.get(terms.cluster_id), ())
    has_history = any(each.end < before for each in vehicle.commitments())
    if not has_history and (terms.retired or wanted <= terms.horizon):
        return None
    extended = terms._replace(horizon=max(wanted, terms.horizon))
    return vehicle._replace(terms=extended).without_history(before)

"""How far ahead each vehicle may be rented, and moving it on as the days pass."""

from collections.abc import Iterable

from app.domain.commitments import Commitment
from app.domain.times import DAY_S
from app.domain.vehicles import Vehicle
from app.schedule.schedule import Schedule

# Commitments stay in a vehicle's live schedule this long after they end.
_HISTORY_S = DAY_S


def vehicle_horizon(
    scheme_horizon: int, recurring_until: int | None, commitments: Iterable[Commitment]
) -> int:
    """Return how far ahead a vehicle may be rented: not into time that is still to be planned."""
    wanted = scheme_horizon if recurring_until is None else recurring_until - DAY_S
    return max([wanted, *(each.end for each in commitments if _is_rented(each))])


def _is_rented(commitment: Commitment) -> bool:
    """A member's reservation may lie far beyond the horizon, and does not move it."""
    return commitment.request is not None and not commitment.request.own_cluster_id


def roll(schedule: Schedule, vehicle_id: str, horizon: int) -> None:
    """Fit a vehicle's free windows to this horizon, and archive its past commitments."""
    if vehicle := rolled(schedule.fleet[vehicle_id], horizon, schedule.now):
        schedule.put(vehicle)


def rolled(vehicle: Vehicle, horizon: int, now: int) -> Vehicle | None:
    """Return the vehicle moved on to today, or None if it is up to date.

    History is archived a whole day at a time, so that each vehicle is written once a day.
    """
    state, before = vehicle.state, (now - _HISTORY_S) // DAY_S * DAY_S
    if not state.horizon:
        # It was registered in a cluster that has no plan, so its owners' trips are not known yet.
        return None
    commitments = vehicle.commitments()
    if horizon < state.horizon:
        # What is booked stays, with time to drive back to the base.
        booked_until = vehicle_horizon(0, None, commitments) + DAY_S
        horizon = max(horizon, min(booked_until, state.horizon))
    has_history = any(each.end < before for each in commitments)
    if not has_history and (state.retired or horizon == state.horizon):
        return None
    return vehicle._replace(state=state._replace(horizon=horizon)).without_history(before)

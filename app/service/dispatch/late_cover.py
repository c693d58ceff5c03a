"""When no vehicle can be in time: giving a flagged commitment to the one that can come soonest."""

import math
from collections.abc import Iterator
from itertools import islice

from app.domain.causes import why_unsuited
from app.domain.commitments import Commitment
from app.domain.dispatch.outlook import LOOKAHEAD_S, Outlook, Progress
from app.domain.dispatch.tasks import Agenda, tasks_of
from app.domain.places import great_circle_m
from app.domain.times import HOUR_S
from app.domain.vehicles import RECOVERY_S, Vehicle
from app.schedule.charging import can_serve_late
from app.schedule.delays import pass_on
from app.schedule.schedule import vehicles_for
from app.service.schedule.forecasts import Forecasts

# Until this long before it starts, a vehicle that is in time may yet become free.
_AHEAD_S = HOUR_S
# How many of the nearest vehicles are tried.
_NEAREST = 20


def is_urgent(commitment: Commitment, now: int) -> bool:
    """Say whether it is a flagged ride or rental that starts soon, or may still be served late."""
    return (
        commitment.kind in ("ride", "rental")
        and not commitment.will_be_driven
        and now - RECOVERY_S <= commitment.start <= now + _AHEAD_S
    )


def is_touched(commitment: Commitment, progress: Progress | None) -> bool:
    """Say whether a vehicle has done any of a commitment's tasks."""
    return progress is not None and any(it.id in progress.done for it in tasks_of(commitment))


def move_to_soonest(forecasts: Forecasts, vehicle_id: str) -> Iterator[str]:
    """Move each urgent commitment of a vehicle that another would reach clearly sooner.

    It stays flagged, since it is still late. Yields the id of each vehicle that takes one.
    """
    uow, progress = forecasts.uow, forecasts.progress(vehicle_id)
    for each in [it for it in uow.fleet[vehicle_id].fixed if is_urgent(it, uow.now)]:
        own = uow.fleet[vehicle_id]
        if each not in own.fixed or is_touched(each, progress):
            continue
        if _was_cut_short_unseen(own, each, progress):
            continue
        # A vehicle that does not report may have served it, so it is as of the latest report.
        outlook = forecasts.forecaster.as_of(Agenda.of(own), progress, uow.now + _AHEAD_S)
        to_beat = _reached_at(outlook, each) - uow.settings.late_after_s
        if helper := _soonest(forecasts, own, each, min(to_beat, each.start + RECOVERY_S + 1)):
            uow.change(pass_on, each, own.id, helper.id)
            yield helper.id


def _was_cut_short_unseen(own: Vehicle, commitment: Commitment, progress: Progress | None) -> bool:
    """Say whether the vehicle was withdrawn during it, with no report of where its riders are."""
    return (progress is None or progress.at < commitment.start) and any(
        each.kind == "withdrawal" and commitment.start < each.start < commitment.end
        for each in own.fixed
    )


def _soonest(
    forecasts: Forecasts, own: Vehicle, commitment: Commitment, to_beat: float
) -> Vehicle | None:
    """Return the vehicle that would reach a commitment first, if that is before `to_beat`."""
    uow, best = forecasts.uow, None
    if to_beat <= max(commitment.start, uow.now):
        return None
    for metres, vehicle_id in _nearby(forecasts, own, commitment):
        if max(uow.now + metres * uow.travel.least_s_per_m, commitment.start) >= to_beat:
            break
        if (at := _offer(forecasts, uow.fleet[vehicle_id], commitment, to_beat)) < to_beat:
            best, to_beat = uow.fleet[vehicle_id], at
    return best


def _nearby(forecasts: Forecasts, own: Vehicle, commitment: Commitment) -> list[tuple[float, str]]:
    """Return the distance and id of the nearest vehicles that suit it, and that are reporting."""
    uow, request = forecasts.uow, commitment.request
    allowed = vehicles_for(uow.fleet, request) if request else None
    distances = sorted(
        (great_circle_m(each.place, commitment.origin), each.vehicle_id)
        for each in forecasts.positions
        if each.vehicle_id != own.id
        and each.at >= uow.now - uow.settings.silent_after_s
        and (allowed is None or each.vehicle_id in allowed)
    )
    suited = (it for it in distances if not why_unsuited(uow.fleet[it[1]].state, commitment))
    nearest = list(islice(suited, _NEAREST))
    forecasts.load(vehicle_id for _, vehicle_id in nearest)
    return nearest


def _offer(forecasts: Forecasts, vehicle: Vehicle, commitment: Commitment, to_beat: float) -> float:
    """Return when a vehicle would reach the commitment, or infinity if that is of no use.

    It is of none if it is not before `to_beat`, or if others would be later for it.
    """
    now, progress = forecasts.uow.now, forecasts.progress(vehicle.id)
    if progress is None or vehicle.state.horizon < commitment.end:
        return math.inf

    def outlook(*added: Commitment) -> Outlook:
        agenda = Agenda.of(vehicle._replace(fixed=(*vehicle.fixed, *added)))
        # It can set off only now, whenever it last reported.
        return forecasts.forecaster.as_of(agenda, progress._replace(at=now), now + LOOKAHEAD_S)

    commitment = commitment._replace(standing="late")
    if not forecasts.uow.change(can_serve_late, vehicle, commitment):
        return math.inf
    after = outlook(commitment)
    late_s = {each.commitment.id: each.late_s for each in after.pending}
    if (at := _reached_at(after, commitment)) >= to_beat or any(
        late_s.get(it.commitment.id, math.inf) > max(it.late_s, 0) for it in outlook().pending
    ):
        return math.inf
    return at


def _reached_at(outlook: Outlook, commitment: Commitment) -> float:
    own = (each.tasks[0].at for each in outlook.pending if each.commitment.id == commitment.id)
    return next(own, math.inf)

"""Changing several vehicles' commitments at once: all of them, or none."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from app.domain.causes import why_unsuited
from app.domain.charge_levels import km_of
from app.domain.commitments import Commitment
from app.domain.refit import refit, split_settled
from app.domain.vehicles import VehicleState
from app.schedule.schedule import Schedule

# New commitments, by the id of the vehicle that is to have them.
Given = Mapping[str, Sequence[Commitment]]


class Held(NamedTuple):
    """A commitment, and the vehicle that has it or had it last."""

    vehicle_id: str
    commitment: Commitment


class _Change(NamedTuple):
    state: VehicleState
    commitments: list[Commitment]


def exchange(schedule: Schedule, gone_ids: Collection[str], given: Given) -> bool:
    """Take some commitments off these vehicles and give them others, if all can then be kept."""
    changes = _changes(schedule, gone_ids, given)
    return changes is not None and schedule.set_all(changes)


def too_much(
    schedule: Schedule,
    gone_ids: Collection[str],
    given: Given,
    may_lose: Callable[[Commitment], bool],
) -> Held | None:
    """Return what to leave out of an exchange that fails, if that is for want of charge.

    It is a rental if one may be lost, or else the ride that drives furthest for each of its trips.
    """
    changes = _changes(schedule, gone_ids, given) if schedule.fleet.electric_ids else None
    if not changes:
        return None
    held = {it.id: Held(own.id, it) for own, _ in changes for it in given[own.id] if may_lose(it)}

    def worth_losing(each: Commitment) -> tuple[bool, bool, float]:
        km_a_trip = km_of(each, schedule.travel) / max(len(each.trip_ids), 1)
        return each.id in held, not each.ride, km_a_trip

    choose = partial(max, key=worth_losing)
    for state, commitments in changes:
        settled, _ = split_settled(schedule.fleet[state.id], schedule.now, schedule.travel)
        vehicle = schedule.less_late(state, commitments)
        if drained := schedule.batteries.to_give_up(vehicle, settled, choose):
            return held.get(drained[0].id)
    # Each vehicle could manage alone, so it is the plugs that are too few for them all.
    return max(held.values(), key=lambda each: worth_losing(each.commitment), default=None)


def _changes(schedule: Schedule, gone_ids: Collection[str], given: Given) -> list[_Change] | None:
    """Return what each changed vehicle would have, or None if one has no time for it."""
    changes = []
    for key, new in given.items():
        vehicle = schedule.fleet[key]
        if {it for it in vehicle.commitments() if it.id in gone_ids} == set(new):
            continue
        settled, later = split_settled(vehicle, schedule.now, schedule.travel)
        if any(each.id in gone_ids for each in settled):
            return None
        # What is at risk stays so, until the backlog tries it again.
        settled += [each for each in later if not each.will_be_driven]
        others = (each for each in later if each.will_be_driven and each.id not in gone_ids)
        fitted = refit(vehicle.state, settled, [*others, *new], schedule.now, schedule.travel)
        if fitted.evicted or any(why_unsuited(vehicle.state, each) for each in new):
            return None
        changes.append(_Change(vehicle.state, fitted.kept))
    return changes

"""How much charge a running vehicle has at any time, and what a report of it changes."""

from collections.abc import Iterator, Sequence
from heapq import merge
from typing import NamedTuple

from app.domain.commitments import Commitment
from app.domain.energy.state import EnergyState
from app.domain.energy.workloads import Duty
from app.domain.places import Place, great_circle_m
from app.domain.rentals import distance_km_of
from app.domain.times import HOUR_S
from app.domain.travel import Travel
from app.domain.vehicles import RECOVERY_S, Vehicle, set_off_at

# A report changes the schedule only if it is this much of a battery below the plan, or above it.
_LOWER, _HIGHER = 0.01, 0.03
# Roads against straight lines, for a vehicle that is off its way.
_DETOUR = 1.3

Duties = Sequence[tuple[Commitment, Duty]]


class Stage(NamedTuple):
    """A duty or a session, with the energy before the drive to it, as it starts, and after it."""

    # None for a session.
    commitment: Commitment | None
    duty: Duty
    comes_from: Place
    before_kwh: float
    start_kwh: float
    end_kwh: float


def km_of(commitment: Commitment, travel: Travel) -> float:
    """Return how far a vehicle drives in a commitment. A withdrawal is taken to use no energy."""
    if commitment.request:
        return distance_km_of(commitment.request, travel)
    if commitment.kind == "withdrawal":
        return 0
    ride, place, metres = commitment.ride, commitment.origin, 0.0
    for stop in ride.stops[ride.stops_made : -1] if ride else ():
        if stop.place != place:
            metres, place = metres + travel.distance_m(place, stop.place), stop.place
    return (metres + travel.distance_m(place, commitment.destination)) / 1000


def duties_of(vehicle: Vehicle, travel: Travel) -> Duties:
    """Return each commitment that uses the battery or the vehicle's time, with its duty.

    The schedule does not move a vehicle for what it serves late, so that counts as a round trip.
    """
    state, duties = vehicle.state, list[tuple[Commitment, Duty]]()
    place, free_at = state.place, state.since
    commitments = vehicle.commitments()
    for number, each in enumerate(commitments):
        if each.will_be_driven:
            origin = None if each.kind == "withdrawal" else each.origin
            if each.end >= free_at:
                place, free_at = each.destination, each.end
            buffer_s = state.owner_buffer_s if each.ride else 0
            duty = Duty(origin, place, each.start, each.end, km_of(each, travel), buffer_s)
        elif each.standing == "late":
            metres = travel.distance_m(place, each.origin) + travel.distance_m(
                each.destination, place
            )
            km = km_of(each, travel) + metres / 1000
            # Charging must still end in time for what follows, which may mean setting off sooner.
            after = next((it for it in commitments[number:] if it.will_be_driven), None)
            leaves = each.start
            if after and after.kind != "withdrawal":
                leaves = set_off_at(place, after, state, travel)
            start = min(each.start, max(leaves, free_at, *(it.start for _, it in duties[-1:])))
            duty = Duty(place, place, start, each.end + RECOVERY_S, km)
        else:
            continue
        duties.append((each, duty))
    return duties


def stages(place: Place, duties: Duties, energy: EnergyState, travel: Travel) -> Iterator[Stage]:
    """Follow a vehicle from its last known `place`, and yield the stages since its known charge."""
    battery, kwh = energy.battery, energy.charge * energy.battery.kwh
    sessions = (
        (None, Duty(it.place, it.place, it.start, it.end, 0), it.kw) for it in energy.sessions
    )
    work = ((commitment, duty, 0.0) for commitment, duty in duties)
    for commitment, duty, kw in merge(work, sessions, key=lambda each: each[1].start):
        comes_from, place, before = place, duty.destination, kwh
        if duty.start >= energy.at:
            if duty.origin not in (None, comes_from):
                kwh -= travel.distance_m(comes_from, duty.origin) / 1000 * battery.kwh_per_km
        elif commitment is None and duty.end > energy.at:
            duty = duty._replace(start=energy.at)
        else:
            continue
        start_kwh = kwh
        if commitment is None:
            # A battery that has been towed in is empty, and no less.
            kwh = min(max(kwh, 0) + kw * (duty.end - duty.start) / HOUR_S, battery.kwh)
        else:
            kwh -= duty.km * battery.kwh_per_km
        yield Stage(commitment, duty, comes_from, before, start_kwh, kwh)


def stages_of(vehicle: Vehicle, travel: Travel) -> list[Stage]:
    """Return a vehicle's stages since its known charge. Without a battery it has none."""
    if vehicle.energy is None:
        return []
    return list(stages(vehicle.state.place, duties_of(vehicle, travel), vehicle.energy, travel))


def kwh_after(
    place: Place, duties: Duties, energy: EnergyState, until: int, travel: Travel
) -> float:
    """Return the energy that is left after all the duties that start before a time.

    Sessions count only up to that time.
    """
    kwh = energy.charge * energy.battery.kwh
    for stage in stages(place, duties, energy, travel) if duties or energy.sessions else ():
        if stage.duty.start >= until:
            break
        kwh = stage.end_kwh if stage.commitment else kwh_during(stage, until)
    return kwh


def charge_after(vehicle: Vehicle, until: int, travel: Travel) -> float:
    """Return `kwh_after` as a share of the battery. A new battery is taken to be full."""
    if (energy := vehicle.energy) is None:
        return 1
    duties = duties_of(vehicle, travel)
    return kwh_after(vehicle.state.place, duties, energy, until, travel) / energy.battery.kwh


def kwh_during(stage: Stage, at: int) -> float:
    """Return the energy at a time in a stage, or at its end if that is sooner."""
    start, end = stage.duty.start, stage.duty.end
    share = (at - start) / (end - start) if at < end else 1
    return stage.start_kwh + share * (stage.end_kwh - stage.start_kwh)


def corrected(
    energy: EnergyState,
    staged: Sequence[Stage],
    at: int,
    place: Place,
    charge: float,
    travel: Travel,
) -> EnergyState | None:
    """Return the state after a report of the charge, or None if the report bears the plan out.

    Nobody knows how far a ride or a rental has yet to go. So during one, a report counts only if
    the vehicle would end lower than planned even by the direct way.
    """
    battery = energy.battery
    if at < energy.at:
        return None

    def left_kwh(comes_from: Place, goal: Place) -> float:
        return _left_km(place, comes_from, goal, travel) * battery.kwh_per_km

    stage = next((each for each in staged if not _is_over(each, at)), None)
    known_at, reported = at, charge * battery.kwh
    if stage is None:
        planned = staged[-1].end_kwh if staged else energy.charge * battery.kwh
        surplus = reported - planned
    elif stage.duty.origin is None:
        planned, surplus = stage.before_kwh, reported - stage.before_kwh
    elif stage.duty.start >= at:
        planned = stage.before_kwh
        surplus = reported - left_kwh(stage.comes_from, stage.duty.origin) - stage.start_kwh
    elif stage.commitment is None:
        planned = kwh_during(stage, at)
        surplus = reported - planned
    else:
        known_at, planned = stage.duty.start, stage.before_kwh
        surplus = reported - left_kwh(stage.duty.origin, stage.duty.destination) - stage.end_kwh
        surplus = surplus if stage.commitment.kind == "reposition" else min(surplus, 0)
    if -_LOWER < surplus / battery.kwh < _HIGHER:
        return None
    return energy._replace(at=known_at, charge=(planned + surplus) / battery.kwh)


def _is_over(stage: Stage, at: int) -> bool:
    commitment = stage.commitment
    if commitment and not commitment.will_be_driven:
        return commitment.start < at
    return (
        stage.duty.end <= at
        and stage.duty.start < at
        and not (commitment and commitment.handover == "out")
    )


def _left_km(place: Place, comes_from: Place, goal: Place, travel: Travel) -> float:
    """Estimate the way from anywhere to `goal` by the scheduled leg, so as to need no new route."""
    left_m, straight_m = great_circle_m(place, goal), great_circle_m(comes_from, goal)
    leg_m = travel.distance_m(comes_from, goal)
    if left_m < straight_m:
        return leg_m * left_m / straight_m / 1000
    return (leg_m + (left_m - straight_m) * _DETOUR) / 1000

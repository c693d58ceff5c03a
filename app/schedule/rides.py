"""Taking trips off their rides without a new plan, so that nobody else's ride or rental changes."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from app.domain.commitments import Commitment, Ride, rides_in
from app.domain.dispatch.tasks import tasks_of
from app.domain.places import Place
from app.domain.plans import Stop
from app.domain.refit import last_fixed, split_settled
from app.domain.vehicles import VehicleState, set_off_at
from app.schedule.repair import repair
from app.schedule.schedule import Schedule


class Sighting(NamedTuple):
    """What a vehicle has lately reported: its place, if on the roads, and its tasks done."""

    place: Place | None
    done: Collection[str]


def free_rides(
    schedule: Schedule,
    vehicle_ids: Iterable[str],
    trip_ids: Collection[str],
    seen: Mapping[str, Sighting] | None = None,
) -> None:
    """Take trips off these vehicles' rides, unless their riders have boarded. Other stops stay."""
    for vehicle_id in vehicle_ids:
        vehicle, sighting = schedule.fleet[vehicle_id], (seen or {}).get(vehicle_id)
        settled, later = split_settled(vehicle, schedule.now, schedule.travel)
        if called_off := [it for it in settled if _is_called_off(schedule, it, trip_ids, sighting)]:
            settled, unbegun = _stopped(schedule, vehicle.state, settled, called_off, sighting)
            later = [*unbegun, *later]
        left = [it for each in later for it in _without(schedule, each, trip_ids)]
        stays = []
        for each in settled:
            first, *rest = _without(
                schedule, each, _yet_to_board(schedule, each, trip_ids, sighting)
            )
            # It keeps its id, and so its tasks that are done stay done.
            stays.append(first._replace(id=each.id))
            left += rest
        if (stays, left) != (settled, later):
            repair(schedule, vehicle.state, stays, left)


def _yet_to_board(
    schedule: Schedule, commitment: Commitment, trip_ids: Collection[str], sighting: Sighting | None
) -> set[str]:
    """Return those of the trips that a ride under way is to pick up after its first stop."""
    if not (commitment.ride and commitment.will_be_driven):
        return set()
    done = sighting.done if sighting else ()
    return {
        trip_id
        for task in tasks_of(commitment)[1:]
        for trip_id, _ in task.trips
        if task.kind == "pickup" and task.at > schedule.now and task.id not in done
        if trip_id in trip_ids and not commitment.ride.stops_made
    }


def _is_called_off(
    schedule: Schedule, commitment: Commitment, trip_ids: Collection[str], sighting: Sighting | None
) -> bool:
    """Whether it is a ride for one of the trips, and its vehicle is only on its way to it."""
    if (
        not commitment.ride
        or commitment.ride.stops_made
        or commitment.trip_ids.isdisjoint(trip_ids)
    ):
        return False
    if sighting and any(each.id in sighting.done for each in tasks_of(commitment)):
        return False
    is_overdue = commitment.at_risk or (sighting is not None and commitment.end > schedule.now)
    is_all_gone = all(each in trip_ids for each in commitment.trip_ids)
    return commitment.start > schedule.now or (is_overdue and is_all_gone)


def _stopped(
    schedule: Schedule,
    state: VehicleState,
    settled: Sequence[Commitment],
    called_off: Sequence[Commitment],
    sighting: Sighting | None,
) -> tuple[list[Commitment], list[Commitment]]:
    """Return what is still settled, with where that leaves the vehicle, and what no longer is."""
    now, travel = schedule.now, schedule.travel
    first = next((each for each in called_off if each.will_be_driven), None)
    unbegun = [
        each
        for each in settled
        if each in called_off
        or (first and each.start > max(first.start, now) and not each.is_immovable)
    ]
    stays = [each for each in settled if each not in unbegun]
    last = last_fixed(state, stays)
    if first and sighting and sighting.place and last.end <= now:
        marker = schedule.empty_drive(sighting.place, sighting.place, now, now)
        stays = [*(it for it in stays if not it.is_marker), marker._replace(is_incident=True)]
    elif first and last.end <= now:
        # With no word of where it is, it is known to be free only once it has got there.
        left_at = max(set_off_at(last.destination, first, state, travel), last.end)
        there = max(min(travel.arrival(last.destination, first.origin, left_at), first.start), now)
        stays.append(schedule.empty_drive(first.origin, first.origin, there, there))
    return stays, unbegun


def _without(
    schedule: Schedule, commitment: Commitment, trip_ids: Collection[str]
) -> Iterator[Commitment]:
    ride = commitment.ride
    if ride is None or commitment.trip_ids.isdisjoint(trip_ids):
        yield commitment
        return
    stops = tuple(each for each in ride.stops if each.trip_id not in trip_ids)
    boarding_s = commitment.end - ride.stops[-1].at
    if any(
        schedule.travel.arrival(before.place, after.place, before.at + boarding_s) > after.at
        for before, after in pairwise(stops)
    ):
        # A detour can be quicker than the direct way. Then the ride stays until the next plan.
        yield commitment
        return
    # The empty drives that replace the stops are kept only if what follows needs them.
    place, free_at = commitment.origin, commitment.start
    for number, part in enumerate(rides_in(stops)):
        yield from _empty_drive(schedule, commitment, place, free_at, part[0].place, part[0].at)
        place, free_at = part[-1].place, part[-1].at + boarding_s
        yield commitment._replace(
            id=f"{commitment.id}/{number}",
            origin=part[0].place,
            destination=place,
            start=part[0].at,
            end=free_at,
            ride=_with_stops(ride, part),
        )
    yield from _empty_drive(
        schedule, commitment, place, free_at, commitment.destination, commitment.end
    )


def _with_stops(ride: Ride, stops: tuple[Stop, ...]) -> Ride:
    household_of = dict(zip(ride.stops, ride.household_ids, strict=True))
    return replace(ride, stops=stops, household_ids=tuple(household_of[each] for each in stops))


def _empty_drive(
    schedule: Schedule, ride: Commitment, origin: Place, start: int, destination: Place, end: int
) -> Iterator[Commitment]:
    if not ride.at_risk and origin != destination:
        yield schedule.empty_drive(origin, destination, start, end)

"""Taking trips off their rides without a new plan, so that nobody else's ride or rental changes."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

from app.domain.commitments import Commitment, Ride, rides_in
from app.domain.places import Place
from app.domain.plans import Stop
from app.domain.refit import split_settled
from app.schedule.repair import repair
from app.schedule.schedule import Schedule


def free_rides(schedule: Schedule, vehicle_ids: Iterable[str], trip_ids: Collection[str]) -> None:
    """Take trips off these vehicles' rides that have not set off. Other stops stay."""
    for vehicle_id in vehicle_ids:
        vehicle = schedule.fleet[vehicle_id]
        settled, later = split_settled(vehicle, schedule.now, schedule.travel)
        left = [it for each in later for it in _without(schedule, each, trip_ids)]
        if left != later:
            repair(schedule, vehicle.state, settled, left)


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

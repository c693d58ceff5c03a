"""Fitting new trips into a cluster's schedule, by planning only the vehicles and hours near."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from app.domain.features import in_words
from app.domain.places import Place, great_circle_m
from app.domain.plans import ClusterPlan
from app.domain.times import HOUR_S
from app.domain.trips import Trip
from app.schedule.exchange import Held
from app.schedule.repair import Unassigned, reassign
from app.schedule.replanning import divided, leeway_of
from app.schedule.schedule import Schedule
from app.schedule.stretches import Owners, Stretch

# So many vehicles are tried first for each trip, and then the whole cluster.
NEAREST = 12
# Town driving, as the crow flies. It only ranks the vehicles.
_S_PER_M = 0.15


class Misfit(NamedTuple):
    """New trips that were not fitted in."""

    trips: list[Trip]
    # Whether there is no room. If not, a battery or a stand-in's ride was in the way, for which a
    # plan of the whole cluster has more means.
    is_full: bool
    reason: str = "no vehicle is free for it then"


class _Part(NamedTuple):
    since: int
    until: int
    trips: list[Trip]


def serve_trips(schedule: Schedule, cluster_id: str, trips: Sequence[Trip]) -> Misfit | None:
    """Fit new trips in at no cost to another trip. If some do not fit, undo the attempt.

    Rentals give way only where the whole cluster has no other room.
    """
    owners = Owners(schedule, cluster_id)
    if not owners.vehicles:
        return Misfit(list(trips), is_full=False)
    for trip in trips:
        if not any(owners.suits(key, trip) for key in owners.vehicles):
            wants = trip.needs | {f"{trip.passengers} seats"} if trip.passengers > 1 else trip.needs
            return Misfit([trip], True, f"the fleet has no vehicle with {in_words(wants)}")
    periods = [(each.earliest_departure, each.latest_arrival) for each in trips]
    left = [
        _Part(since, until, [trips[number] for number in numbers])
        for since, until, numbers in divided(owners, periods)
    ]
    leeway, found = leeway_of(schedule, "quick"), list[tuple[Stretch, ClusterPlan, _Part]]()
    for is_whole in (False, True) if len(owners.vehicles) > NEAREST else (True,):
        stretches = [
            Stretch(owners if is_whole else _nearest(owners, own), since, until, new_trips=own)
            for since, until, own in left
        ]
        plans = schedule.planner.solve([each.problem(leeway, is_whole) for each in stretches])
        tried = list(zip(stretches, plans, left, strict=True))
        found += ((it, plan, part) for it, plan, part in tried if plan and not plan.unplanned)
        left = [part for _, plan, part in tried if not plan or plan.unplanned]
    if left:
        failed = [(stretch, plan) for stretch, plan, part in tried if part in left]
        is_full = all(plan and not stretch.has_lent_time for stretch, plan in failed)
        return Misfit([each for part in left for each in part.trips], is_full)
    displaced: list[Held] = []
    for stretch, solved, part in found:
        if (loss := stretch.apply(solved)) is None:
            return Misfit(part.trips, is_full=False)
        displaced += loss.rentals
    reassign(schedule, (Unassigned(*it, is_permanent=True, cause="owner_trip") for it in displaced))
    return None


def _nearest(owners: Owners, trips: Sequence[Trip]) -> Owners:
    """Return the vehicles that come closest to having the time for one of these trips."""
    chosen: set[str] = set()
    for trip in trips:
        ranked = sorted(
            (not owners.suits(key, trip), _lacking_s(owners, key, trip), key)
            for key in owners.vehicles
        )
        chosen.update(key for *_, key in ranked[:NEAREST])
    return owners.only(chosen)


def _lacking_s(owners: Owners, vehicle_id: str, trip: Trip) -> float:
    """Estimate by how much a vehicle's best gap is too short for a trip, or else too long."""

    def drive_s(origin: Place, destination: Place) -> float:
        return great_circle_m(origin, destination) * _S_PER_M

    own_s, least_s = drive_s(trip.origin, trip.destination), float(24 * HOUR_S)
    for before, after in pairwise([owners.busy_with[vehicle_id], *owners.ahead[vehicle_id], None]):
        if before and (not after or after.start > trip.earliest_departure):
            comes = before.end + drive_s(before.destination, trip.origin)
            due = after.start - drive_s(trip.destination, after.origin) if after else 2.0**62
            ends = max(comes, trip.earliest_departure) + own_s
            least_s = min(least_s, ends - min(due, trip.latest_arrival))
            if before.end > trip.latest_arrival:
                break
    return least_s

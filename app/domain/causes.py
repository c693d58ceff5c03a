"""Why a vehicle cannot keep a ride or a rental, as those affected are told."""

from collections.abc import Sequence
from typing import Literal

from app.domain.commitments import Commitment
from app.domain.refit import last_fixed
from app.domain.travel import Travel
from app.domain.vehicles import Vehicle, VehicleState

Cause = Literal[
    # The vehicle is needed for something else, at that time or too close to it.
    "vehicle_withdrawn",
    "late_return",
    "owner_trip",
    "stand_in",
    "other_rental",
    # Its own reports show that it is behind its schedule, or is somewhere else.
    "vehicle_late",
    # The operator sold it, gave it to another cluster, or changed its seats or features.
    "vehicle_sold",
    "vehicle_moved",
    "vehicle_changed",
    # A plan no longer needed it. That happens only while there is no register.
    "vehicle_retired",
    # The trips are the same, but drive times or other rules are not.
    "settings_changed",
    # Its battery is too low, or it has no time or no charger to fill it.
    "low_charge",
    # Nothing is in the way, but it cannot drive there in time.
    "out_of_reach",
]

# When several things are in the way, the first of these is named.
_OBSTACLES: tuple[Cause, ...] = (
    "vehicle_withdrawn",
    "late_return",
    "vehicle_late",
    "owner_trip",
    "stand_in",
    "other_rental",
    "out_of_reach",
)


def why_unsuited(state: VehicleState, commitment: Commitment) -> Cause | None:
    """Return why a vehicle may not serve a ride or rental however free it is, if there is a reason.

    A vehicle that the planner made up is taken to have whatever its owners' trips need.
    """
    if ride := commitment.ride:
        seats, needs = ride.seats, ride.needs if state.registered else frozenset()
        belongs_to = ride.cluster_id if ride.planned_for == state.id else None
    elif request := commitment.request:
        seats, needs, belongs_to = request.passengers, request.needs, request.own_cluster_id
    else:
        return None
    if state.retired:
        return "vehicle_sold" if state.registered else "vehicle_retired"
    if belongs_to not in (None, state.cluster_id):
        return "vehicle_moved"
    return None if state.spec.suits(seats, needs) else "vehicle_changed"


def why_evicted(vehicle: Vehicle, evicted: Commitment, now: int, travel: Travel) -> Cause:
    """Name what keeps a commitment off a vehicle's schedule, from which it has been taken."""
    state = vehicle.state
    driven = [each for each in vehicle.commitments() if each.will_be_driven]
    in_the_way = [each for each in driven if each.overlaps(evicted)] or _too_close(
        state, driven, evicted, now, travel
    )
    causes = (_as_obstacle(state, each) for each in in_the_way)
    return min(causes, key=_OBSTACLES.index, default="out_of_reach")


def _too_close(
    state: VehicleState, driven: Sequence[Commitment], evicted: Commitment, now: int, travel: Travel
) -> list[Commitment]:
    """Return the neighbour that leaves too little time to drive from it or to it, if any."""
    before = last_fixed(state, (each for each in driven if each.end <= evicted.start))
    if travel.arrival(before.destination, evicted.origin, max(before.end, now)) > evicted.start:
        return [before] if before.end >= now else []
    return [each for each in driven if each.start >= evicted.end and each.kind != "reposition"][:1]


def _as_obstacle(state: VehicleState, commitment: Commitment) -> Cause:
    if ride := commitment.ride:
        return "owner_trip" if ride.cluster_id == state.cluster_id else "stand_in"
    if request := commitment.request:
        is_late = commitment.end - commitment.start > request.duration_s
        return "late_return" if is_late else "other_rental"
    if commitment.is_marker:
        return "vehicle_late"
    return "vehicle_withdrawn" if commitment.kind == "withdrawal" else "out_of_reach"

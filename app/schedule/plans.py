"""Giving a cluster's vehicles the rides of a new plan, while rentals are booked on them."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from app.domain.causes import why_unsuited
from app.domain.commitments import Commitment, Ride
from app.domain.errors import OutdatedError
from app.domain.places import Place
from app.domain.refit import refit, split_settled
from app.domain.vehicles import Vehicle, VehicleSpec, VehicleState
from app.schedule.horizon import vehicle_horizon
from app.schedule.repair import Unassigned, reassign, reschedule
from app.schedule.schedule import Schedule
from app.schedule.stand_ins import stand_in_again, still_needed


class NewRides(NamedTuple):
    """A cluster's new plan, as far as it concerns the schedule."""

    cluster_id: str
    base: Place
    # For each vehicle that the cluster is to have.
    rides: Mapping[str, Sequence[Commitment]]
    # The rides that the plan left as they were.
    settled_ride_ids: frozenset[str]
    # The plan starts each vehicle from the end of what had set off by then, so that must stay.
    cut: int
    # How far ahead the cluster's vehicles may be rented.
    horizon: int
    has_new_settings: bool
    has_new_trips: bool
    # The trips to come that the plan has no vehicle for.
    left_out: frozenset[str]


def reassign_after(
    schedule: Schedule, plans: Iterable[NewRides], unassigned: Iterable[Unassigned]
) -> None:
    """Find vehicles for what these plans left over, less the rides that one of them replaces."""
    by_cluster = {each.cluster_id: each for each in plans}

    def is_replaced(vehicle_id: str, each: Commitment) -> bool:
        plan = by_cluster.get(each.ride.cluster_id) if each.ride else None
        if plan is None or each.id in plan.settled_ride_ids:
            return False
        if each.trip_ids <= plan.left_out and _planned_for(each) not in plan.rides:
            return each.at_risk
        return each.flagged(False) not in plan.rides.get(vehicle_id, ())

    left = [it for it in unassigned if not is_replaced(it.vehicle_id, it.commitment)]
    reassign(schedule, _without_doubles(schedule, left))


def _without_doubles(schedule: Schedule, unassigned: Sequence[Unassigned]) -> Iterator[Unassigned]:
    """Pass over each ride that a vehicle has again, or that is listed again later.

    A stand-in's plan may evict a ride just before the ride's own cluster plans the same trips.
    """
    cluster_ids = {it.commitment.ride.cluster_id for it in unassigned if it.commitment.ride}
    ride_ids, trip_ids = set[str](), set[str]()
    for key in {key for each in cluster_ids for key in schedule.fleet.ids_serving(each)}:
        vehicle = schedule.fleet[key]
        ride_ids.update(each.id for each in vehicle.fixed if each.ride)
        # A trip that is changed while it is being driven rightly has a second ride.
        _, later = split_settled(vehicle, schedule.now, schedule.travel)
        trip_ids.update(*(each.trip_ids for each in later))
    for item in reversed(unassigned):
        each = item.commitment
        if not (each.ride and (each.id in ride_ids or each.trip_ids <= trip_ids)):
            trip_ids |= each.trip_ids
            yield item


def lent_or_lost(schedule: Schedule, cluster_id: str, serving: Iterable[str]) -> list[Ride]:
    """Return a cluster's rides to come whose vehicle has been sold or moved."""
    own = schedule.fleet.ids_of(cluster_id)
    fixed = (each for key in sorted(serving) for each in schedule.fleet[key].fixed)
    rides = (each.ride for each in fixed if each.ride and each.end > schedule.now)
    return [it for it in rides if it.cluster_id == cluster_id and it.planned_for not in own]


def cover(schedule: Schedule, plan: NewRides, earlier: Sequence[Ride]) -> set[str]:
    """Return the trips that a plan left out and that get a stand-in, as `earlier` ones did."""
    serving = schedule.fleet.ids_serving(plan.cluster_id)
    fixed = (each for key in serving for each in schedule.fleet[key].fixed if not each.at_risk)
    lent = {key for each in fixed for key in each.trip_ids} & plan.left_out
    own = (each.ride for rides in plan.rides.values() for each in rides if each.ride)
    known = {stop.trip_id for ride in (*earlier, *own) for stop in ride.stops}
    return lent | stand_in_again(schedule, earlier[0], known, plan.left_out - lent)


def install(schedule: Schedule, plan: NewRides, serving: Collection[str]) -> list[Unassigned]:
    """Give a cluster's vehicles their new rides, and return what they can no longer keep.

    `serving` are its vehicles and their stand-ins. It raises OutdatedError if they have moved on.
    """
    new_rides = {each.id: each for rides in plan.rides.values() for each in rides}
    schedules = {}
    for vehicle_id in sorted({*serving, *plan.rides}):
        vehicle = schedule.fleet.get(vehicle_id) or Vehicle.of(
            _added(schedule, vehicle_id, plan), ()
        )
        settled, later = split_settled(vehicle, max(schedule.now, plan.cut), schedule.travel)
        for each in settled:
            # It set off while the plan was being made, so the plan must have left it as it was.
            if _is_replaced(each, plan):
                planned = new_rides.pop(each.id, None)
                if planned is None or planned.ride != each.ride:
                    raise OutdatedError
        schedules[vehicle_id] = vehicle.state, settled, later

    unassigned = []
    flagged = {each.id: each.standing for _, _, later in schedules.values() for each in later}
    known = {each.id for _, _, later in schedules.values() for each in later}
    for vehicle_id, (vehicle_state, settled, later) in schedules.items():
        kept = [each for each in later if not _is_replaced(each, plan)]
        if vehicle_state.cluster_id != plan.cluster_id:
            own = schedule.fleet.ids_of(plan.cluster_id)
            lent = (it for it in later if _is_replaced(it, plan) and _planned_for(it) not in own)
            kept += (it for each in lent for it in still_needed(schedule, each, plan.left_out))
            unassigned += [
                each._replace(is_permanent=not each.commitment.at_risk)
                for each in reschedule(schedule, vehicle_state, settled, kept)
            ]
            continue
        staying = [*settled, *kept]
        if plan.has_new_settings:
            too_short = [each for each in kept if schedule.is_too_short(each)]
            kept = [each for each in kept if each not in too_short]
            unassigned += [
                Unassigned(vehicle_id, each, is_permanent=True, cause="settings_changed")
                for each in too_short
            ]
        rides = [
            each._replace(standing=flagged.get(each.id, "kept"))
            for each in plan.rides.get(vehicle_id, ())
            if each.id in new_rides
        ]
        takes_more = any(
            each.id not in known and each.start < vehicle_state.horizon for each in rides
        )
        vehicle_state = _renewed(schedule, vehicle_state, plan, staying)
        # A rental that was flagged before stays so, unless the plan takes more of its vehicle.
        unassigned += [
            each._replace(
                is_permanent=takes_more or vehicle_state.retired or not each.commitment.at_risk
            )
            for each in _give_rides(schedule, vehicle_state, settled, kept, rides)
        ]
    return [_explained(schedule, each, plan) for each in unassigned]


def _give_rides(
    schedule: Schedule,
    vehicle_state: VehicleState,
    settled: Sequence[Commitment],
    kept: Sequence[Commitment],
    rides: Sequence[Commitment],
) -> list[Unassigned]:
    """Give a vehicle its owners' rides. Other clusters' rides make way for them."""
    leaving = [it for it in kept if it.ride and it.ride.cluster_id != vehicle_state.cluster_id]
    candidates = [*(each for each in kept if each not in leaving), *rides]

    def in_service(commitments: Sequence[Commitment]) -> list[Commitment]:
        return [
            each for each in commitments if each.kind != "withdrawal" or each.end <= schedule.now
        ]

    trial = refit(
        vehicle_state, in_service(settled), in_service(candidates), schedule.now, schedule.travel
    )
    if not set(trial.evicted).isdisjoint(rides):
        raise OutdatedError
    unassigned = reschedule(schedule, vehicle_state, settled, candidates)
    return unassigned + [
        Unassigned(vehicle_state.id, each, cause=why_unsuited(vehicle_state, each) or "owner_trip")
        for each in leaving
    ]


def _planned_for(commitment: Commitment) -> str | None:
    return commitment.ride.planned_for if commitment.ride else None


def _is_replaced(commitment: Commitment, plan: NewRides) -> bool:
    is_own = commitment.ride is not None and commitment.ride.cluster_id == plan.cluster_id
    return is_own and commitment.id not in plan.settled_ride_ids


def _added(schedule: Schedule, vehicle_id: str, plan: NewRides) -> VehicleState:
    base = plan.base
    return VehicleState(
        id=vehicle_id,
        cluster_id=plan.cluster_id,
        spec=VehicleSpec(seats=0),
        base=base,
        place=base,
        since=schedule.now,
        horizon=0,
        owner_buffer_s=0,
    )


def _renewed(
    schedule: Schedule, state: VehicleState, plan: NewRides, commitments: Sequence[Commitment]
) -> VehicleState:
    return state._replace(
        spec=state.spec if state.registered else VehicleSpec(schedule.rules.seats),
        base=plan.base,
        horizon=vehicle_horizon(plan.horizon, None, commitments),
        owner_buffer_s=schedule.rules.owner_buffer_s,
        retired=state.id not in plan.rides,
    )


def _explained(schedule: Schedule, item: Unassigned, plan: NewRides) -> Unassigned:
    """Give the true cause: the owners are not to blame if only the settings are new.

    New settings only flag a rental, so that the operator can undo them.
    """
    of_room = "owner_trip", "stand_in", "other_rental", "out_of_reach", "low_charge"
    if item.cause in of_room and plan.has_new_settings and not plan.has_new_trips:
        item = item._replace(cause="settings_changed")
    is_spared = (
        item.cause == "settings_changed" and not schedule.fleet[item.vehicle_id].state.retired
    )
    return item._replace(is_permanent=item.is_permanent and not is_spared)

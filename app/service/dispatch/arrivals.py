"""When a rider's or renter's vehicle is expected, and whether they may see where it is."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from app.domain.commitments import Commitment
from app.domain.dispatch.journeys import Journey, journeys
from app.domain.dispatch.outlook import Progress
from app.domain.dispatch.tasks import Task, tasks_of
from app.domain.places import great_circle_m
from app.domain.principals import Principal
from app.domain.rentals import LIVE
from app.domain.times import DAY_S
from app.domain.vehicles import RECOVERY_S
from app.repositories.snapshot import Snapshot
from app.service.context import AppContext
from app.service.dispatch.tracking import Tracking, track
from app.service.errors import RefusedError, not_found
from app.service.rentals.changes import visible_to

# A position is not shown within this distance of a home, or of where someone else got out.
_PRIVATE_M = 250
_DEGREE_M = 111_000


class Arrival(NamedTuple):
    """When a trip or rental is expected to start and end. Neither is, if no vehicle is coming."""

    id: str
    vehicle_id: str
    planned_start: int
    at_risk: bool
    # Also None once the rider or renter is aboard.
    expected_start: int | None = None
    expected_end: int | None = None
    # The vehicle's latest report, if the caller may see where it is.
    seen: Progress | None = None
    vehicle_label: str | None = None


def rental_arrival(context: AppContext, rental_id: str, caller: Principal) -> Arrival:
    """Return when a live rental's vehicle is expected."""
    with context.reading() as snapshot:
        rental = visible_to(snapshot.rentals.get(rental_id), caller)
        if rental.status not in LIVE:
            raise RefusedError("wrong_status", f"The rental is {rental.status}.")
        tracking = track(context, snapshot, rental.vehicle_id, rental.end)
        own = (each for each in journeys(tracking.outlook) if each.commitment.id == rental.id)
        planned = Arrival(rental.id, rental.vehicle_id, rental.start, rental.at_risk)
        planned = planned._replace(vehicle_label=tracking.agenda.state.label)
        return _expected(context, snapshot, tracking, planned, next(own, None))


def household_arrivals(context: AppContext, household_id: str) -> list[Arrival]:
    """Return the household's trips that are under way or start within a day, in order."""
    now = context.clock()
    with context.reading() as snapshot:
        if not snapshot.households.get(household_id):
            raise not_found("household")
        cluster_ids = snapshot.clusters.ids_of_households([household_id])
        since, until = now - 2 * RECOVERY_S, now + DAY_S
        rides = [
            (vehicle_id, it)
            for vehicle_id, it in snapshot.vehicles.history(since, cluster_ids=cluster_ids)
            if it.ride and household_id in it.ride.household_ids and it.start <= until
        ]
        trackings = {key: track(context, snapshot, key, until) for key in dict(rides)}
        found = [
            arrival
            for vehicle_id, each in rides
            for arrival in _of_ride(context, snapshot, trackings[vehicle_id], each, household_id)
        ]
    return sorted(found, key=lambda each: (each.planned_start, each.id))


def _of_ride(
    context: AppContext,
    snapshot: Snapshot,
    tracking: Tracking,
    commitment: Commitment,
    household_id: str,
) -> Iterator[Arrival]:
    """Yield the household's trips in a ride, less those that are over."""
    vehicle_id, done = tracking.agenda.state.id, tracking.progress.done if tracking.progress else ()
    expected = {each.key: each for each in journeys(tracking.outlook)}
    still_waits = commitment.at_risk and commitment.start + RECOVERY_S >= context.clock()
    stops = commitment.ride.stops if commitment.ride else ()
    pickups = {stop.trip_id: stop.at for stop in stops if stop.kind == "pickup"}
    for task in tasks_of(commitment):
        trip_id, owner = task.trips[0]
        if (task.kind, owner) != ("dropoff", household_id) or task.id in done:
            continue
        planned = Arrival(trip_id, vehicle_id, pickups[trip_id], commitment.at_risk)
        arrival = _expected(context, snapshot, tracking, planned, expected.get(task.id))
        if arrival.expected_end is not None or still_waits:
            yield arrival


def _expected(
    context: AppContext,
    snapshot: Snapshot,
    tracking: Tracking,
    planned: Arrival,
    journey: Journey | None,
) -> Arrival:
    if journey is None or not journey.is_coming:
        return planned
    now, progress = context.clock(), tracking.progress
    may_see = (
        progress is not None
        and now - progress.at <= context.settings.silent_after_s
        and _is_serving_only(tracking, progress, journey.commitment)
        and not _is_private(snapshot, tracking, progress, journey.commitment)
    )
    return planned._replace(
        expected_start=None if journey.start is None else max(journey.start, now),
        expected_end=max(journey.end, now),
        seen=progress if may_see else None,
    )


def _is_serving_only(tracking: Tracking, progress: Progress, commitment: Commitment) -> bool:
    """Say whether the vehicle was, at its latest report, on the road for this party alone."""
    current, ride = tracking.outlook.pending[0], commitment.ride
    if current.commitment != commitment or (ride and len(set(ride.household_ids)) > 1):
        return False
    if not current.is_begun and progress.at < tracking.departures[0].leave_at:
        return False
    # Whatever was to come before must have been over by then, by the vehicle's own account.
    return all(
        _is_over_or_unbegun(each, tasks, progress)
        for each, tasks, _ in tracking.agenda.jobs
        if each.kind in ("ride", "rental") and progress.at - RECOVERY_S < each.end
        if each.start < commitment.start
    )


def _is_over_or_unbegun(commitment: Commitment, tasks: Sequence[Task], progress: Progress) -> bool:
    """Only a flagged commitment may have been passed over."""
    if commitment.handover:
        return commitment.end <= progress.at
    is_begun = any(each.id in progress.done for each in tasks)
    return tasks[-1].id in progress.done or (commitment.at_risk and not is_begun)


def _is_private(
    snapshot: Snapshot, tracking: Tracking, progress: Progress, commitment: Commitment
) -> bool:
    """Say whether the position is close to a home, or to where someone else got out."""
    state, lat, reach = tracking.agenda.state, progress.place.lat, _PRIVATE_M / _DEGREE_M
    earlier = [
        each.destination
        for each, _, _ in tracking.agenda.jobs
        if each.kind in ("ride", "rental") and each.start < commitment.start
    ]
    homes = snapshot.households.homes(lat - reach, lat + reach).values()
    return any(
        great_circle_m(each, progress.place) <= _PRIVATE_M
        for each in (state.place, state.base, *earlier, *homes)
    )

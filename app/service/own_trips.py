"""A household adds or drops one trip, and hears at once whether its cluster can take it."""

from collections.abc import Callable

from sqlalchemy import Connection

from app.domain.times import DAY_S, end_of_day
from app.domain.trips import Trip
from app.service.context import Service
from app.service.draft import Draft
from app.service.errors import RefusedError, invalid, key_reused, not_found
from app.service.plans.horizon import widen_scheme_horizon
from app.service.plans.landing import land, record
from app.service.plans.problems import Posed, pose
from app.service.plans.proposals import Proposal, propose
from app.service.registry import remove_trip, tell_of_trips
from app.store import clusters, registry

MAX_TRIPS_PER_HOUSEHOLD = 500
_FARTHEST_AHEAD_DAYS = 366
_TRIES = 3


def add_trip(service: Service, trip: Trip) -> None:
    """It is stored only if the present vehicles serve it, beside every trip that they serve now."""
    with service.reading() as connection:
        if stored := registry.trips(connection, ids=[trip.id]):
            if stored != [trip]:
                raise key_reused()
            return
        _require_within_limits(service, connection, trip)

    def store(draft: Draft) -> None:
        _require_none_at_risk(draft, trip)
        registry.save_trips(draft.connection, [trip], draft.now)
        tell_of_trips(draft.connection, "trips.changed", [trip], draft.now)

    for _ in range(_TRIES):
        posed = _pose(service, trip, is_added=True)
        if posed is None:
            raise RefusedError("no_cluster", "The household is in no planned cluster yet.")
        proposal = propose(service, [posed], "default")[posed.state.id]
        if not isinstance(proposal, Proposal):
            break
        _require_all_served(trip, posed, proposal)
        if _land_with(service, proposal, store):
            widen_scheme_horizon(service)
            return
    raise RefusedError("overloaded", "The cluster could not be planned just now. Try again.")


def _require_within_limits(service: Service, connection: Connection, trip: Trip) -> None:
    now = service.clock()
    if _is_over(trip, now):
        raise invalid("latest_arrival", "is in the past")
    # Every cluster's vehicles are for rent until the last trip, so a household may not set it.
    last_day_ends = end_of_day(registry.last_arrival(connection), service.settings.timezone)
    if trip.latest_arrival >= max(last_day_ends, now + _FARTHEST_AHEAD_DAYS * DAY_S):
        raise invalid("latest_arrival", f"is more than {_FARTHEST_AHEAD_DAYS} days ahead")
    own = registry.trips(connection, household_ids=[trip.household_id])
    if sum(not _is_over(each, now) for each in own) >= MAX_TRIPS_PER_HOUSEHOLD:
        raise invalid("household_id", f"already has {MAX_TRIPS_PER_HOUSEHOLD} trips to come")


def _is_over(trip: Trip, now: int) -> bool:
    return not trip.recurrence and trip.latest_arrival <= now


def drop_trip(service: Service, trip_id: str, household_id: str) -> None:
    """The trip goes in any case. Its ride goes too, unless the cluster cannot be planned now."""
    with service.reading() as connection:
        found = registry.trips(connection, ids=[trip_id])
    if not found or found[0].household_id != household_id:
        raise not_found("trip")
    trip = found[0]

    def store(draft: Draft) -> None:
        registry.remove_trip(draft.connection, trip)
        tell_of_trips(draft.connection, "trips.removed", [trip], draft.now)

    for _ in range(_TRIES):
        posed = _pose(service, trip, is_added=False) if trip.essential else None
        proposal = posed and propose(service, [posed], "default")[posed.state.id]
        if not posed or not isinstance(proposal, Proposal) or _gives_up_a_ride(posed, proposal):
            break
        if _land_with(service, proposal, store):
            return
    remove_trip(service, trip_id)


def _pose(service: Service, trip: Trip, *, is_added: bool) -> Posed | None:
    with service.reading() as connection:
        households = registry.households(connection, ids=[trip.household_id])
        cluster_id = households[0].cluster_id if households else None
        summary = cluster_id and clusters.load(connection, [cluster_id])[cluster_id].summary
        if not summary or trip.household_id not in summary.cluster.household_ids:
            return None
        return pose(
            service,
            connection,
            [summary.cluster.id],
            members={summary.cluster.id: summary.cluster.household_ids},
            changes={trip.id: trip if is_added else None},
            may_grow=False,
            may_shrink=False,
        )[0]


def _require_all_served(trip: Trip, posed: Posed, proposal: Proposal) -> None:
    now = posed.at
    window_of = {each.id: each.earliest_departure for each in posed.problem.trips}
    for each in proposal.summary.unplanned:
        is_occurrence = each.trip_id.startswith(f"{trip.id}@")
        # Today's occurrence of a new recurring trip may simply have gone by.
        if each.trip_id == trip.id or (is_occurrence and window_of[each.trip_id] > now):
            raise _cannot_take(each.trip_id, each.reason)
    if _gives_up_a_ride(posed, proposal):
        raise RefusedError(
            "trip_does_not_fit", "The cluster's vehicles are needed for other trips then."
        )


def _require_none_at_risk(draft: Draft, trip: Trip) -> None:
    """A plan takes no account of withdrawals: only landing it shows whether a stand-in is free."""
    for vehicle_id in draft.changed_vehicle_ids():
        flagged = (each.ride for each in draft.vehicles[vehicle_id].fixed if each.at_risk)
        for stop in (stop for ride in flagged if ride for stop in ride.stops):
            if stop.trip_id == trip.id or stop.trip_id.startswith(f"{trip.id}@"):
                raise _cannot_take(stop.trip_id, "its vehicle is away then, and no other is free")


def _cannot_take(trip_id: str, reason: str) -> RefusedError:
    detail = f"The cluster's vehicles cannot take {trip_id}: {reason}"
    return RefusedError("trip_does_not_fit", detail)


def _gives_up_a_ride(posed: Posed, proposal: Proposal) -> bool:
    previous = posed.problem.live.previous if posed.problem.live else ()
    served = {stop.trip_id for itinerary in previous for stop in itinerary.stops}
    return any(each.trip_id in served for each in proposal.summary.unplanned)


def _land_with(service: Service, proposal: Proposal, store: Callable[[Draft], None]) -> bool:
    with service.ledger.write(lock_registry=True) as draft:
        landed = land(draft, [[proposal]])
        if landed:
            store(draft)
            record(draft, landed, is_one_trip=True)
        return bool(landed)

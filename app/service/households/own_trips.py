"""A household adds or drops one trip, and hears at once whether its cluster can take it."""

from collections.abc import Callable

from sqlalchemy import Connection

from app.domain.times import DAY_S, end_of_day
from app.domain.trips import Trip
from app.service.context import AppContext
from app.service.errors import RefusedError, invalid, key_reused, not_found
from app.service.households.imports import emit_trip_events, remove_trip
from app.service.plans.apply import apply_plans, save_applied_plans
from app.service.plans.horizon import widen_scheme_horizon
from app.service.plans.inputs import Edit, PlanInput, build_problems
from app.service.plans.proposals import Proposal, propose
from app.service.transaction.manager import REQUEST_PATIENCE_S
from app.service.transaction.unit_of_work import UnitOfWork
from app.store import clusters
from app.store import households as household_store

MAX_TRIPS_PER_HOUSEHOLD = 500
_FARTHEST_AHEAD_DAYS = 366
_TRIES = 3


def add_trip(context: AppContext, trip: Trip) -> None:
    """Store and plan a trip, if the cluster's vehicles can serve it beside their other trips."""
    with context.reading() as connection:
        if stored := household_store.trips(connection, ids=[trip.id]):
            if stored != [trip]:
                raise key_reused()
            return
        _require_within_limits(context, connection, trip)

    def store(uow: UnitOfWork) -> None:
        _require_none_at_risk(uow, trip)
        household_store.save_trips(uow.connection, uow.writes, [trip], uow.now)
        emit_trip_events(uow, "trips.changed", [trip])

    for _ in range(_TRIES):
        inputs = _build_problem(context, trip, is_added=True)
        if inputs is None:
            raise RefusedError("no_cluster", "The household is in no planned cluster yet.")
        proposal = propose(context, [inputs], "default")[inputs.state.id]
        if not isinstance(proposal, Proposal):
            break
        _require_all_served(trip, inputs, proposal)
        if _apply_with(context, proposal, store):
            widen_scheme_horizon(context)
            return
    raise RefusedError("overloaded", "The cluster could not be planned just now. Try again.")


def _require_within_limits(context: AppContext, connection: Connection, trip: Trip) -> None:
    now = context.clock()
    if _is_over(trip, now):
        raise invalid("latest_arrival", "is in the past")
    # Every cluster's vehicles are for rent until the last trip, so a household may not set it.
    last_day_ends = end_of_day(household_store.last_arrival(connection), context.settings.timezone)
    if trip.latest_arrival >= max(last_day_ends, now + _FARTHEST_AHEAD_DAYS * DAY_S):
        raise invalid("latest_arrival", f"is more than {_FARTHEST_AHEAD_DAYS} days ahead")
    own = household_store.trips(connection, household_ids=[trip.household_id])
    if sum(not _is_over(each, now) for each in own) >= MAX_TRIPS_PER_HOUSEHOLD:
        raise invalid("household_id", f"already has {MAX_TRIPS_PER_HOUSEHOLD} trips to come")


def _is_over(trip: Trip, now: int) -> bool:
    return not trip.recurrence and trip.latest_arrival <= now


def drop_trip(context: AppContext, trip_id: str, household_id: str) -> None:
    """Delete a trip, and remove its ride too if the cluster can be planned again now."""
    with context.reading() as connection:
        found = household_store.trips(connection, ids=[trip_id])
    if not found or found[0].household_id != household_id:
        raise not_found("trip")
    trip = found[0]

    def store(uow: UnitOfWork) -> None:
        household_store.remove_trip(uow.writes, trip)
        emit_trip_events(uow, "trips.removed", [trip])

    for _ in range(_TRIES):
        inputs = _build_problem(context, trip, is_added=False) if trip.essential else None
        proposal = inputs and propose(context, [inputs], "default")[inputs.state.id]
        if not inputs or not isinstance(proposal, Proposal) or _gives_up_a_ride(inputs, proposal):
            break
        if _apply_with(context, proposal, store):
            return
    remove_trip(context, trip_id)


def _build_problem(context: AppContext, trip: Trip, *, is_added: bool) -> PlanInput | None:
    with context.reading() as connection:
        households = household_store.households(connection, ids=[trip.household_id])
        cluster_id = households[0].cluster_id if households else None
        summary = cluster_id and clusters.load(connection, [cluster_id])[cluster_id].summary
        if not summary or trip.household_id not in summary.cluster.household_ids:
            return None
        return build_problems(
            context,
            connection,
            [summary.cluster.id],
            members={summary.cluster.id: summary.cluster.household_ids},
            edit=Edit({trip.id: trip if is_added else None}),
            may_grow=False,
            may_shrink=False,
        )[0]


def _require_all_served(trip: Trip, inputs: PlanInput, proposal: Proposal) -> None:
    now = inputs.at
    window_of = {each.id: each.earliest_departure for each in inputs.problem.trips}
    for each in proposal.summary.unplanned:
        is_occurrence = each.trip_id.startswith(f"{trip.id}@")
        # Today's occurrence of a new recurring trip may simply have gone by.
        if each.trip_id == trip.id or (is_occurrence and window_of[each.trip_id] > now):
            raise _cannot_take(each.trip_id, each.reason)
    if _gives_up_a_ride(inputs, proposal):
        raise RefusedError(
            "trip_does_not_fit", "The cluster's vehicles are needed for other trips then."
        )


def _require_none_at_risk(uow: UnitOfWork, trip: Trip) -> None:
    """Refuse if the trip was flagged when the plan was applied. Solvers ignore withdrawals."""
    for vehicle_id in uow.changed_vehicle_ids():
        flagged = (each.ride for each in uow.vehicles[vehicle_id].fixed if each.at_risk)
        for stop in (stop for ride in flagged if ride for stop in ride.stops):
            if stop.trip_id == trip.id or stop.trip_id.startswith(f"{trip.id}@"):
                raise _cannot_take(stop.trip_id, "its vehicle is away then, and no other is free")


def _cannot_take(trip_id: str, reason: str) -> RefusedError:
    detail = f"The cluster's vehicles cannot take {trip_id}: {reason}"
    return RefusedError("trip_does_not_fit", detail)


def _gives_up_a_ride(inputs: PlanInput, proposal: Proposal) -> bool:
    previous = inputs.problem.live.previous if inputs.problem.live else ()
    served = {stop.trip_id for itinerary in previous for stop in itinerary.stops}
    return any(each.trip_id in served for each in proposal.summary.unplanned)


def _apply_with(
    context: AppContext, proposal: Proposal, store: Callable[[UnitOfWork], None]
) -> bool:
    def apply(uow: UnitOfWork) -> bool:
        applied = apply_plans(uow, [[proposal]])
        if applied:
            store(uow)
            save_applied_plans(uow, applied, is_one_trip=True)
        return bool(applied)

    return context.transactions.write(apply, REQUEST_PATIENCE_S)

"""Making a household's edit at once and all or nothing, by planning its cluster's present fleet.

An edit that asks more of the vehicles is refused unless they can serve it, and every trip that they
served before. An edit that only frees time always succeeds, and costs nobody a ride or a rental.
"""

import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import count

from sqlalchemy import Connection

from app.domain.rentals import Rental
from app.domain.trips import Trip
from app.service.context import AppContext
from app.service.errors import RefusedError
from app.service.households.edits import Difference, DoesNotFitError, difference_of, store_edit
from app.service.households.freeing import free_rides
from app.service.households.lookahead import require_room_ahead
from app.service.households.places import Places
from app.service.households.views import Outcome
from app.service.plans.apply import OutdatedError, apply_plans, save_applied_plans
from app.service.plans.fleets import Untouched
from app.service.plans.horizon import widen_scheme_horizon
from app.service.plans.inputs import Edit, PlanInput, build_problems
from app.service.plans.proposals import Proposal, could_not_plan, propose, rides_lost
from app.service.schedule.effects import TripEffect, effects_of, trips_at_risk
from app.service.schedule.placement import stored_rental
from app.service.transaction.manager import REQUEST_PATIENCE_S
from app.service.transaction.unit_of_work import UnitOfWork
from app.store import clusters
from app.store import households as household_store

# Neighbours' changes in other processes may keep putting the plan out of date. It is made again
# this many times at least, and then for as long as the patience lasts.
_TRIES = 5
_PATIENCE_S = 20
_RENTAL_IS_SAFE = "they are needed for a rental that starts soon, or are kept by a member"


class _RentalsInTheWayError(Exception):
    """The plan would displace rentals: on each of these vehicles, the last starts at this time."""

    def __init__(self, starts: Mapping[str, int]) -> None:
        self.starts = starts


class _RideAtRiskError(Exception):
    """The plan would leave this trip's ride flagged, with no other vehicle to stand in."""

    def __init__(self, trip_id: str) -> None:
        self.trip_id = trip_id


@dataclass(frozen=True)
class OwnChange:
    """A household's request to edit its trips or absences."""

    household_id: str
    # Reads what the edit is, or refuses it. It is called again if the cluster changes meanwhile.
    prepare: Callable[[Connection], Edit]
    dry_run: bool = False
    # Adds whatever else must be committed with the edit.
    finish: Callable[[UnitOfWork, Outcome], object] = lambda *_: None


def make_change(context: AppContext, change: OwnChange) -> Outcome:
    """Store and plan the edit, or refuse it and change nothing."""
    safe_rentals: dict[str, int] = {}
    deadline = time.monotonic() + _PATIENCE_S
    for tried in count():
        if tried > _TRIES and time.monotonic() > deadline:
            break
        with context.reading() as connection:
            edit = change.prepare(connection)
            difference = difference_of(context, connection, change.household_id, edit)
            inputs = _problem(context, connection, difference, safe_rentals)
        attempt = _Attempt(context, change, difference)
        try:
            if inputs is None or (not difference.added and tried >= _TRIES):
                return attempt.store_without_a_plan()
            if not difference.added:
                return attempt.free_time(inputs)
            return attempt.take_time(inputs, is_around_rentals=bool(safe_rentals))
        except OutdatedError:
            continue
        except _RentalsInTheWayError as error:
            if error.starts.items() <= safe_rentals.items():
                raise DoesNotFitError(attempt.first_added, _RENTAL_IS_SAFE) from None
            safe_rentals |= error.starts
    raise could_not_plan()


def _problem(
    context: AppContext, connection: Connection, difference: Difference, until: Mapping[str, int]
) -> PlanInput | None:
    """Build the problem of the household's cluster, or return None if no plan has it in one."""
    household = Places(connection, difference.household_id).household
    cluster_id = household.cluster_id or ""
    state = clusters.load(connection, [cluster_id]).get(cluster_id)
    if state is None or household.id not in state.planned_households:
        if difference.has_new_trip:
            raise RefusedError("no_cluster", "The household is in no planned cluster yet.")
        return None
    return build_problems(
        context,
        connection,
        [state.id],
        members={state.id: state.planned_households},
        edit=difference.edit,
        untouched=Untouched(until, difference.gone_ids),
        may_grow=False,
        may_shrink=False,
    )[0]


@dataclass(frozen=True)
class _Attempt:
    """One try at an edit. A method raises OutdatedError if the cluster has changed meanwhile."""

    context: AppContext
    change: OwnChange
    difference: Difference

    @property
    def first_added(self) -> Trip:
        return next(iter(self.difference.added.values()))

    def store_without_a_plan(self) -> Outcome:
        """Store the edit and free its rides. The cluster, if there is one, becomes stale."""

        def decide(uow: UnitOfWork) -> list[TripEffect]:
            household_id, trip_ids = self.change.household_id, list(self.difference.edit.trips)
            as_read = {it for it in self.difference.stored.values() if it.id in trip_ids}
            if set(household_store.trips(uow.connection, ids=trip_ids)) != as_read:
                raise OutdatedError
            free_rides(uow, household_id, self.difference.gone_ids)
            store_edit(uow, self.difference)
            return []

        return self._commit(decide)

    def free_time(self, inputs: PlanInput) -> Outcome:
        """Plan again, so that unplanned trips may get the time, unless anyone would lose by it."""
        proposal = self._solve(inputs)
        if proposal and not rides_lost(inputs, proposal) - self.difference.gone_ids:
            try:
                return self._commit(lambda uow: self._apply(uow, inputs, proposal, safe_s=None))
            except (_RentalsInTheWayError, _RideAtRiskError):
                pass
        return self.store_without_a_plan()

    def take_time(self, inputs: PlanInput, *, is_around_rentals: bool) -> Outcome:
        """Plan again, and refuse unless the new journeys and all the old ones are served."""
        added, context = self.difference.added, self.context
        if begun := [
            each for each in self.difference.edit.trips if each in inputs.settled_trip_ids
        ]:
            if is_around_rentals:
                raise DoesNotFitError(self.first_added, _RENTAL_IS_SAFE)
            raise RefusedError("too_late", f"The vehicle has already set off for {begun[0]}.")
        if (proposal := self._solve(inputs)) is None:
            raise could_not_plan()
        reasons = {each.trip_id: each.reason for each in proposal.summary.unplanned}
        refused = [added[each] for each in self._required(inputs) if each in reasons]
        if refused or rides_lost(inputs, proposal) - added.keys():
            trip = refused[0] if refused else self.first_added
            reason = reasons.get(trip.id, "they are needed for other trips then")
            raise DoesNotFitError(trip, _RENTAL_IS_SAFE if is_around_rentals else reason)
        require_room_ahead(context, inputs, added)
        safe_s = context.settings.rental_safe_s
        try:
            outcome = self._commit(lambda uow: self._apply(uow, inputs, proposal, safe_s))
        except _RideAtRiskError as error:
            trip = added.get(error.trip_id, self.first_added)
            raise DoesNotFitError(trip, "a vehicle is away then, and no other is free") from None
        if not self.change.dry_run:
            widen_scheme_horizon(context)
        return outcome

    def _required(self, inputs: PlanInput) -> list[str]:
        """Today's occurrence of a recurring trip may simply have gone by, and is not required."""
        return [
            each.id
            for each in self.difference.added.values()
            if each.id in self.difference.edit.trips or each.earliest_departure > inputs.at
        ]

    def _solve(self, inputs: PlanInput) -> Proposal | None:
        proposal = propose(self.context, [inputs], "default")[inputs.state.id]
        if not isinstance(proposal, Proposal):
            return None
        # The trips are not those of the live plan, though the edit is yet to be stored.
        return replace(proposal, state=proposal.state._replace(planned_input_version=None))

    def _apply(
        self, uow: UnitOfWork, inputs: PlanInput, proposal: Proposal, safe_s: int | None
    ) -> list[TripEffect]:
        """Apply the plan, and return what it does to the trips that its vehicles stood in for.

        Rentals that start within `safe_s` must stay. With None all must, and so must those trips.
        """
        was_at_risk = trips_at_risk(uow, inputs.vehicle_ids) - self.difference.gone_ids
        if not (applied := apply_plans(uow, [[proposal]])):
            raise OutdatedError
        promised = {*inputs.served_trip_ids, *self._required(inputs)} - was_at_risk
        if at_risk := trips_at_risk(uow, uow.changed_vehicle_ids()) & promised:
            # Solvers know nothing of withdrawals, so only applying the plan shows this.
            raise _RideAtRiskError(min(at_risk))
        own_ids = {each.id for each in inputs.problem.trips}
        others = [it for it in effects_of(uow.events)["trips"] if it["trip_id"] not in own_ids]
        if safe_s is None and (lost := [it for it in others if it["change"] == "at_risk"]):
            raise _RideAtRiskError(lost[0]["trip_id"])
        displaced = (it.data["rental_id"] for it in uow.events if it.type == "rental.displaced")
        rentals = sorted((stored_rental(uow, it) for it in displaced), key=lambda it: it.start)
        if safe := [each for each in rentals if _is_safe(each, uow.now, safe_s)]:
            raise _RentalsInTheWayError({each.vehicle_id: each.start for each in safe})
        store_edit(uow, self.difference)
        save_applied_plans(uow, applied, is_one_change=True)
        return others

    def _commit(self, decide: Callable[[UnitOfWork], list[TripEffect]]) -> Outcome:
        def run(uow: UnitOfWork) -> Outcome:
            trips = decide(uow)
            at, vehicle_id = min(self._new_pickups(uow), default=(None, None))
            outcome = Outcome(
                rentals=effects_of(uow.events)["rentals"],
                trips=trips,
                pickup=None if at is None else uow.iso(at),
                vehicle_id=vehicle_id,
            )
            self.change.finish(uow, outcome)
            return outcome

        transactions = self.context.transactions
        execute = transactions.dry_run if self.change.dry_run else transactions.write
        return execute(run, REQUEST_PATIENCE_S)

    def _new_pickups(self, uow: UnitOfWork) -> Iterator[tuple[int, str]]:
        for vehicle_id in uow.changed_vehicle_ids():
            for ride in (each.ride for each in uow.vehicles[vehicle_id].fixed if each.ride):
                for stop in ride.stops:
                    is_new = stop.trip_id in self.difference.added and stop.at >= uow.now
                    if is_new and stop.kind == "pickup":
                        yield stop.at, vehicle_id


def _is_safe(rental: Rental, now: int, safe_s: int | None) -> bool:
    """A member who keeps a vehicle has the same right to it as the owner of the new trip."""
    if safe_s is None or rental.request.own_cluster_id:
        return True
    return 0 < rental.start - now <= safe_s

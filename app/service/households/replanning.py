"""Making a household's edit at once and all or nothing, by planning its cluster's present fleet.

An edit that asks more of the vehicles is refused unless they can serve it, and every trip that they
served before. An edit that only frees time always succeeds, and costs nobody a ride or a rental.
"""

from abc import abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from app.domain.errors import OutdatedError
from app.domain.rentals import Rental
from app.domain.trips import Trip
from app.repositories.snapshot import Snapshot
from app.service.commands import Command
from app.service.context import AppContext
from app.service.errors import RefusedError, worded
from app.service.households.calling_off import call_off
from app.service.households.edits import Difference, DoesNotFitError, difference_of, store_edit
from app.service.households.local_change import change_locally, is_worth_trying_locally
from app.service.households.lookahead import require_room_ahead
from app.service.households.places import Places
from app.service.households.views import EditOutcome
from app.service.plans.apply import apply_plans, save_applied_plans
from app.service.plans.fleets import Untouched
from app.service.plans.horizon import open_later_days
from app.service.plans.inputs import Edit, PlanInput, build_problems
from app.service.plans.proposals import Proposal, could_not_plan, propose, rides_lost
from app.service.schedule.outcomes import TripEffect, effects_of, trips_at_risk
from app.service.transaction.known_legs import require_no_guesses
from app.service.transaction.unit_of_work import UnitOfWork

# An edit that only frees time is stored without a plan once this many have been overtaken.
_TRIES = 5
_RENTAL_IS_SAFE = "they are needed for a rental that starts soon, or are kept by a member"


class _RentalsInTheWayError(Exception):
    """The plan would displace these rentals, which are in order of time."""

    def __init__(self, rentals: Sequence[Rental]) -> None:
        self.rentals = rentals
        # On each of their vehicles, when the last one starts.
        self.starts = {each.vehicle_id: each.start for each in rentals}


class _RideAtRiskError(Exception):
    """The plan would leave these trips' rides flagged, with no other vehicle to stand in."""

    def __init__(self, trip_ids: Collection[str]) -> None:
        self.trip_ids = trip_ids


@dataclass
class OwnChange(Command):
    """A household's edit of its trips or absences, which is stored and planned or else refused."""

    household_id: str

    def __post_init__(self) -> None:
        self._tries = 0
        # Whether it is tried on only the days and hours that it touches, and whether it may be.
        self._is_local, self._may_be_local = False, True
        self._forget_rentals()

    def _forget_rentals(self) -> None:
        """Start afresh, as when the edit has become another."""
        # For some vehicles, the start of a rental that an earlier plan would have displaced.
        self._safe_rentals: dict[str, int] = {}
        # The periods of all such rentals.
        self._taken: list[tuple[int, int]] = []

    @abstractmethod
    def edit(self, context: AppContext, snapshot: Snapshot) -> Edit:
        """Read what the edit is, or refuse it."""

    def answer(self, uow: UnitOfWork, edit: Edit, outcome: EditOutcome) -> object:
        """Return the body of the answer."""
        return outcome

    def prepare(self, context: AppContext) -> None:
        """Plan the cluster with the edit, and refuse if a trip would go unserved."""
        with context.reading() as snapshot:
            Places(snapshot, self.household_id)
            edit = self.edit(context, snapshot)
            difference = self._difference = difference_of(
                context, snapshot, self.household_id, edit
            )
            self._is_local = self._may_be_local and is_worth_trying_locally(
                context, snapshot, difference
            )
            needs_inputs = difference.added or not self._is_local
            inputs = (
                _problem(context, snapshot, difference, self._safe_rentals)
                if needs_inputs
                else None
            )
        self._tries += 1
        self._plan: tuple[PlanInput, Proposal] | None = None
        touched = *difference.added, *difference.replaced_ids
        if inputs and self._is_local and inputs.settled_trip_ids.isdisjoint(touched):
            require_room_ahead(context, inputs, difference.added)
        elif inputs and difference.added:
            self._is_local = False
            self._plan = inputs, self._plan_for_more(context, inputs)
        elif inputs and self._tries <= _TRIES and (proposal := _solve(context, inputs)):
            # Unplanned trips may get the time that is freed, unless anyone would lose by it.
            has_loser = rides_lost(inputs, proposal) - difference.gone_ids
            self._plan = None if has_loser else (inputs, proposal)

    def run(self, uow: UnitOfWork) -> object:
        """Store the edit, and apply its plan if it has one."""
        difference, trips = self._difference, []
        uow.planner.expect(difference.edit.trips)
        if not self._is_local:
            is_more = self._plan and difference.added
            trips = self._take_time(uow) if is_more else self._free_time(uow)
        elif not change_locally(uow, difference):
            require_no_guesses(uow.travel)
            self._may_be_local = False
            raise OutdatedError
        at, vehicle_id = min(self._new_pickups(uow), default=(None, None))
        outcome = EditOutcome(
            rentals=effects_of(uow.events)["rentals"],
            trips=trips,
            pickup=None if at is None else uow.iso(at),
            vehicle_id=vehicle_id,
        )
        return self.answer(uow, self._difference.edit, outcome)

    def finish(self, context: AppContext) -> None:
        """Let vehicles be rented up to the new trip."""
        if (self._plan or self._is_local) and self._difference.added:
            open_later_days(context)

    @property
    def _first_added(self) -> Trip:
        return next(iter(self._difference.added.values()))

    def _added_near(self, periods: Iterable[tuple[int, int]]) -> list[Trip]:
        """Return the new journeys that overlap each period, or else the one nearest to it."""
        added, found = self._difference.added.values(), set()
        for start, end in periods:
            gaps = {
                it: max(start - it.latest_arrival, it.earliest_departure - end, 0) for it in added
            }
            least = min(gaps.values())
            found |= {trip for trip, gap in gaps.items() if gap == least}
        return [each for each in added if each in found]

    def _refusal_for_rentals(self) -> DoesNotFitError:
        first, *others = self._added_near(self._taken) or [self._first_added]
        return DoesNotFitError(first, _RENTAL_IS_SAFE, others)

    def _plan_for_more(self, context: AppContext, inputs: PlanInput) -> Proposal:
        """Plan again, and refuse unless the new journeys and all the old ones are served."""
        added, edit = self._difference.added, self._difference.edit
        changed = *edit.trips, *self._difference.replaced_ids
        if begun := [each for each in changed if each in inputs.settled_trip_ids]:
            if self._safe_rentals:
                raise self._refusal_for_rentals()
            detail = worded("The vehicle has already set off for {trip_id}.", trip_id=begun[0])
            raise RefusedError("too_late", detail)
        if (proposal := _solve(context, inputs)) is None:
            raise could_not_plan()
        reasons = {each.trip_id: each.reason for each in proposal.summary.unplanned}
        refused = [added[each] for each in self._required(inputs) if each in reasons]
        lost_ids = rides_lost(inputs, proposal) - added.keys()
        lost = (each for each in inputs.problem.trips if each.id in lost_ids)
        refused += self._added_near((it.earliest_departure, it.latest_arrival) for it in lost)
        if refused or lost_ids:
            if self._safe_rentals:
                raise self._refusal_for_rentals()
            trip = refused[0] if refused else self._first_added
            reason = reasons.get(trip.id, "they are needed for other trips then")
            raise DoesNotFitError(trip, reason, refused)
        require_room_ahead(context, inputs, added)
        return proposal

    def _required(self, inputs: PlanInput) -> list[str]:
        added = self._difference.added.values()
        return [each.id for each in added if self._difference.requires(each, inputs.at)]

    def _take_time(self, uow: UnitOfWork) -> list[TripEffect]:
        try:
            return self._apply(uow, uow.settings.rental_safe_s)
        except _RideAtRiskError as error:
            planned = self._plan[0].problem.trips if self._plan else ()
            lost = (it for it in planned if it.id in error.trip_ids)
            near = self._added_near((it.earliest_departure, it.latest_arrival) for it in lost)
            trip, *others = near or [self._first_added]
            reason = "a vehicle is away then, and no other is free"
            raise DoesNotFitError(trip, reason, others) from None
        except _RentalsInTheWayError as error:
            require_no_guesses(uow.travel)
            self._taken += ((each.start, each.end) for each in error.rentals)
            if error.starts.items() <= self._safe_rentals.items():
                raise self._refusal_for_rentals() from None
            self._safe_rentals |= error.starts
            raise OutdatedError from None

    def _free_time(self, uow: UnitOfWork) -> list[TripEffect]:
        """With no plan that costs nobody anything, only its rides go, and the cluster is stale."""
        difference = self._difference
        if self._plan:
            with suppress(_RentalsInTheWayError, _RideAtRiskError), uow.savepoint():
                return self._apply(uow, safe_s=None)
        as_read = {it for it in difference.stored.values() if it.id in difference.edit.trips}
        if set(uow.trips.find(ids=difference.edit.trips)) != as_read:
            raise OutdatedError
        call_off(uow, self.household_id, difference.gone_ids)
        store_edit(uow, difference, is_planned=False)
        return []

    def _apply(self, uow: UnitOfWork, safe_s: int | None) -> list[TripEffect]:
        """Apply the plan, and return what it does to the trips that its vehicles stood in for.

        Rentals that start within `safe_s` must stay. With None all must, and so must those trips.
        """
        if self._plan is None:
            return []
        inputs, proposal = self._plan
        was_at_risk = trips_at_risk(uow, inputs.vehicle_ids) - self._difference.gone_ids
        if not (applied := apply_plans(uow, [[proposal]])):
            raise OutdatedError
        # The plan left alone the rides that had set off.
        call_off(uow, self.household_id, self._difference.gone_ids - self._difference.added.keys())
        promised = {*inputs.served_trip_ids, *self._required(inputs)} - was_at_risk
        if at_risk := trips_at_risk(uow, uow.changed_vehicle_ids()) & promised:
            # The plan was made as if no vehicle were withdrawn, so only applying it shows this.
            raise _RideAtRiskError(at_risk)
        own_ids = {each.id for each in inputs.problem.trips}
        others = [it for it in effects_of(uow.events)["trips"] if it["trip_id"] not in own_ids]
        if safe_s is None and (lost := [it for it in others if it["change"] == "at_risk"]):
            raise _RideAtRiskError([each["trip_id"] for each in lost])
        displaced = (it.data["rental_id"] for it in uow.events if it.type == "rental.displaced")
        rentals = sorted(map(uow.rental, displaced), key=lambda it: it.start)
        if safe := [each for each in rentals if _is_safe(each, uow.now, safe_s)]:
            raise _RentalsInTheWayError(safe)
        store_edit(uow, self._difference, is_planned=True)
        save_applied_plans(uow, applied, is_one_change=True)
        return others

    def _new_pickups(self, uow: UnitOfWork) -> Iterator[tuple[int, str]]:
        for vehicle_id in uow.changed_vehicle_ids():
            for ride in (each.ride for each in uow.fleet[vehicle_id].fixed if each.ride):
                for stop in ride.stops:
                    is_new = stop.trip_id in self._difference.added and stop.at >= uow.now
                    if is_new and stop.kind == "pickup":
                        yield stop.at, vehicle_id


def _solve(context: AppContext, inputs: PlanInput) -> Proposal | None:
    proposal = propose(context, [inputs], "default")[inputs.state.id]
    if not isinstance(proposal, Proposal):
        return None
    # The trips are not those of the live plan, though the edit is yet to be stored.
    return replace(proposal, state=proposal.state._replace(planned_input_version=None))


def _problem(
    context: AppContext, snapshot: Snapshot, difference: Difference, until: Mapping[str, int]
) -> PlanInput | None:
    """Build the problem of the household's cluster, or return None if no plan has it in one."""
    household = Places(snapshot, difference.household_id).household
    state = snapshot.clusters.get(household.cluster_id)
    if state is None or household.id not in state.planned_households:
        if difference.has_new_trip:
            raise RefusedError("no_cluster", "The household is in no planned cluster yet.")
        return None
    return build_problems(
        context,
        snapshot,
        [state.id],
        members={state.id: state.planned_households},
        edit=difference.edit,
        untouched=Untouched(until, difference.gone_ids),
        may_grow=False,
        may_shrink=False,
    )[0]


def _is_safe(rental: Rental, now: int, safe_s: int | None) -> bool:
    """A member who keeps a vehicle has the same right to it as the owner of the new trip."""
    if safe_s is None or rental.request.own_cluster_id:
        return True
    return 0 < rental.start - now <= safe_s

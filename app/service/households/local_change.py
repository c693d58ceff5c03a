"""Making a household's edit in a large cluster by planning only the hours that it touches."""

from dataclasses import replace

from app.domain.errors import OutdatedError
from app.domain.plans import Unplanned
from app.repositories.clusters import ClusterState
from app.repositories.snapshot import Snapshot
from app.schedule.new_trips import serve_trips
from app.service.context import AppContext
from app.service.households.calling_off import call_off
from app.service.households.edits import Difference, DoesNotFitError, store_edit
from app.service.households.places import Places
from app.service.transaction.unit_of_work import UnitOfWork

# Up to this many households are planned whole in a moment, which also renews their advice.
MOST_PLANNED_WHOLE = 30
# With more than this many, a whole plan takes too long to be a second opinion on a refusal.
MOST_PLANNED_TO_REFUSE = 60


def is_worth_trying_locally(
    context: AppContext, snapshot: Snapshot, difference: Difference
) -> bool:
    """Say whether the cluster is large, and the edit one that needs no new plan as a whole."""
    state = _state_of(snapshot, difference.household_id)
    if not state or len(state.planned_households) <= MOST_PLANNED_WHOLE:
        return False
    edit = difference.edit
    return (
        difference.household_id in state.planned_households
        and state.planned_settings == context.settings.planning_digest
        and (
            state.recurring_until is not None
            or not any(it and it.recurrence for it in edit.trips.values())
        )
    )


def change_locally(uow: UnitOfWork, difference: Difference) -> bool:
    """Store the edit and give it its rides, or refuse. With False, undo it and plan the whole."""
    state, edit = _state_of(uow, difference.household_id), difference.edit
    as_read = {each for each in difference.stored.values() if each.id in edit.trips}
    if not (state and state.summary) or set(uow.trips.find(ids=edit.trips)) != as_read:
        raise OutdatedError
    call_off(uow, difference.household_id, difference.gone_ids)
    wanted = [
        each
        for each in difference.added.values()
        if each.id in edit.trips
        or each.id in difference.stored
        or each.earliest_departure < (state.recurring_until or 0)
    ]
    today = [each for each in wanted if not difference.requires(each, uow.now)]
    wanted = [each for each in wanted if each not in today]
    if wanted and (misfit := uow.change(serve_trips, state.id, wanted)):
        if misfit.is_full and len(state.planned_households) > MOST_PLANNED_TO_REFUSE:
            raise DoesNotFitError(misfit.trips[0], misfit.reason, misfit.trips)
        return False
    missed = [
        Unplanned(each.id, misfit.reason)
        for each in today
        if (misfit := uow.change(serve_trips, state.id, [each]))
    ]
    store_edit(uow, difference, is_planned=True)
    settled = {*difference.gone_ids, *difference.added}
    unplanned = tuple(each for each in state.summary.unplanned if each.trip_id not in settled)
    # Trips that have no vehicle might fit the time that is freed, which takes a plan job.
    is_stale = state.is_stale(uow.settings.planning_digest) or (unplanned and difference.gone_ids)
    after = state._replace(
        input_version=state.input_version + 1,
        plan_version=state.plan_version + 1,
        planned_input_version=None if is_stale else state.input_version + 1,
        sized_with=None,
        summary=replace(state.summary, unplanned=(*unplanned, *missed)),
    )
    uow.clusters.save([(state, after)])
    return True


def _state_of(snapshot: Snapshot, household_id: str) -> ClusterState | None:
    return snapshot.clusters.get(Places(snapshot, household_id).household.cluster_id)

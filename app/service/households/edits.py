"""What a household's edit of its trips and absences amounts to, and storing it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from app.domain.absences import Demand
from app.domain.times import DAY_S, to_iso
from app.domain.trips import Trip
from app.repositories.snapshot import Snapshot
from app.service.context import AppContext
from app.service.errors import RefusedError, worded
from app.service.households.imports import emit_trip_events
from app.service.households.places import Places
from app.service.households.trip_input import FARTHEST_AHEAD_DAYS
from app.service.plans.inputs import Edit
from app.service.transaction.names import HOUSEHOLDS
from app.service.transaction.unit_of_work import UnitOfWork


class DoesNotFitError(RefusedError):
    """The cluster's vehicles cannot take this trip, or this occurrence, and perhaps `others`."""

    def __init__(self, trip: Trip, reason: str, others: Sequence[Trip] = ()) -> None:
        template = "The cluster's vehicles cannot take {trip_id}: {reason}"
        trip_ids = list(dict.fromkeys(each.id for each in (trip, *others)))
        detail = worded(template, trip_id=trip.id, reason=reason, trip_ids=trip_ids)
        super().__init__("trip_does_not_fit", detail)
        self.trip, self.others = trip, others


class Difference(NamedTuple):
    """An edit, with the journeys of the coming year that it adds and those that it calls off.

    A journey is a one-off trip or an occurrence. One that is changed counts as both.
    """

    household_id: str
    edit: Edit
    added: dict[str, Trip]
    gone_ids: frozenset[str]
    # The household's trips as they were, by id.
    stored: dict[str, Trip]

    @property
    def has_new_trip(self) -> bool:
        """Whether it adds a trip that was not stored."""
        return not self.edit.trips.keys() <= self.stored.keys()

    @property
    def replaced_ids(self) -> frozenset[str]:
        """The occurrence that it changes alone, if any, which thereby becomes a new trip."""
        return self.gone_ids if self.has_new_trip else frozenset()

    def requires(self, journey: Trip, now: int) -> bool:
        """Say whether a new journey must be served. Today's occurrence may simply have gone by."""
        return journey.id in self.edit.trips or journey.earliest_departure > now


def difference_of(
    context: AppContext, snapshot: Snapshot, household_id: str, edit: Edit
) -> Difference:
    """Compare a household's journeys with and without an edit."""
    now, zone = context.clock(), context.settings.timezone
    trips = snapshot.trips.find(household_ids=[household_id])
    concerned = (it for it in trips if it.essential and (edit.absences or it.id in edit.trips))
    before = Demand(tuple(concerned), tuple(snapshot.households.absences([household_id])))

    def journeys(demand: Demand) -> dict[Trip, Trip]:
        # A purpose makes no difference to the vehicles.
        year = demand.to_plan(zone, now, now + (FARTHEST_AHEAD_DAYS + 1) * DAY_S)
        return {replace(each, purpose=None): each for each in year if each.latest_arrival >= now}

    old, new = journeys(before), journeys(edit.applied_to(before))
    added = sorted((new[each] for each in new.keys() - old), key=_time_and_id)
    return Difference(
        household_id=household_id,
        edit=edit,
        added={each.id: each for each in added},
        gone_ids=frozenset(each.id for each in old.keys() - new),
        stored={each.id: each for each in trips},
    )


def _time_and_id(trip: Trip) -> tuple[int, str]:
    return trip.earliest_departure, trip.id


def store_edit(uow: UnitOfWork, difference: Difference, *, is_planned: bool) -> None:
    """Store the edited trips and absences. Unless it is planned too, the cluster becomes stale."""
    household_id, edit = difference.household_id, difference.edit
    uow.require_unchanged(HOUSEHOLDS)
    uow.mark_changed(f"trips:{household_id}")
    household = Places(uow, household_id).household
    saved = uow.trips.save([each for each in edit.trips.values() if each], uow.now, by_member=True)
    emit_trip_events(uow, "trips.changed", saved.trips)
    removed = [difference.stored[key] for key, trip in edit.trips.items() if trip is None]
    for trip in removed:
        uow.trips.remove(trip)
    emit_trip_events(uow, "trips.removed", removed)
    needs_rides = saved.household_ids or edit.absences or any(each.essential for each in removed)
    if needs_rides and not is_planned:
        uow.clusters.mark_stale([household.cluster_id])
    for absence in edit.absences.values():
        uow.households.save_absence(absence)
        data = {
            "absence_id": absence.id,
            "household_id": household_id,
            "person_id": absence.person_id,
            "start": to_iso(absence.start, uow.zone),
            "end": to_iso(absence.end, uow.zone),
        }
        is_away = absence.end > max(absence.start, uow.now)
        uow.emit(
            "household.away" if is_away else "household.back", data, household_ids=[household_id]
        )

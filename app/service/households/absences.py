"""A household, or one person of it, is away for a period, and its time is for rent meanwhile."""

from dataclasses import dataclass
from http import HTTPStatus

from app.domain.absences import Absence
from app.repositories.snapshot import Snapshot
from app.service.context import AppContext
from app.service.errors import invalid, not_found
from app.service.households.replanning import OwnChange
from app.service.households.views import AbsenceOut, Outcome, absence_out
from app.service.plans.inputs import Edit
from app.service.transaction.unit_of_work import UnitOfWork

MAX_ABSENCES = 50


def absences_to_come(snapshot: Snapshot, household_id: str, now: int) -> list[Absence]:
    """Return a household's absences that are not over and were not called off, in order of time."""
    return [it for it in snapshot.households.absences([household_id], now) if it.start < it.end]


@dataclass
class GoAway(OwnChange):
    """Store an absence, which begins now at the earliest, and free the rides that fall in it."""

    status = HTTPStatus.CREATED
    start: int
    end: int
    person_id: str | None = None

    def edit(self, context: AppContext, snapshot: Snapshot) -> Edit:
        """Check the absence."""
        household_id, now = self.household_id, context.clock()
        if self.end <= max(self.start, now):
            raise invalid("end", "must be after both now and the start")
        if len(absences_to_come(snapshot, household_id, now)) >= MAX_ABSENCES:
            raise invalid("household_id", f"already has {MAX_ABSENCES} absences to come")
        trips = snapshot.trips.find(household_ids=[household_id])
        if self.person_id not in {None, *(each.person_id for each in trips)}:
            raise invalid("person_id", "is on none of the household's trips")
        key, start = f"a-{context.ids.short()}", max(self.start, now)
        return Edit(absences={key: Absence(key, household_id, start, self.end, self.person_id)})

    def answer(self, uow: UnitOfWork, edit: Edit, outcome: Outcome) -> AbsenceOut:
        """Return the absence."""
        (absence,) = edit.absences.values()
        return absence_out(absence, uow.zone)


@dataclass
class ComeBack(OwnChange):
    """End an absence now, or call it off, if the trips that it held back can be served again."""

    absence_id: str

    def edit(self, context: AppContext, snapshot: Snapshot) -> Edit:
        """Cut the absence short."""
        now = context.clock()
        for each in absences_to_come(snapshot, self.household_id, now):
            if each.id == self.absence_id:
                return Edit(absences={each.id: each._replace(end=max(each.start, now))})
        raise not_found("absence")

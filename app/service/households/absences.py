"""A household, or one person of it, is away for a period, and its time is for rent meanwhile."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from http import HTTPStatus

from app.domain.absences import Absence
from app.domain.errors import OutdatedError
from app.domain.times import start_of_day, to_datetime
from app.domain.trips import Trip
from app.repositories.snapshot import Snapshot
from app.service.context import AppContext
from app.service.errors import invalid, not_found
from app.service.households.edits import DoesNotFitError
from app.service.households.replanning import OwnChange
from app.service.households.views import AbsenceOut, EditOutcome, Outcome, absence_out
from app.service.plans.inputs import Edit
from app.service.transaction.known_legs import require_no_guesses
from app.service.transaction.unit_of_work import UnitOfWork

MAX_ABSENCES = 50
# With more days than this that do not fit, coming back is refused as a whole.
_MOST_DAYS_AWAY = 31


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

    def answer(self, uow: UnitOfWork, edit: Edit, outcome: EditOutcome) -> AbsenceOut:
        """Return the absence."""
        (absence,) = edit.absences.values()
        return absence_out(absence, uow.zone)


@dataclass
class ComeBack(OwnChange):
    """End an absence now, or call it off. It goes on for the days whose trips no longer fit."""

    absence_id: str

    def __post_init__(self) -> None:
        super().__post_init__()
        self._days_away: set[date] = set()

    def edit(self, context: AppContext, snapshot: Snapshot) -> Edit:
        """Cut the absence short, and add one for each day that is known not to fit."""
        now, zone = context.clock(), context.settings.timezone
        self._zone, found = zone, absences_to_come(snapshot, self.household_id, now)
        if (old := next((each for each in found if each.id == self.absence_id), None)) is None:
            raise not_found("absence")
        absences = [old._replace(end=max(old.start, now))]
        for day in sorted(self._days_away):
            start, end = start_of_day(day, zone), start_of_day(day + timedelta(1), zone)
            key = f"a-{context.ids.short()}"
            absences.append(
                old._replace(id=key, start=max(start, old.start), end=min(end, old.end))
            )
        return Edit(absences={each.id: each for each in absences})

    def prepare(self, context: AppContext) -> None:
        """Plan the days that fit."""
        while True:
            try:
                return super().prepare(context)
            except DoesNotFitError as refusal:
                self._stay_away(refusal)

    def run(self, uow: UnitOfWork) -> object:
        """Apply the plan. If that shows another day not to fit, plan again without it."""
        try:
            return super().run(uow)
        except DoesNotFitError as refusal:
            require_no_guesses(uow.travel)
            self._stay_away(refusal)
            raise OutdatedError from None

    def _stay_away(self, refusal: DoesNotFitError) -> None:
        """Leave out the refused days, or refuse if no day would be left."""

        def days_of(trips: Iterable[Trip]) -> set[date]:
            return {to_datetime(each.earliest_departure, self._zone).date() for each in trips}

        refused = days_of([refusal.trip, *refusal.others])
        is_any_left = days_of(self._difference.added.values()) - refused
        if not is_any_left or refused <= self._days_away or len(self._days_away) > _MOST_DAYS_AWAY:
            raise refusal
        self._days_away |= refused
        self._forget_rentals()

    def answer(self, uow: UnitOfWork, edit: Edit, outcome: EditOutcome) -> Outcome:
        """Return what it affects, and the days that did not come back."""
        days = (each for key, each in edit.absences.items() if key != self.absence_id)
        return {**outcome, "still_away": [absence_out(each, uow.zone) for each in days]}

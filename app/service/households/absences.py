"""A household, or one person of it, is away for a period, and its time is for rent meanwhile."""

from sqlalchemy import Connection

from app.domain.absences import Absence
from app.service.context import AppContext
from app.service.errors import invalid, key_reused, not_found
from app.service.households.places import Places
from app.service.households.replanning import OwnChange, make_change
from app.service.households.views import Outcome
from app.service.plans.inputs import Edit
from app.store import absences as absence_store
from app.store import households as household_store

MAX_ABSENCES = 50


def absences_to_come(connection: Connection, household_id: str, now: int) -> list[Absence]:
    """Return a household's absences that are not over and were not called off, in order of time."""
    found = absence_store.load(connection, [household_id], now)
    return [each for each in found if each.start < each.end]


def go_away(context: AppContext, wanted: Absence) -> Absence:
    """Store an absence, which begins now at the earliest, and free the rides that fall in it."""
    household_id, now = wanted.household_id, context.clock()
    absence = wanted._replace(start=max(wanted.start, now))
    with context.reading() as connection:
        Places(connection, household_id)
        for each in absence_store.load(connection, [household_id]):
            # The id comes from the request's Idempotency-Key.
            if each.id == wanted.id:
                if each.start < wanted.start or each._replace(start=wanted.start) != wanted:
                    raise key_reused()
                return each

    def prepare(connection: Connection) -> Edit:
        if absence.end <= absence.start:
            raise invalid("end", "must be after both now and the start")
        if len(absences_to_come(connection, household_id, now)) >= MAX_ABSENCES:
            raise invalid("household_id", f"already has {MAX_ABSENCES} absences to come")
        trips = household_store.trips(connection, household_ids=[household_id])
        if absence.person_id not in {None, *(each.person_id for each in trips)}:
            raise invalid("person_id", "is on none of the household's trips")
        return Edit(absences={absence.id: absence})

    make_change(context, OwnChange(household_id, prepare))
    return absence


def come_back(context: AppContext, household_id: str, absence_id: str, *, dry_run: bool) -> Outcome:
    """End an absence now, or call it off, if the trips that it held back can be served again."""

    def prepare(connection: Connection) -> Edit:
        now = context.clock()
        for each in absences_to_come(connection, household_id, now):
            if each.id == absence_id:
                return Edit(absences={each.id: each._replace(end=max(each.start, now))})
        raise not_found("absence")

    return make_change(context, OwnChange(household_id, prepare, dry_run))

"""Erasing a household or a renter for good.

One commit ends all that it has under way and takes it out of the live schedule. The same commit
queues a job that goes through the history, so an erasure that has begun is always finished.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import msgspec
from typing_extensions import TypedDict

from app.domain.erasure import Erasure
from app.domain.places import Place
from app.domain.principals import OPERATOR
from app.domain.rentals import former_member_renter_id, member_renter_id
from app.repositories.jobs import Job
from app.repositories.personal_data import SEARCHED
from app.repositories.rentals import RentalFilter
from app.schedule.erasure import erase_from_vehicles
from app.service.commands import Command
from app.service.context import AppContext
from app.service.errors import RefusedError, not_found
from app.service.households.leaving import RemoveHousehold
from app.service.jobs import do_jobs
from app.service.keys import require_outsider
from app.service.people.register import remove_people
from app.service.rentals.changes import cancel
from app.service.rentals.waiting_list import LeaveWaitingList
from app.service.transaction.names import SCHEME
from app.service.transaction.unit_of_work import UnitOfWork

# The kind of job that takes one party out of the history.
ERASURE = "erasure"


class ErasedOut(TypedDict):
    """The name under which past statements and rentals now show whoever was erased."""

    erased_as: str


@dataclass
class Erase(Command):
    """Erase a household, even one that has been removed, or a renter."""

    role: Literal["household", "renter"]
    subject: str

    def prepare(self, context: AppContext) -> None:
        """Prepare the household's removal."""
        self._removal = RemoveHousehold(self.subject)
        if self.role == "household":
            self._removal.prepare(context)

    def run(self, uow: UnitOfWork) -> ErasedOut:
        """End what it has booked, and queue the rest. Refuse while it is on the road."""
        # A change that was decided before this commit would bring its values back.
        uow.mark_changed(SCHEME)
        erasure = self._find(uow)
        _require_off_the_road(uow, erasure)
        for renter_id in erasure.renter_ids:
            for rental in uow.rentals.live_of(renter_id, uow.now):
                cancel(uow, rental.id, OPERATOR)
        if erasure.household_id and uow.households.get(erasure.household_id):
            self._removal.run(uow)
        elif self.role == "renter":
            for each in uow.waiting.find(self.subject, "waiting"):
                LeaveWaitingList(each.request.id, OPERATOR).run(uow)
            remove_people(uow, uow.people.of("renter", self.subject))
            uow.keys.revoke_all_of(["renter", "renter_calendar"], self.subject, uow.now)
        uow.change(erase_from_vehicles, erasure)
        uow.jobs.add(Job(ERASURE, erasure.pseudonym, data=msgspec.to_builtins(erasure)))
        return {"erased_as": erasure.pseudonym}

    def finish(self, context: AppContext) -> None:
        """Go through the history now, so that it is clean when the caller is answered."""
        do_jobs(context, ERASURE, erase_history)

    def _find(self, uow: UnitOfWork) -> Erasure:
        """Collect the values by which it can be known."""
        subject, pseudonym = self.subject, f"erased-{uow.ids.short()}"
        if self.role == "household":
            own_ids = member_renter_id(subject), former_member_renter_id(subject)
            renter_ids = dict.fromkeys(own_ids, former_member_renter_id(pseudonym))
            erasure = Erasure(pseudonym, subject, renter_ids)
        else:
            require_outsider(subject)
            erasure = Erasure(pseudonym, None, {subject: pseudonym})
        rows = uow.personal_data.rows_of(erasure.household_id, list(erasure.renter_ids))
        if not any(rows.values()) and not uow.clusters.ids_of_households(
            filter(None, [erasure.household_id])
        ):
            raise not_found(self.role)
        for table, found in rows.items():
            for row in found:
                _collect(erasure, table, row)
        return erasure


def _collect(erasure: Erasure, table: str, row: dict[str, Any]) -> None:
    for prefix in ("", "home_", "origin_", "destination_"):
        if f"{prefix}lat" in row:
            erasure.places.add(Place(row[f"{prefix}lat"], row[f"{prefix}lon"]))
    if table in ("trips", "ride_stops"):
        erasure.trip_ids.add(row.get("trip_id") or row["id"])
    elif table == "events":
        if row["type"].startswith("trip"):
            erasure.trip_ids.update(row["data"].get("trip_ids") or [row["data"]["trip_id"]])
    elif "id" in row and table not in ("households", "audit_trail", "ride_corrections"):
        erasure.record_ids.add(row["id"])


def _require_off_the_road(uow: UnitOfWork, erasure: Erasure) -> None:
    for renter_id in erasure.renter_ids:
        wanted = RentalFilter("confirmed", renter_id, starts_before=uow.now + 1)
        for rental in uow.rentals.find(wanted, "", 2**31):
            if rental.picked_up_at is not None or rental.end > uow.now:
                detail = "One of its rentals is under way. Erase it once the vehicle is back."
                raise RefusedError("too_early", detail)
    for vehicle_id in uow.fleet if erasure.household_id else ():
        if any(
            it.start <= uow.now < it.end and erasure.is_own(it)
            for it in uow.fleet[vehicle_id].fixed
        ):
            raise RefusedError("too_early", "One of its rides is under way. Erase it after that.")


def erase_history(context: AppContext, job: Job) -> None:
    """Take a party out of every table, a page at a time. Doing it again changes nothing."""
    erasure = msgspec.convert(job.data, Erasure)
    write = partial(context.transactions.write, fleet=False)
    context.transactions.release_queued_events()
    write(partial(_erase_own_rows, erasure))
    for table in SEARCHED:
        cursor = write(partial(_erase_page, erasure, table, None))
        while cursor is not None:
            cursor = write(partial(_erase_page, erasure, table, cursor))


def _erase_own_rows(erasure: Erasure, uow: UnitOfWork) -> None:
    uow.mark_changed(SCHEME)
    uow.personal_data.erase_own_rows(erasure)


def _erase_page(erasure: Erasure, table: str, cursor: object, uow: UnitOfWork) -> object:
    return uow.personal_data.erase_mentions(erasure, table, cursor)

"""Joining a cluster or leaving the scheme on a later day."""

from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

from app.domain.errors import InputError
from app.domain.rentals import member_renter_id
from app.domain.times import start_of_day
from app.repositories.membership import MembershipChange
from app.service.commands import Command, carry_out
from app.service.context import AppContext
from app.service.errors import RefusedError, invalid, not_found
from app.service.households.joining import JoinCluster
from app.service.households.leaving import RemoveHousehold
from app.service.households.places import Places
from app.service.problems import STATUS_OF
from app.service.schedule.outcomes import Effects, effects_of
from app.service.transaction.unit_of_work import UnitOfWork


class LeftOut(Effects):
    """What a household's leaving ends, and what it does to others' rentals and trips."""

    household_id: str
    cluster_id: str | None
    trips_removed: int
    reservations_cancelled: int
    # Paid rentals that stand.
    rentals_kept: int
    people_removed: int
    dry_run: bool
    # If it is to leave on a later day, the id of that change. The rest is then a forecast.
    change_id: str | None


@dataclass
class Leave(RemoveHousehold):
    """Remove a household, and say what that ends."""

    status = 200  # type: ignore[assignment]
    is_dry: bool = False

    def run(self, uow: UnitOfWork) -> LeftOut:  # type: ignore[override]
        """Count what it has, and remove it."""
        household = Places(uow, self.household_id).household
        live = uow.rentals.live_of(member_renter_id(household.id), uow.now)
        super().run(uow)
        cancelled = sum(each.type == "rental.cancelled" for each in uow.events)
        return {
            "household_id": household.id,
            "cluster_id": household.cluster_id,
            "trips_removed": len(uow.trips.find(household_ids=[household.id])),
            "reservations_cancelled": cancelled,
            "rentals_kept": len(live) - cancelled,
            "people_removed": len(uow.people.of("household", household.id)),
            "dry_run": self.is_dry,
            **effects_of(uow.events),
            "change_id": None,
        }


@dataclass
class ChangeMembership(Command):
    """Have a household join a cluster, or with none leave, at once or when a day begins.

    A later change is tried now, so that what is known to be wrong is refused now.
    """

    household_id: str
    cluster_id: str | None
    day: date | None = None
    overrides_size: bool = False
    is_dry: bool = False

    def prepare(self, context: AppContext) -> None:
        """Plan what the change calls for."""
        self._now: Command = Leave(self.household_id, self.is_dry)
        if self.cluster_id is not None:
            is_dry, overrides = self.is_dry, self.overrides_size
            self._now = JoinCluster(self.cluster_id, self.household_id, is_dry, overrides)
        self._now.prepare(context)

    def run(self, uow: UnitOfWork) -> object:
        """Make the change, or store it in place of any of its kind that the household had."""
        due_at = start_of_day(self.day, uow.zone) if self.day else uow.now
        if (
            self.day
            and start_of_day(date.fromordinal(self.day.toordinal() + 1), uow.zone) <= uow.now
        ):
            raise invalid("on", "is in the past")
        for each in uow.membership.changes():
            if each.household_id == self.household_id and bool(each.cluster_id) == bool(
                self.cluster_id
            ):
                uow.membership.remove_change(each.id)
        if due_at <= uow.now:
            return self._now.run(uow)
        with uow.savepoint(is_kept=False):
            forecast: Any = self._now.run(uow)
        change = MembershipChange(
            uow.ids.short(), self.household_id, self.cluster_id, due_at, self.overrides_size
        )
        uow.membership.save_change(change)
        return forecast if self.is_dry else forecast | {"change_id": change.id}


@dataclass
class _DueChange(ChangeMembership):
    """A stored change whose day has come, unless it is called off first."""

    change_id: str = ""

    def run(self, uow: UnitOfWork) -> object:
        is_wanted = any(each.id == self.change_id for each in uow.membership.changes())
        return super().run(uow) if is_wanted else None


def call_off(uow: UnitOfWork, change_id: str) -> None:
    """Delete a change that waits or was refused."""
    if all(each.id != change_id for each in uow.membership.changes()):
        raise not_found("change")
    uow.membership.remove_change(change_id)


def make_due_changes(context: AppContext) -> None:
    """Make the changes whose days have come. One that is refused is kept, with the reason."""
    with context.reading(is_brief=True) as snapshot:
        changes = snapshot.membership.changes()
    for each in changes:
        if each.error is None and each.due_at <= context.clock():
            fields = each.household_id, each.cluster_id, None, each.overrides_size
            try:
                carry_out(context, _DueChange(*fields, change_id=each.id))
            except (RefusedError, InputError) as error:
                if isinstance(error, RefusedError) and STATUS_OF[error.code] >= 500:
                    raise
                context.transactions.write(partial(_note, each, str(error)), fleet=False)


def _note(change: MembershipChange, error: str, uow: UnitOfWork) -> None:
    if change in uow.membership.changes():
        uow.membership.save_change(change._replace(error=error))

"""What an operator does with chargers. Each change is whole, and has a dry run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from typing_extensions import TypedDict

from app.domain.energy.chargers import Charger
from app.domain.errors import Fault, InputError
from app.files.inputs import Read, ReadOptions, read_chargers
from app.repositories.chargers import RegisteredCharger, working
from app.schedule.charging import recharge
from app.schedule.stations import Stations
from app.service.commands import Command
from app.service.context import AppContext
from app.service.errors import not_found
from app.service.households.imports import Import, ImportOut
from app.service.schedule.outcomes import Effects, effects_of
from app.service.transaction.attempts import BACKGROUND_PATIENCE_S
from app.service.transaction.names import SCHEME
from app.service.transaction.unit_of_work import UnitOfWork


class ChargerOut(TypedDict):
    """A charger, with `kw` at each plug. With a `cluster_id`, it is that cluster's alone."""

    charger_id: str
    lat: float
    lon: float
    kw: float
    plugs: int
    cluster_id: str | None
    out_of_order: bool


class ChargerImportOut(ImportOut, Effects):
    """What was read from a file of chargers, and what it does."""

    dry_run: bool


class ChargerChangeOut(Effects):
    """A charger as it was changed or removed, and what that does."""

    charger: ChargerOut
    dry_run: bool


@dataclass
class ImportChargers(Import):
    """Add the chargers in a file, replacing those that have the same ids."""

    is_dry: bool = False
    uses_fleet = True

    def read_file(self, context: AppContext, options: ReadOptions) -> Read[Charger]:
        """Read the chargers. Each must be on the roads."""
        with context.reading() as snapshot:
            cluster_ids, centre = snapshot.clusters.existing_ids(), snapshot.scheme.centre
        read = read_chargers(self.upload, options, cluster_ids, centre)
        faults = [
            Fault(f"charger {each.id!r} {fault}", field="lat")
            for each in read.items
            if (fault := context.travel.place_fault(each.place))
        ]
        if faults:
            raise InputError(faults)
        return read

    def run(self, uow: UnitOfWork) -> ChargerImportOut:
        """Register them."""
        changed = add_chargers(uow, self.read.items)
        return {**self.summary(changed), "dry_run": self.is_dry, **effects_of(uow.events)}


@dataclass
class ChangeCharger(Command):
    """Say whether a charger is out of order, or with None remove it."""

    patience_s = BACKGROUND_PATIENCE_S

    charger_id: str
    out_of_order: bool | None
    is_dry: bool = False

    def run(self, uow: UnitOfWork) -> ChargerChangeOut:
        """Make the change, and repair the schedules that counted on the charger."""
        old = {each.charger.id: each for each in uow.chargers.all()}
        if (entry := old.get(self.charger_id)) is None:
            raise not_found("charger")
        others = [each for each in old.values() if each is not entry]
        if self.out_of_order is None:
            uow.chargers.delete(self.charger_id)
            _use(uow, others, [entry], old)
        elif self.out_of_order != entry.out_of_order:
            entry = entry._replace(out_of_order=self.out_of_order)
            uow.chargers.save([entry])
            _use(uow, [*others, entry], [entry], old)
        return {"charger": charger_out(entry), "dry_run": self.is_dry, **effects_of(uow.events)}


def add_chargers(uow: UnitOfWork, chargers: Sequence[Charger]) -> int:
    """Register chargers, and count the changes. One that is out of order stays so."""
    old = {each.charger.id: each for each in uow.chargers.all()}
    listed = (RegisteredCharger(it, it.id in old and old[it.id].out_of_order) for it in chargers)
    if changed := [each for each in listed if each != old.get(each.charger.id)]:
        uow.chargers.save(changed)
        _use(uow, [*(old | {it.charger.id: it for it in changed}).values()], changed, old)
    return len(changed)


def _use(
    uow: UnitOfWork,
    registered: Sequence[RegisteredCharger],
    changed: Sequence[RegisteredCharger],
    old: Mapping[str, RegisteredCharger],
) -> None:
    """Switch to these chargers, and refit the vehicles that may use one that has changed.

    If this is not committed, the fleet cache sees that by its token, and reads the chargers again.
    """
    before = (old[it.charger.id] for it in changed if it.charger.id in old)
    owners = {each.charger.cluster_id for each in (*changed, *before)}
    is_for_all = None in owners or not uow.scheme.chargers_token
    token = uow.new_id()
    uow.emit("chargers.changed", {"count": len(changed)})
    uow.mark_changed(SCHEME)
    uow.schemes.change(chargers_token=token)
    uow.fleet.use(Stations(token, working(registered)))
    states = (uow.fleet[each].state for each in sorted(uow.fleet.electric_ids))
    affected = [it.id for it in states if is_for_all or it.cluster_id in owners]
    for vehicle_id in affected:
        uow.require_vehicle_unchanged(vehicle_id)
    uow.change(recharge, affected)


def charger_out(registered: RegisteredCharger) -> ChargerOut:
    """Convert a charger to JSON."""
    charger = registered.charger
    return {
        "charger_id": charger.id,
        "lat": charger.place.lat,
        "lon": charger.place.lon,
        "kw": charger.kw,
        "plugs": charger.plugs,
        "cluster_id": charger.cluster_id,
        "out_of_order": registered.out_of_order,
    }

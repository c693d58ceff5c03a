"""What an operator does with the register. Each change is whole, and has a dry run."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NotRequired

from typing_extensions import TypedDict

from app.domain.energy.batteries import StatedBattery
from app.files.inputs import ListedVehicle, Read, ReadOptions, read_vehicles
from app.schedule.register import Entry
from app.service.commands import Command
from app.service.context import AppContext
from app.service.errors import invalid, not_found
from app.service.households.imports import Import, ImportOut
from app.service.schedule.outcomes import Effects, effects_of
from app.service.schedule.withdrawals import vehicle_named
from app.service.transaction.attempts import BACKGROUND_PATIENCE_S
from app.service.transaction.unit_of_work import UnitOfWork
from app.service.vehicles.adoption import finish_adoption, open_register
from app.service.vehicles.changes import record

# In place of an id: every vehicle of a file's clusters that is not in the file.
ALL_OTHERS = "*"


class RegisteredVehicleOut(TypedDict):
    """A vehicle in the register. What is null of its battery is left to the settings."""

    vehicle_id: str
    cluster_id: str
    seats: int
    features: list[str]
    label: str | None
    battery_kwh: NotRequired[float | None]
    kwh_per_km: NotRequired[float | None]
    charge_kw: NotRequired[float | None]


class AdoptionOut(TypedDict):
    """How many of the planner's vehicles were put in the register."""

    adopted: int


class ShortCluster(TypedDict):
    """A cluster whose own vehicles cannot serve all its planned trips.

    It pays for stand-ins, which last while it needs them and their own owners do not.
    """

    cluster_id: str
    trips_on_stand_ins: int
    trips_at_risk: int


class RegisterEffects(AdoptionOut, Effects):
    """What a change to the register does. The `stale_clusters` need a new plan."""

    dry_run: bool
    stale_clusters: list[str]
    short_clusters: list[ShortCluster]


class VehicleImportOut(ImportOut, RegisterEffects):
    """What was read from a file of vehicles, and what it does. Those `replaced` are sold."""

    replaced: NotRequired[list[str]]


class VehicleChangeOut(RegisterEffects):
    """A vehicle as it was changed or sold, and what that does."""

    vehicle: RegisteredVehicleOut


class AdoptFleet(Command):
    """Switch to a register that holds the planner's vehicles."""

    patience_s = BACKGROUND_PATIENCE_S

    def run(self, uow: UnitOfWork) -> AdoptionOut:
        """Say how many vehicles that is."""
        return {"adopted": open_register(uow)}

    def finish(self, context: AppContext) -> None:
        """Adopt those that the first commit left."""
        finish_adoption(context)


@dataclass
class ImportVehicles(Import, AdoptFleet):
    """Add the vehicles in a file, replacing the entries that have the same ids.

    Those that it `replaces` are sold in the same commit, so their rides can go to the new ones.
    """

    is_dry: bool = False
    replaces: Sequence[str] = ()
    uses_fleet = True

    def read_file(self, context: AppContext, options: ReadOptions) -> Read[ListedVehicle]:
        """Read the vehicles."""
        with context.reading() as snapshot:
            cluster_ids = snapshot.clusters.existing_ids()
        return read_vehicles(self.upload, options, cluster_ids)

    def run(self, uow: UnitOfWork) -> VehicleImportOut:
        """Record them."""
        seats, listed = uow.settings.seats, self.read.items
        entries = [Entry(each.id, each.cluster_id, each.spec(seats), each.label) for each in listed]
        ids, replaced = [each.id for each in entries], self._replaced(uow, entries)
        adopted = _open_for(uow, [*ids, *replaced], [each.cluster_id for each in entries])
        sold = [Entry.of(uow.fleet[each].state)._replace(is_sold=True) for each in replaced]
        changed, stale_clusters = record(uow, [*entries, *sold])
        effects = _effects(uow, adopted, stale_clusters, self.is_dry)
        return {**self.summary(changed - len(sold)), **effects, "replaced": replaced}

    def _replaced(self, uow: UnitOfWork, entries: Sequence[Entry]) -> list[str]:
        own = {key for it in {each.cluster_id for each in entries} for key in uow.fleet.ids_of(it)}
        named = set(self.replaces) - {ALL_OTHERS}
        if named - own:
            raise invalid("replaces", "must name a vehicle of the same cluster")
        if ALL_OTHERS in self.replaces and self.read.skipped:
            raise invalid("replaces", "would sell the vehicles of the bad rows: mend those first")
        return sorted((own if ALL_OTHERS in self.replaces else named) - {it.id for it in entries})


@dataclass
class ChangeVehicle(AdoptFleet):
    """Change a vehicle's `cluster_id`, `label` or specification, or with `is_sold` sell it."""

    vehicle_id: str
    changes: Mapping[str, Any]
    is_dry: bool = False

    def run(self, uow: UnitOfWork) -> VehicleChangeOut:
        """Record the change. A vehicle that is sold keeps its history."""
        if vehicle_named(uow, self.vehicle_id).state.retired:
            raise not_found("vehicle")
        fields = dict(self.changes)
        adopted = _open_for(uow, [self.vehicle_id], [fields.get("cluster_id", "")])
        entry = Entry.of(uow.fleet[self.vehicle_id].state)
        of_spec = {name: fields.pop(name) for name in entry.spec._fields if name in fields}
        of_battery = {name: fields.pop(name) for name in StatedBattery._fields if name in fields}
        spec = entry.spec._replace(**of_spec, battery=entry.spec.battery._replace(**of_battery))
        entry = entry._replace(spec=spec, **fields)
        effects = _effects(uow, adopted, record(uow, [entry]).stale_clusters, self.is_dry)
        return {"vehicle": vehicle_out(entry), **effects}


def _open_for(uow: UnitOfWork, vehicle_ids: Sequence[str], cluster_ids: Sequence[str]) -> int:
    own = (uow.fleet[each].state.cluster_id for each in vehicle_ids if each in uow.fleet)
    return open_register(uow, [*own, *cluster_ids]) if vehicle_ids else 0


def _effects(uow: UnitOfWork, adopted: int, stale: list[str], is_dry: bool) -> RegisterEffects:
    return {
        "dry_run": is_dry,
        "adopted": adopted,
        "stale_clusters": stale,
        "short_clusters": _short(uow, stale),
        **effects_of(uow.events),
    }


def _short(uow: UnitOfWork, cluster_ids: Sequence[str]) -> list[ShortCluster]:
    lent, lost = Counter[str](), Counter[str]()
    for key in {*uow.vehicles.ids_serving(cluster_ids), *uow.changed_vehicle_ids()}:
        vehicle = uow.fleet[key]
        for each in vehicle.fixed:
            if (ride := each.ride) and each.start > uow.now:
                if each.at_risk:
                    lost[ride.cluster_id] += len(each.trip_ids)
                elif ride.cluster_id != vehicle.state.cluster_id:
                    lent[ride.cluster_id] += len(each.trip_ids)
    return [
        {"cluster_id": key, "trips_on_stand_ins": lent[key], "trips_at_risk": lost[key]}
        for key in cluster_ids
        if lent[key] or lost[key]
    ]


def vehicle_out(entry: Entry) -> RegisteredVehicleOut:
    """Convert an entry of the register to JSON."""
    return {
        "vehicle_id": entry.id,
        "cluster_id": entry.cluster_id,
        "seats": entry.spec.seats,
        "features": sorted(entry.spec.features),
        "label": entry.label,
        "battery_kwh": entry.spec.battery.battery_kwh,
        "kwh_per_km": entry.spec.battery.kwh_per_km,
        "charge_kw": entry.spec.battery.charge_kw,
    }

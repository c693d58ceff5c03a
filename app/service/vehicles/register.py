"""What an operator does with the register. Each change is whole, and has a dry run."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from app.files.inputs import ListedVehicle, Read, ReadOptions, Upload, read_vehicles
from app.service.context import AppContext
from app.service.errors import not_found
from app.service.households.imports import within_limits
from app.service.schedule.effects import Effects, effects_of
from app.service.transaction.unit_of_work import UnitOfWork
from app.service.vehicles.changes import Entry, adopt, record
from app.store import clusters


class RegisterChange(NamedTuple):
    """What a change to the register did, or in a dry run would do."""

    entries: Sequence[Entry]
    # How many of the planner's vehicles it adopted first, and how many entries changed anything.
    adopted: int
    changed: int
    stale_clusters: list[str]
    effects: Effects


def adopt_fleet(context: AppContext) -> int:
    """Switch to a register that holds the planner's vehicles, and return how many those are."""
    return context.transactions.write(adopt)


def import_vehicles(
    context: AppContext, upload: Upload, options: ReadOptions, *, dry_run: bool
) -> tuple[Read[ListedVehicle], RegisterChange]:
    """Add the vehicles in a file, replacing the entries that have the same ids."""
    with context.reading() as connection:
        cluster_ids = clusters.existing_ids(connection)
    read = read_vehicles(upload, within_limits(context, options), cluster_ids)
    seats = context.settings.seats
    entries = [Entry(each.id, each.cluster_id, each.spec(seats), each.label) for each in read.items]
    if not entries:
        return read, RegisterChange([], 0, 0, [], effects_of([]))
    return read, _change(context, lambda _: entries, dry_run)


def change_vehicle(
    context: AppContext, vehicle_id: str, changes: Mapping[str, Any], *, dry_run: bool
) -> RegisterChange:
    """Change some of a vehicle's `cluster_id`, `seats`, `features` and `label`."""

    def changed(uow: UnitOfWork) -> list[Entry]:
        entry, fields = _entry(uow, vehicle_id), dict(changes)
        of_spec = {name: fields.pop(name) for name in entry.spec._fields if name in fields}
        return [entry._replace(spec=entry.spec._replace(**of_spec), **fields)]

    return _change(context, changed, dry_run)


def sell_vehicle(context: AppContext, vehicle_id: str, *, dry_run: bool) -> RegisterChange:
    """Take a vehicle out of its fleet for good. Its history stays."""
    return _change(context, lambda uow: [_entry(uow, vehicle_id)._replace(is_sold=True)], dry_run)


def _entry(uow: UnitOfWork, vehicle_id: str) -> Entry:
    vehicle = uow.vehicles.get(vehicle_id)
    if vehicle is None or vehicle.state.retired:
        raise not_found("vehicle")
    return Entry.of(vehicle.state)


def _change(
    context: AppContext, entries_of: Callable[[UnitOfWork], Sequence[Entry]], dry_run: bool
) -> RegisterChange:
    def decide(uow: UnitOfWork) -> RegisterChange:
        adopted = adopt(uow)
        entries = entries_of(uow)
        return RegisterChange(entries, adopted, *record(uow, entries), effects_of(uow.events))

    transactions = context.transactions
    return transactions.dry_run(decide) if dry_run else transactions.write(decide)

"""The `--vehicles` flag, which gives a command the vehicles that really exist."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from app.cli.reading import show_reading
from app.domain.plans import ClusterProblem, RegisteredVehicle
from app.files.inputs import ReadOptions, read_vehicles


def read_register(
    path: Path, options: ReadOptions, seats: int, cluster_ids: set[str] | None = None
) -> dict[str, list[RegisteredVehicle]]:
    """Read a vehicles file, and return each cluster's vehicles in the order of their ids.

    One whose row gives no seats has `seats`.
    """
    listed = read_vehicles(path, options, cluster_ids)
    show_reading(listed)
    register: dict[str, list[RegisteredVehicle]] = {}
    for each in sorted(listed.items, key=lambda vehicle: vehicle.id):
        vehicle = RegisteredVehicle(each.id, each.spec(seats).seats, each.features, each.battery)
        register.setdefault(each.cluster_id, []).append(vehicle)
    return register


def with_vehicles(
    problems: Sequence[ClusterProblem], path: Path, options: ReadOptions, seats: int
) -> list[ClusterProblem]:
    """Give each cluster exactly the vehicles that a file lists for it, which may be none."""
    register = read_register(path, options, seats, {each.cluster.id for each in problems})
    return [replace(each, vehicles=tuple(register.get(each.cluster.id, ()))) for each in problems]

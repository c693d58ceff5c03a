"""Reading the vehicles file, which lists the vehicles that each cluster has."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from app.domain.energy.batteries import LIMITS, UNSTATED, StatedBattery
from app.domain.vehicles import VehicleSpec
from app.files.options import ReadOptions
from app.files.parsing.columns import VEHICLES, open_table
from app.files.parsing.table import Read
from app.files.parsing.values import identifier, plain_text, words
from app.files.source import Source

MOST_SEATS = 100
LONGEST_LABEL = 100


class ListedVehicle(NamedTuple):
    """A row of the vehicles file. `seats` is None if the row leaves it to the settings."""

    id: str
    cluster_id: str
    seats: int | None = None
    features: frozenset[str] = frozenset()
    label: str | None = None
    battery: StatedBattery = UNSTATED

    def spec(self, default_seats: int) -> VehicleSpec:
        """Return what the vehicle can carry."""
        return VehicleSpec(self.seats or default_seats, self.features, self.battery)


def read_vehicles(
    source: Source, options: ReadOptions, cluster_ids: Collection[str] | None = None
) -> Read[ListedVehicle]:
    """Read a vehicles file, or raise InputError with its faults.

    If `cluster_ids` is given, every vehicle must belong to one of those clusters.
    """
    table = open_table(source, VEHICLES, options)
    battery = (
        table.optional(name, table.number(*LIMITS[name]), None) for name in StatedBattery._fields
    )
    return table.finish(
        map(
            ListedVehicle,
            table.ids("vehicle_id"),
            table.required("cluster_id", known_cluster(cluster_ids), ""),
            table.optional("seats", table.count(1, MOST_SEATS), None),
            table.optional("features", words, frozenset[str]()),
            table.optional("label", lambda text: plain_text(text, LONGEST_LABEL), None),
            map(StatedBattery, *battery),
        )
    )


def known_cluster(cluster_ids: Collection[str] | None) -> Callable[[str], str]:
    """Return a parser of a cluster's id, which must be one of `cluster_ids` if those are given."""

    def parse(text: str) -> str:
        cluster_id = identifier(text)
        if cluster_ids is not None and cluster_id not in cluster_ids:
            raise ValueError("is an unknown cluster")
        return cluster_id

    return parse

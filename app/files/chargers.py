"""Reading the chargers file."""

from collections.abc import Collection

from app.domain.energy.batteries import LIMITS
from app.domain.energy.chargers import Charger
from app.domain.places import Place
from app.files.options import ReadOptions
from app.files.parsing.area import check_around
from app.files.parsing.columns import CHARGERS, MAX_COUNT, open_table
from app.files.parsing.locations import read_places
from app.files.parsing.table import Read
from app.files.source import Source
from app.files.vehicles import known_cluster


def read_chargers(
    source: Source,
    options: ReadOptions,
    cluster_ids: Collection[str] | None = None,
    centre: Place | None = None,
) -> Read[Charger]:
    """Read a chargers file, or raise InputError with its faults.

    A charger's cluster must be one of `cluster_ids`, if those are given. Its place must lie within
    the service radius of `centre`, or else of the file's own middle.
    """
    table = open_table(source, CHARGERS, options)
    ids, places = table.ids("charger_id"), read_places(table)
    check_around(table, {"": places}, centre)
    return table.finish(
        map(
            Charger,
            ids,
            places,
            table.required("kw", table.number(*LIMITS["charge_kw"]), 0.0),
            table.optional("plugs", table.count(1, MAX_COUNT), 1),
            table.optional("cluster_id", known_cluster(cluster_ids), None),
        )
    )

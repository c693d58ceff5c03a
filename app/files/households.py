"""Reading the households file."""

from app.domain.places import Place
from app.domain.trips import Household
from app.files.options import ReadOptions
from app.files.parsing.area import check_around
from app.files.parsing.columns import HOUSEHOLDS, MAX_COUNT, open_table
from app.files.parsing.locations import read_places
from app.files.parsing.table import Read, collector_paused
from app.files.parsing.values import identifier
from app.files.source import Source

_LARGEST_WEIGHT = 1e9


@collector_paused()
def read_households(
    source: Source, options: ReadOptions, centre: Place | None = None
) -> Read[Household]:
    """Read a households file, or raise InputError with its faults.

    Homes must lie within the service radius of `centre`, or else of the middle of the file's homes.
    """
    table = open_table(source, HOUSEHOLDS, options)
    ids = table.ids("household_id")
    homes = read_places(table)
    check_around(table, {"": homes}, centre)
    members = table.optional("members", table.count(0, MAX_COUNT), None)
    vehicles = table.optional("vehicles_owned", table.count(0, MAX_COUNT), None)
    clusters = table.optional("cluster_id", identifier, None)
    weights = table.optional("weight", table.number(0, _LARGEST_WEIGHT), None)
    return table.finish(
        Household(
            id=ids[index],
            home=homes[index],
            members=members[index],
            vehicles_owned=vehicles[index],
            cluster_id=clusters[index],
            weight=weights[index],
        )
        for index in range(len(table))
    )

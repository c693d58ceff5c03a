"""Reading the households file."""

from contextlib import suppress
from dataclasses import replace

from app.domain.places import Place
from app.domain.trips import Household
from app.files.contacts import lists_people, read_contacts
from app.files.formats.header import MissingColumns
from app.files.options import ReadOptions, option
from app.files.parsing.area import check_around
from app.files.parsing.columns import HOMES_IN_TRIPS, HOUSEHOLDS, MAX_COUNT, open_table
from app.files.parsing.locations import read_places
from app.files.parsing.table import Read, Table, collector_paused
from app.files.parsing.values import identifier
from app.files.source import Source, quoted
from app.files.survey.guesses import warn_of_unread
from app.files.survey.homes import keep_one_row_each
from app.files.survey.sense import odd_clusters

_LARGEST_WEIGHT = 1e9


@collector_paused()
def read_households(
    source: Source, options: ReadOptions, centre: Place | None = None
) -> Read[Household]:
    """Read a households file, or raise InputError with its faults.

    Homes must lie within the service radius of `centre`, or else of the middle of the file's homes.
    """
    table = _open(source, options)
    lists_more = any(map(table.has, ("person_id", "trip_id", "depart"))) or lists_people(table)
    contacts = read_contacts(table)
    household_of = keep_one_row_each(table) if lists_more else {}
    ids = table.ids("household_id")
    homes = read_places(table)
    check_around(table, {"": homes}, centre)
    members = table.counted_answers("members", 0, MAX_COUNT, None)
    vehicles = table.counted_answers("vehicles_owned", 0, MAX_COUNT, None)
    clusters = table.answers("cluster_id", identifier, None)
    weights = _read_weights(table)
    warn_of_unread(table, ("weight", "vehicles_owned"))
    read = table.finish(map(Household, ids, homes, members, vehicles, clusters, weights))
    read.warnings.extend(odd_clusters(read.items, table.headers.get("cluster_id", "")))
    kept = {each.id for each in read.items}
    contacts = [each for each in contacts if each.household_id in kept]
    return replace(read, household_of=household_of, contacts=contacts)


def _open(source: Source, options: ReadOptions) -> Table:
    """Open a table of households, or else one of trips that says which ends are at home."""
    try:
        return open_table(source, HOUSEHOLDS, options)
    except MissingColumns:
        with suppress(MissingColumns):
            return open_table(source, HOMES_IN_TRIPS, options)
        raise


def _read_weights(table: Table) -> list[float | None]:
    """Read the weights. No fleet depends on them, so a bad one is a warning and not a fault."""
    number = table.number(0, _LARGEST_WEIGHT)

    def weight(text: str) -> float | None:
        with suppress(ValueError):
            return number(text)
        return None

    weights = table.optional("weight", weight, None)
    if table.has("weight") and (lacking := weights.count(None)):
        header = table.headers["weight"]
        table.warnings.append(
            f"{lacking:,} households have no number under {quoted(header)}, and count for nothing "
            f"in weighted totals. If it is not a weight, set {option('ignore-column', header)}"
        )
    return weights

"""Reading a matrix file: a row for each leg, between places or zones, or a skim."""

import logging
import math
import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from app.domain.errors import Fault, InputError
from app.domain.places import Place, great_circles_m
from app.files.formats.header import Column, MissingColumns
from app.files.options import ReadOptions
from app.files.parsing.answers import by_code, code_of
from app.files.parsing.cells import HDF5
from app.files.parsing.locations import place_columns, read_centroids, read_places
from app.files.parsing.table import Table, read_table
from app.files.parsing.values import is_lost, tidy
from app.files.source import load, printable, quoted
from app.travel.listed_times import UNITS, Numbers, marks_no_route, unit_of
from app.travel.matrix import Legs, point_of
from app.travel.skims import Skim, read_omx, read_square

log = logging.getLogger(__name__)

_LONGEST_M = 40_000_000
_INFINITE = {"inf", "infinity", "∞", "no route", "no path", "unreachable"}
_SECONDS = ("duration_sec", "duration_seconds", "drive_s", "seconds", "time_s", "travel_time_s")
_MINUTES = ("duration_minutes", "minutes", "time_min", "travel_time_min")
_NO_UNIT = ("duration", "travel_time", "drive_time", "time")
_COLUMNS = (
    *place_columns("origin", zone_aliases=("origin", "orig", "from", "o", "from_id", "i")),
    *place_columns("destination", zone_aliases=("destination", "dest", "to", "d", "to_id", "j")),
    Column("duration_s", _SECONDS + _NO_UNIT, numeric=True, unless="duration_min"),
    Column("duration_min", _MINUTES, required=False, numeric=True),
    Column("distance_m", ("distance_metres", "distance_meters"), required=False, numeric=True),
)
_OTHER_FLAGS = r"--(crs|encoding|sheet)\b"
_NO_FLAGS = (
    "--crs, --encoding and --sheet do not apply to a matrix file: write it as one table in UTF-8, "
    "with places as degrees or zones"
)
_NO_ROUTE = 'legs with a mark for "no route", such as 999999, which are impossible'


def read_legs(path: Path, options: ReadOptions) -> Legs:
    """Read the legs of a matrix file, or raise InputError with its faults.

    `options` describe the survey's files, the table of zones among them. The matrix takes only
    `skim` from them, and `columns` if it cannot be read without.
    """
    centres = read_centroids(options.zones, options) if options.zones else {}
    try:
        return _read_legs(path, centres, options)
    except InputError as error:
        if any(re.search(_OTHER_FLAGS, fault.message) for fault in error.faults):
            raise InputError([*error.faults, Fault(_NO_FLAGS, error.faults[0].file)]) from None
        raise


def _read_legs(path: Path, centres: dict[str, Place], options: ReadOptions) -> Legs:
    known = set(map(code_of, centres))
    if _is_omx(path):
        if not centres:
            message = "is a skim between zones: give their centres with --zones FILE"
            raise InputError([Fault(message, printable(str(path)))])
        return _skim_legs(printable(str(path)), read_omx(path, options, known), centres)
    file, plain = load(path), ReadOptions(zones=options.zones)
    try:
        table = read_table(file, _COLUMNS, plain)
    except MissingColumns:
        if centres and (skim := read_square(file, options, known)):
            return _skim_legs(file.name, skim, centres)
        table = read_table(file, _COLUMNS, replace(plain, columns=options.columns))
    if centres and not table.has("origin_lat"):
        _keep_known_zones(table, known)
    return _table_legs(table, centres)


def _is_omx(path: Path) -> bool:
    # A pipe can be read only once.
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(len(HDF5)) == HDF5
    return False


def _keep_known_zones(table: Table, known: set[str]) -> None:
    """Leave out the legs of zones that have no centre, such as a model's external zones."""
    ends = table.texts("origin_zone"), table.texts("destination_zone")
    texts = {*ends[0], *ends[1]}
    # A cell that lost its zone stays, to be refused.
    listed = {text for text in texts if code_of(tidy(text)) in known or is_lost(tidy(text))}
    wanted = [start in listed and end in listed for start, end in zip(*ends, strict=True)]
    if any(wanted):
        table.notes["legs of zones that are not in the table of zones"] += wanted.count(False)
        table.keep(wanted)


def _table_legs(table: Table, centres: dict[str, Place]) -> Legs:
    places = [
        place
        for end in ("origin", "destination")
        for place in read_places(table, end, centroids=centres)
    ]
    number = table.number(-math.inf, math.inf)

    def amount(text: str) -> float:
        return math.inf if text.casefold() in _INFINITE else number(text)

    name = "duration_s" if table.has("duration_s") else "duration_min"
    times = np.array(table.optional(name, amount, math.nan))
    metres = np.array(table.optional("distance_m", amount, math.nan))
    table.check()

    points, numbers = _numbered(places)
    origins, destinations = numbers.reshape(2, -1)
    coordinates = np.array(points).reshape(-1, 2)
    straight_m = great_circles_m(coordinates[origins], coordinates[destinations])
    header = table.headers[name]
    is_named = name == "duration_min" or (name, header) in table.options.columns
    seconds = _seconds(table.file, name if is_named else header, times, straight_m, table.notes)
    moves, possible = origins != destinations, np.isfinite(seconds)
    for index in np.flatnonzero(seconds < 0).tolist():
        table.reject(index, name, "is negative")
    listed = moves & _first_listings(table, origins * len(points) + destinations, seconds, metres)
    kept = listed & possible
    if table.has("distance_m"):
        for index in np.flatnonzero(kept & np.isnan(metres)).tolist():
            table.reject(index, "distance_m", "is empty, though the leg has a duration")
        for index in np.flatnonzero(kept & ((metres < 0) | (metres > _LONGEST_M))).tolist():
            table.reject(index, "distance_m", f"is not between 0 and {_LONGEST_M:,}")
    table.check()
    if not listed.any():
        raise InputError([Fault("lists no leg between two places", table.file)])

    if table.has("origin_lat"):
        table.notes["legs from a place to itself, which take no time whatever they say"] += int(
            (~moves & possible & (seconds > 0)).sum()
        )
    table.notes[f"legs between its {len(points):,} places not listed, and so impossible"] += len(
        points
    ) * (len(points) - 1) - int(listed.sum())
    _log(table.file, table.notes)
    return Legs(
        points, origins[kept], destinations[kept], seconds[kept].astype(np.int64), metres[kept]
    )


def _skim_legs(file: str, skim: Skim, centres: dict[str, Place]) -> Legs:
    rewritten = by_code(centres)
    ids = [zone if zone in centres else rewritten.get(code_of(zone)) for zone in skim.zones]
    # Of zones that share a centre, the first stands for all.
    rows = {point_of(centres[id_]): row for row, id_ in reversed(list(enumerate(ids))) if id_}
    if len(rows) < 2:
        first = ", ".join(map(quoted, skim.zones[:5]))
        raise InputError([Fault(f"its zones ({first}, …) are not in the table of zones", file)])
    notes = Counter({"zones that are not in the table of zones": ids.count(None)})
    points, chosen = np.array(list(rows)), list(rows.values())
    origins, destinations = np.nonzero(~np.eye(len(rows), dtype=bool))
    times = skim.times[np.ix_(chosen, chosen)][origins, destinations]
    straight_m = great_circles_m(points[:, None], points)[origins, destinations]
    seconds = _seconds(file, skim.name, times, straight_m, notes)
    kept = np.isfinite(seconds) & (seconds >= 0)
    _log(file, notes)
    unknown = np.full(int(kept.sum()), math.nan)
    return Legs(
        list(rows), origins[kept], destinations[kept], seconds[kept].astype(np.int64), unknown
    )


def _seconds(
    file: str, name: str, times: Numbers, straight_m: Numbers, notes: Counter[str]
) -> Numbers:
    """Convert listed times to whole seconds, which are infinite where there is no route."""
    unit_s = unit_of(name, times, straight_m)
    if unit_s is None:
        message = (
            f"the times under {quoted(name)} give no likely speed in seconds, minutes or hours: "
            "check the places, or call the column duration_s or duration_min"
        )
        raise InputError([Fault(message, file)])
    if unit_of(name, times[:0], straight_m[:0]) is None:
        notes[f"legs read as {UNITS[unit_s]}, the one unit that gives likely speeds"] += len(times)
    marks = marks_no_route(times, unit_s, straight_m)
    notes[_NO_ROUTE] += int((marks & (straight_m > 0)).sum())
    # Rounding first keeps 10.1 minutes, stored inexactly, from becoming 607 seconds.
    seconds: Numbers = (np.where(marks | np.isnan(times), math.inf, times) * unit_s).round(3)
    return np.ceil(seconds)


def _log(file: str, notes: Counter[str]) -> None:
    for note, count in (+notes).items():
        log.warning("%s: %s: %s", file, note, f"{count:,}")


def _numbered(places: list[Place]) -> tuple[list[Place], NDArray[np.int64]]:
    """Return the distinct points, and each place's index among them."""
    points: dict[Place, int] = {}
    numbers = {
        place: points.setdefault(point_of(place), len(points)) for place in dict.fromkeys(places)
    }
    return list(points), np.fromiter(map(numbers.__getitem__, places), np.int64, len(places))


def _first_listings(
    table: Table, legs: NDArray[np.int64], seconds: NDArray[np.float64], metres: NDArray[np.float64]
) -> NDArray[np.bool_]:
    """Mark the rows that are the first to list their leg, and reject repeats that disagree."""
    _, firsts, inverse = np.unique(legs, return_index=True, return_inverse=True)
    first = firsts[inverse]
    for name, values in (("duration_s", seconds), ("distance_m", metres)):
        differs = ~np.isclose(values, values[first], rtol=0, atol=0.5, equal_nan=True)
        for index in np.flatnonzero(differs).tolist():
            table.reject(
                index, name, f"differs from the same leg in row {table.rows[first[index]]}"
            )
    return np.equal(first, np.arange(len(legs)))

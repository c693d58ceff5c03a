"""Reading a matrix file, which has a row for each leg."""

import logging
import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from app.domain.errors import Fault, InputError
from app.domain.places import Place
from app.domain.times import DAY_S
from app.files.formats.header import Column
from app.files.options import ReadOptions
from app.files.parsing.locations import place_columns, read_places
from app.files.parsing.table import Table, read_table
from app.travel.matrix import Legs, point_of

log = logging.getLogger(__name__)

_LONGEST_S = 30 * DAY_S
_LONGEST_M = 40_000_000
# Only headers that name the unit: minutes read as seconds would go unnoticed.
_COLUMNS = (
    *place_columns("origin"),
    *place_columns("destination"),
    Column("duration_s", ("duration_sec", "duration_seconds", "drive_s", "seconds"), numeric=True),
    Column("distance_m", ("distance_metres", "distance_meters"), required=False, numeric=True),
)
_NO_OPTIONS = (
    "those options do not apply to a matrix file: write it in UTF-8, with degrees, seconds and "
    "metres under origin_lat, origin_lon, destination_lat, destination_lon, duration_s, distance_m"
)


def read_legs(path: Path) -> Legs:
    """Read the legs of a matrix file, or raise InputError with its faults."""
    try:
        return _read_legs(read_table(path, _COLUMNS, ReadOptions()))
    except InputError as error:
        if any(" --" in fault.message for fault in error.faults):
            raise InputError([*error.faults, Fault(_NO_OPTIONS, error.faults[0].file)]) from None
        raise


def _read_legs(table: Table) -> Legs:
    places = read_places(table, "origin") + read_places(table, "destination")
    seconds = np.array(table.optional("duration_s", table.number(0, _LONGEST_S), math.inf))
    metres = np.array(table.optional("distance_m", table.number(0, _LONGEST_M), math.nan))
    table.check()

    points, numbers = _numbered(places)
    origins, destinations = numbers.reshape(2, -1)
    seconds = np.ceil(seconds)
    moves, possible = origins != destinations, np.isfinite(seconds)
    listed = moves & _first_listings(table, origins * len(points) + destinations, seconds, metres)
    kept = listed & possible
    if table.has("distance_m"):
        for index in np.flatnonzero(kept & np.isnan(metres)).tolist():
            table.reject(index, "distance_m", "is empty, though the leg has a duration")
    table.check()
    if not listed.any():
        raise InputError([Fault("lists no leg between two places", table.file)])

    table.notes["legs from a place to itself, which take no time whatever they say"] += int(
        (~moves & possible & (seconds > 0)).sum()
    )
    table.notes[f"legs between its {len(points):,} places not listed, and so impossible"] += len(
        points
    ) * (len(points) - 1) - int(listed.sum())
    for note, count in (+table.notes).items():
        log.warning("%s: %s: %s", table.file, note, f"{count:,}")
    return Legs(
        points=points,
        origins=origins[kept],
        destinations=destinations[kept],
        seconds=seconds[kept].astype(np.int64),
        metres=metres[kept],
    )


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

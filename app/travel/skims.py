"""Reading a skim that is a square of drive times between zones: an OMX file or a table."""

import csv
import io
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.domain.errors import Fault, InputError
from app.files.formats.archives import unpacked
from app.files.options import ReadOptions
from app.files.parsing.answers import code_of
from app.files.parsing.values import NO_VALUE
from app.files.source import load, printable, quoted

_MOST_ZONES = 5000
_LISTED = 20


class Skim(NamedTuple):
    """Drive times from each zone to each, in a unit that is not yet known. NaN is no route."""

    name: str
    zones: list[str]
    times: NDArray[np.float64]


def read_omx(path: Path, options: ReadOptions, known: set[str]) -> Skim:
    """Read one matrix of an OMX file: the one named by `--skim`, or else the only one of times.

    Of the file's lookups, the one that names most of the `known` zones is used. With none, the
    zones are numbered from 1.
    """
    file = printable(str(path))
    try:
        import h5py
    except ImportError:
        message = "is an OMX file, which needs h5py: install cofleet[omx]"
        raise InputError([Fault(message, file)]) from None
    try:
        with h5py.File(path, "r") as omx:
            name = _choose(file, list(omx["data"]), options.skim)
            matrix = omx["data"][name]
            size = len(matrix)
            if matrix.shape != (size, size) or size > _MOST_ZONES:
                message = f"{quoted(name)} is not a square of at most {_MOST_ZONES:,} zones"
                raise InputError([Fault(message, file)])
            times = np.array(matrix, np.float64)
            if "NA" in matrix.attrs:
                times[np.array(matrix) == matrix.attrs["NA"]] = np.nan
            lookups = [
                _ids(each) for each in omx.get("lookup", {}).values() if each.shape == (size,)
            ]
    except (OSError, KeyError, TypeError, ValueError, AttributeError):
        raise InputError([Fault("is not an OMX file that can be read", file)]) from None
    numbered = [str(number) for number in range(1, size + 1)]
    zones = max(lookups, key=lambda ids: len(known & set(map(code_of, ids))), default=numbered)
    return Skim(name, zones, times)


def read_square(path: Path, options: ReadOptions, known: set[str]) -> Skim | None:
    """Read a table with the same zones along its top and down its side; None if it is not one."""
    file, *_ = unpacked(load(path), options.max_unpacked_bytes)
    text = file.content.decode("utf-8-sig", "replace")
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    rows = filter(any, csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))
    try:
        corner, *zones = (cell.strip() for cell in next(rows, [""]))
        if len(zones) > _MOST_ZONES or len(known & set(map(code_of, zones))) < 2:
            return None
        by_zone = {code_of(row[0].strip()): np.array(list(map(_number, row[1:]))) for row in rows}
        times = np.array([by_zone[code_of(zone)] for zone in zones]).reshape(len(zones), len(zones))
    except (csv.Error, KeyError, ValueError):
        message = "has zones along its top, so it needs a row for each, with a number in each cell"
        raise InputError([Fault(message, file.name)]) from None
    return Skim(corner, zones, times)


def _number(cell: str) -> float:
    return np.nan if cell.strip() in NO_VALUE else float(cell.replace(",", "."))


def _choose(file: str, names: list[str], wanted: str | None) -> str:
    if wanted:
        fitting = [name for name in names if name.casefold() == wanted.casefold()]
    else:
        times = [name for name in names if re.search("time|duration|min|sec", name.casefold())]
        fitting = times or [name for name in names if "dist" not in name.casefold()]
    if len(fitting) != 1:
        shown = ", ".join(map(quoted, ((not wanted and fitting) or names)[:_LISTED]))
        message = f"choose the matrix of drive times with --skim NAME or COFLEET_SKIM, from {shown}"
        raise InputError([Fault(message, file)])
    return fitting[0]


def _ids(lookup: Any) -> list[str]:
    values = np.array(lookup).tolist()
    return [each.decode().strip() if isinstance(each, bytes) else str(each) for each in values]

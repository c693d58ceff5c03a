"""Reading a skim that is a square of drive times between zones: an OMX file or a table."""

import csv
import io
import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.domain.errors import Fault, InputError
from app.files.formats.archives import unpacked
from app.files.options import ReadOptions
from app.files.parsing.answers import code_of
from app.files.parsing.values import NO_VALUE, tidy
from app.files.source import Row, Source, load, printable, quoted, shortened

_MOST_ZONES = 5000
_LISTED = 20
_TITLE_ROWS = 50


class Skim(NamedTuple):
    """Drive times from each zone to each, in a unit that is not yet known. NaN is no route."""

    name: str
    zones: list[str]
    times: NDArray[np.float64]


def read_omx(path: Path, options: ReadOptions, known: set[str]) -> Skim:
    """Read one matrix of an OMX file: the one named by `--skim`, or else the only one of times.

    Of the file's lookups with no repeats, the one that names most of the `known` zones is used. In
    a file with no lookup, the zones are numbered from 1.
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
            listed = omx.get("lookup", {}).items()
            lookups = {key: _ids(each) for key, each in listed if each.shape == (size,)}
    except (OSError, KeyError, TypeError, ValueError, AttributeError):
        raise InputError([Fault("is not an OMX file that can be read", file)]) from None
    numbered = [str(number) for number in range(1, size + 1)]
    return Skim(name, _zone_ids(file, lookups, known) if lookups else numbered, times)


def _zone_ids(file: str, lookups: dict[str, list[str]], known: set[str]) -> list[str]:
    """Choose the lookup of the zones' ids. Others may group the zones, as districts do."""
    codes = {name: list(map(code_of, ids)) for name, ids in lookups.items()}
    scores = {
        name: (len(known.intersection(ids)), bool(re.search("zon|taz", name.casefold())))
        for name, ids in codes.items()
        if len(set(ids)) == len(ids)
    }
    best = [name for name in scores if scores[name] == max(scores.values())]
    shown = ", ".join(map(quoted, (best or list(lookups))[:_LISTED]))
    if not best:
        message = f"has no lookup that gives each zone an id of its own: values repeat in {shown}"
    elif any(codes[name] != codes[best[0]] for name in best):
        message = f"has lookups that fit the zones equally well, and disagree: keep one of {shown}"
    else:
        return lookups[best[0]]
    raise InputError([Fault(message, file)])


def read_square(source: Source, options: ReadOptions, known: set[str]) -> Skim | None:
    """Read a table with the same zones along its top and down its side; None if it is not one."""
    file, *_ = unpacked(load(source), options.max_unpacked_bytes)
    text = file.content.decode("utf-8-sig", "replace")
    for delimiter in ",;\t|":
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True
        )
        rows = ((row, list(map(tidy, cells))) for row, cells in enumerate(reader, 1))
        with suppress(csv.Error):
            for _, (corner, *zones) in islice((each for each in rows if any(each[1])), _TITLE_ROWS):
                while zones and not zones[-1]:
                    zones.pop()
                if _is_top_row(corner, zones, known):
                    return Skim(corner, zones, _square(file.name, zones, rows))
    return None


def _is_top_row(corner: str, zones: list[str], known: set[str]) -> bool:
    """Return whether a row lists zones. A row of times may seem to, but starts with a zone."""
    listed = known & set(map(code_of, zones))
    return code_of(corner) not in known and len(zones) <= _MOST_ZONES and len(listed) >= 2


def _square(file: str, zones: list[str], rows: Iterable[Row]) -> NDArray[np.float64]:
    """Return the times in the rows of these zones, in their order. Other rows are passed over."""
    codes = list(map(code_of, zones))
    wanted, by_zone = set(codes), {}
    for row, cells in rows:
        if cells and (zone := code_of(cells[0])) in wanted:
            if zone in by_zone or len(cells) <= len(zones) or any(cells[len(zones) + 1 :]):
                message = f"{quoted(cells[0])} needs one row, with a cell for each zone on top"
                raise InputError([Fault(message, file, row)])
            times = zip(zones, cells[1:], strict=False)
            by_zone[zone] = np.array([_number(cell, file, row, to) for to, cell in times])
    if missing := [zone for zone, code in zip(zones, codes, strict=True) if code not in by_zone]:
        message = f"has zones along its top, and no row for {quoted(missing[0])}"
        raise InputError([Fault(message, file)])
    return np.array([by_zone[code] for code in codes])


def _number(cell: str, file: str, row: int, zone: str) -> float:
    try:
        return np.nan if cell in NO_VALUE else float(cell.replace(",", "."))
    except ValueError:
        fault = Fault(f"{quoted(cell)} is not a number", file, row, shortened(zone))
        raise InputError([fault]) from None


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

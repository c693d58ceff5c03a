"""Reading places from the geometry columns of GIS programs: well-known text, or binary in hex."""

import re
import struct
from contextlib import suppress

from app.files.parsing.table import Table
from app.files.parsing.values import NO_VALUE, tidy

Point = tuple[float, float]

_TEXT = re.compile(
    r"(?:SRID=\d+;)?\s*(?:POINT|MULTIPOINT|(?:MULTI)?LINESTRING)\s*(?:Z|M|ZM)?\s*(?:EMPTY|\((.*)\))",
    re.IGNORECASE | re.DOTALL,
)
_POINT, _LINE = 1, 2
# PostGIS marks these in the type's highest bits. ISO adds 1000 for Z, 2000 for M or 3000 for both.
_HAS_Z, _HAS_M, _HAS_SRID = 1 << 31, 1 << 30, 1 << 29


def put_coordinates(table: Table, end: str) -> None:
    """Give a place that has no coordinates those of its geometry, which has longitude first.

    A trip's line gives its first point to the origin, and its last to the destination. Any other
    cell is handed on as it is, to be refused as a latitude.
    """
    prefix = f"{end}_" if end else ""
    name = None if table.has(f"{prefix}lat") else _geometry_column(table, prefix)
    if name is None:
        return
    is_line = name == "line"
    pairs = {text: _coordinates(tidy(text), end, is_line) for text in set(table.texts(name))}
    for axis, word in enumerate(("lon", "lat")):
        cells = [pairs[text][axis] for text in table.texts(name)]
        table.put(f"{prefix}{word}", cells, table.headers[name])


def _geometry_column(table: Table, prefix: str) -> str | None:
    zone = f"{prefix}zone"
    # A header such as `origin` may stand over zones or over points.
    if table.has(zone) and any(map(_TEXT.fullmatch, table.texts(zone))):
        table.put(f"{prefix}point", table.texts(zone), table.headers[zone])
        table.put(zone, [""] * len(table))
    elif table.has(zone) and table.options.zones:
        return None
    return next(filter(table.has, (f"{prefix}point", "line") if prefix else ("point",)), None)


def _coordinates(text: str, end: str, is_line: bool) -> tuple[str, str]:
    points = [] if text in NO_VALUE else _points(text)
    if points == []:
        return "", ""
    if points is None or (len(points) > 1 and not is_line):
        return "0", text
    if end == "destination" and is_line and len(points) == 1:
        return "", ""
    x, y = points[-1 if end == "destination" else 0]
    # With nine decimals, no point can be taken for a separator of thousands.
    return f"{x:.9f}", f"{y:.9f}"


def _points(text: str) -> list[Point] | None:
    """Return the first and last points of a geometry, or None if it is neither points nor lines."""
    with suppress(ValueError, IndexError, struct.error):
        if not (match := _TEXT.fullmatch(text)):
            return _binary_points(bytes.fromhex(text))
        written = re.sub("[()]", " ", match[1]).split(",") if match[1] else []
        ends = [each.split() for each in written[:1] + written[1:][-1:]]
        return [(float(numbers[0]), float(numbers[1])) for numbers in ends]
    return None


def _binary_points(data: bytes) -> list[Point] | None:
    order = "><"[data[0]]
    (kind,) = struct.unpack_from(f"{order}I", data, 1)
    extras, shape = divmod(kind & 0xFFFF, 1000)
    size = 8 * (2 + (0, 1, 1, 2)[extras] + bool(kind & _HAS_Z) + bool(kind & _HAS_M))
    start = 9 if kind & _HAS_SRID else 5
    starts = {_POINT: [start], _LINE: [start + 4, len(data) - size]}.get(shape)
    return [struct.unpack_from(f"{order}dd", data, at) for at in starts] if starts else None
